//! An nftables table with chains before and after every firewall, which shows what they drop.
//!
//! Its rules count the mesh's packets on both sides, and on demand have the kernel trace some. They
//! drop and change nothing. The table has no owner and names interfaces by name, so a saved copy
//! always loads.

mod chains;
mod expressions;
mod notices;
mod rules;

use std::io;

use netlink_packet_netfilter::NetfilterProtoFamily as Family;
use netlink_packet_netfilter::nftables::{NfTablesMessage, RuleAttribute, RuleMessage};
use nix::errno::Errno;
use nix::libc::NFT_PAYLOAD_TRANSPORT_HEADER;

use self::chains::Tally;
pub(crate) use self::chains::{Checkpoint, Counts};
pub(crate) use self::notices::{Notice, Notices, Packet, TraceEvent, Verdict};
use self::rules::Extras;
pub(crate) use self::rules::Layout;
use super::firewall::{self, Socket};
use super::unparsed::{Attributes, Unparsed};
use super::{errno, sysctl, tables};

/// Dropping it deletes the table.
pub(crate) struct Checkpoints {
    socket: Socket,
    pub(crate) table: String,
    /// What each counter counts, in the order in which the kernel lists them.
    tallies: Vec<Tally>,
}

impl Checkpoints {
    /// Creates nothing yet.
    pub(crate) fn open(tun: &str) -> io::Result<Self> {
        Ok(Self {
            socket: firewall::connect()?,
            table: firewall::checkpoints_table(tun),
            tallies: Vec::new(),
        })
    }

    /// The number by which notifications name our changes.
    pub(crate) fn port(&self) -> u32 {
        self.socket.port()
    }

    /// Replaces the table, whatever it held. Its counts start at 0.
    pub(crate) fn build(&mut self, layout: &Layout, log_group: Option<u16>) -> io::Result<()> {
        // A rule about connections would load their tracking on a host that does without.
        let conntrack = layout.trace && sysctl::path("netfilter/nf_conntrack_count").exists();
        let mut result = Ok(());
        for (log_group, conntrack) in [(log_group, conntrack), (None, conntrack), (None, false)] {
            let extras = Extras {
                log_group,
                conntrack,
            };
            let (contents, tallies) = rules::contents(&self.table, layout, extras);
            let [create, delete] = self.deletion();
            let messages = [vec![create.clone(), delete, create], contents].concat();
            self.tallies = tallies;
            result = tables::commit(&mut self.socket, Family::IPv4, &messages);
            // The kernel lacks the module for one of the extras.
            if !result.as_ref().is_err_and(|e| errno(e) == Errno::ENOENT) {
                break;
            }
        }
        result
    }

    pub(crate) fn remove(&mut self) -> io::Result<()> {
        let deletion = self.deletion();
        tables::commit(&mut self.socket, Family::IPv4, &deletion)
    }

    /// Fails if another program has changed the table.
    pub(crate) fn counts(&mut self) -> io::Result<Counts> {
        const PACKETS: u16 = 2;
        let attributes = vec![RuleAttribute::Table(self.table.clone())];
        let request = NfTablesMessage::GetRule(RuleMessage { attributes });
        let counter = |rule: Unparsed| {
            let (_, counter) = expressions(&rule).find(|(name, _)| name == "counter")?;
            counter.array(PACKETS).map(u64::from_be_bytes)
        };
        let packets = self
            .socket
            .dump_as(tables::wrap(Family::IPv4, request), counter)?;
        if packets.len() != self.tallies.len() {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(Counts::sum(self.tallies.iter().copied().zip(packets)))
    }

    /// Whether another table's rule picks among the packets of one link: by their ports, their type
    /// or their rate.
    pub(crate) fn is_selective(
        &mut self,
        family: &str,
        table: &str,
        chain: &str,
        rule: u64,
    ) -> bool {
        const PAYLOAD_BASE: u16 = 2;
        const MATCH_NAME: u16 = 1;
        let attributes = vec![
            RuleAttribute::Table(table.into()),
            RuleAttribute::Chain(chain.into()),
            RuleAttribute::Handle(rule),
        ];
        let family = if family == "ip" {
            Family::IPv4
        } else {
            Family::Inet
        };
        let request = tables::wrap(family, NfTablesMessage::GetRule(RuleMessage { attributes }));
        let picks = |(name, data): (String, Attributes<'_>)| match &*name {
            "payload" => {
                data.array(PAYLOAD_BASE) == Some(NFT_PAYLOAD_TRANSPORT_HEADER.to_be_bytes())
            }
            "match" => data.text(MATCH_NAME).is_some_and(|name| name != "comment"),
            "limit" | "numgen" => true,
            _ => false,
        };
        let mut selective = false;
        let judge = |rule: Unparsed| selective |= expressions(&rule).any(picks);
        // A rule that is gone shows as a change of the firewall.
        let _ = self.socket.exchange([(request, 0)], judge);
        selective
    }

    /// Only what exists can be deleted.
    fn deletion(&self) -> [NfTablesMessage; 2] {
        [
            NfTablesMessage::NewTable(tables::table(&self.table)),
            NfTablesMessage::DeleteTable(tables::table(&self.table)),
        ]
    }
}

impl Drop for Checkpoints {
    fn drop(&mut self) {
        // A table that stays only counts, and the next start replaces it.
        let _ = self.remove();
    }
}

/// The name and the data of each expression of a rule.
fn expressions(rule: &Unparsed) -> impl Iterator<Item = (String, Attributes<'_>)> {
    const EXPRESSIONS: u16 = 4;
    const ELEMENT: u16 = 1;
    const NAME: u16 = 1;
    const DATA: u16 = 2;
    let list = rule
        .split::<4>()
        .and_then(|(_, rule)| rule.nested(EXPRESSIONS));
    let elements = list
        .into_iter()
        .flat_map(|list| list.all(ELEMENT).map(Attributes));
    elements.filter_map(|element| element.text(NAME).zip(element.nested(DATA)))
}
