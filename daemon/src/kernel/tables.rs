//! Puts our nftables tables in the kernel, and takes them out.
//!
//! They have no owner, which would make the kernel refuse a saved ruleset that holds a copy of them.
//! So others can change them, and they outlast a crash.

use std::io;

use netlink_packet_core::{NLM_F_APPEND, NLM_F_CREATE};
use netlink_packet_netfilter::nftables::{
    NfTablesMessage, SetAttribute, SetMessage, TableAttribute, TableMessage,
};
use netlink_packet_netfilter::none::ControlMessage;
use netlink_packet_netfilter::{NetfilterHeader, NetfilterMessage, NetfilterProtoFamily as Family};
use nix::errno::Errno;
use nix::libc::NFNL_SUBSYS_NFTABLES;
use tracing::warn;

use super::firewall::{self, Socket};
use super::ruleset::{Ruleset, USED};
use super::{errno, unparsed::Unparsed};

/// Messages in one transaction, which must fit the socket's buffer.
const BATCH: usize = 64;

/// Dropping it removes the tables.
pub(super) struct Tables {
    pub(super) socket: Socket,
    pub(super) ruleset: Ruleset,
    /// There is a table of the netdev family too.
    pub(super) egress: bool,
    /// Why the kernel has refused the rules for the tunnel.
    pub(super) tunnel_error: Option<io::Error>,
}

impl Tables {
    /// Takes the place of a dead daemon's tables, or of saved copies. Fails with `EEXIST` if another
    /// kind of table has the name.
    pub(super) fn create(ruleset: Ruleset) -> io::Result<Self> {
        let mut socket = firewall::connect()?;
        let name = &ruleset.table;
        let get = NfTablesMessage::GetTable(table(name));
        if exists(&mut socket, Family::IPv4, get)? && !is_ours(&mut socket, Family::IPv4, name)? {
            return Err(Errno::EEXIST.into());
        }
        let mut tables = Self {
            socket,
            ruleset,
            egress: false,
            tunnel_error: None,
        };
        tables.rebuild()?;
        Ok(tables)
    }

    /// Makes the tables anew, whatever has become of them.
    pub(super) fn rebuild(&mut self) -> io::Result<()> {
        let table = table(&self.ruleset.table);
        let new = NfTablesMessage::NewTable(table.clone());
        // Only what exists can be deleted.
        let empty = [new.clone(), NfTablesMessage::DeleteTable(table), new];
        self.commit(Family::IPv4, &[&empty[..], &self.ruleset.frame()].concat())?;
        self.fill(self.ruleset.clone())
    }

    /// Replaces the rules. The sets of the `ip` table keep what they hold.
    pub(super) fn fill(&mut self, ruleset: Ruleset) -> io::Result<()> {
        self.commit(
            Family::IPv4,
            &[vec![ruleset.flush()], ruleset.rules()].concat(),
        )?;
        let tunnel = self.commit(Family::IPv4, &ruleset.tunnel_chain().messages());
        self.tunnel_error = tunnel.err().filter(|_| ruleset.tunnel.is_some());
        for optional in ruleset.optional_chains() {
            // A kernel that cannot track connections has no need of `notrack`.
            if let Err(error) = self.commit(Family::IPv4, &optional.messages())
                && errno(&error) != Errno::ENOENT
            {
                warn!("NAT or a stateful firewall may lose packets of the mesh: {error}");
            }
        }
        self.egress = false;
        remove(&mut self.socket, Family::NetDev, &ruleset.table)?;
        if !ruleset.offloaded.is_empty() {
            let new = NfTablesMessage::NewTable(table(&ruleset.table));
            match self.commit(Family::NetDev, &[vec![new], ruleset.egress()].concat()) {
                Ok(()) => self.egress = true,
                Err(error) => warn!(
                    "routes that only offloaded flows use will expire, since this kernel \
                     refuses an nftables egress chain (Linux 5.16): {error}"
                ),
            }
        }
        self.ruleset = ruleset;
        Ok(())
    }

    pub(super) fn commit(
        &mut self,
        family: Family,
        messages: &[NfTablesMessage],
    ) -> io::Result<()> {
        let mut batches = messages.chunks(BATCH);
        batches.try_for_each(|messages| commit(&mut self.socket, family, messages))
    }
}

impl Drop for Tables {
    fn drop(&mut self) {
        if let Err(error) = remove_all(&mut self.socket, &self.ruleset.table) {
            warn!(
                "cannot remove the nftables table {}: {error}",
                self.ruleset.table
            );
        }
    }
}

/// Removes the tables with this name that a daemon made.
pub(crate) fn remove_all(socket: &mut Socket, name: &str) -> io::Result<()> {
    remove(socket, Family::NetDev, name).and(remove(socket, Family::IPv4, name))
}

fn remove(socket: &mut Socket, family: Family, name: &str) -> io::Result<()> {
    if is_ours(socket, family, name)? {
        commit(socket, family, &[NfTablesMessage::DeleteTable(table(name))])?;
    }
    Ok(())
}

fn is_ours(socket: &mut Socket, family: Family, name: &str) -> io::Result<bool> {
    let attributes = vec![
        SetAttribute::Table(name.into()),
        SetAttribute::Name(USED.into()),
    ];
    exists(
        socket,
        family,
        NfTablesMessage::GetSet(SetMessage { attributes }),
    )
}

fn exists(socket: &mut Socket, family: Family, get: NfTablesMessage) -> io::Result<bool> {
    match socket.exchange([(wrap(family, get), 0)], drop::<Unparsed>) {
        Err(error) if errno(&error) == Errno::ENOENT => Ok(false),
        result => result.map(|()| true),
    }
}

pub(super) fn table(name: &str) -> TableMessage {
    let attributes = vec![TableAttribute::Name(name.into())];
    TableMessage { attributes }
}

pub(super) fn commit(
    socket: &mut Socket,
    family: Family,
    messages: &[NfTablesMessage],
) -> io::Result<()> {
    use NfTablesMessage::{DeleteChain, DeleteRule, DeleteTable};
    let mut batch = vec![(delimiter(ControlMessage::BatchBegin), 0)];
    batch.extend(messages.iter().map(|message| match message {
        // On a deletion, these flags mean other things.
        DeleteTable(_) | DeleteChain(_) | DeleteRule(_) => (wrap(family, message.clone()), 0),
        _ => (wrap(family, message.clone()), NLM_F_CREATE | NLM_F_APPEND),
    }));
    batch.push((delimiter(ControlMessage::BatchEnd), 0));
    socket.exchange(batch, drop::<Unparsed>)
}

pub(super) fn wrap(family: Family, message: NfTablesMessage) -> NetfilterMessage {
    NetfilterMessage::new(NetfilterHeader::new(family, 0, 0), message)
}

fn delimiter(message: ControlMessage) -> NetfilterMessage {
    let subsystem = NFNL_SUBSYS_NFTABLES as u16;
    NetfilterMessage::new(NetfilterHeader::new(Family::Unspec, 0, subsystem), message)
}
