//! Finds the node of each capture that does not show it by itself: a sender's own file is the first
//! to have its broadcasts.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_capture::CaptureSet;
use aodv_findings::Error;
use rustc_hash::FxHashMap;

use crate::meter::DAY;

const MAX_PACKETS: usize = 100_000;

pub(super) const DAY_US: u64 = DAY / 1000;

pub(super) fn is_simulated(set: &CaptureSet) -> bool {
    set.origin_us().cast_unsigned() < DAY_US
}

/// For each file, its node; `None` for a sniffer's.
pub(super) fn owners(set: CaptureSet) -> Result<Vec<Option<Ipv4Addr>>, Error> {
    let mut owners = Vec::from_iter(set.files().iter().map(|file| file.owner));
    // A simulator's files share one clock, so there this is surer than what one file suggests.
    let exact = is_simulated(&set);
    // Each broadcast's first file and time, until a second file has it later.
    let mut firsts = FxHashMap::default();
    let mut wins = vec![BTreeMap::<Ipv4Addr, u64>::new(); owners.len()];
    let mut heard = vec![BTreeMap::<Ipv4Addr, u64>::new(); owners.len()];
    for packet in set.take(MAX_PACKETS) {
        let packet = packet?;
        if !packet.is_aodv || !packet.broadcast {
            continue;
        }
        *heard[packet.file].entry(packet.source).or_default() += 1;
        let first = firsts.entry((packet.identity, packet.source));
        let first = first.or_insert(Some((packet.file, packet.t_us)));
        if let Some((file, t_us)) = first.take_if(|(file, _)| *file != packet.file)
            && t_us < packet.t_us
        {
            *wins[file].entry(packet.source).or_default() += 1;
        }
    }
    for (file, owner) in owners.iter_mut().enumerate() {
        // A sniffer whose clock is slow is first with every sender.
        let (all, best) = (
            wins[file].values().sum::<u64>(),
            wins[file].iter().max_by_key(|win| win.1),
        );
        let clear = best.filter(|(_, count)| **count * 10 >= all * 9 && heard[file].len() > 1);
        let alone = heard[file].keys().next().filter(|_| heard[file].len() == 1);
        let elsewhere = |node: &Ipv4Addr| {
            heard
                .iter()
                .filter(|senders| senders.contains_key(node))
                .count()
                > 1
        };
        let alone = alone.filter(|node| !elsewhere(node));
        let clear = clear.map(|(node, _)| *node);
        *owner = clear
            .filter(|_| exact)
            .or(*owner)
            .or(clear)
            .or(alone.copied());
    }
    Ok(owners)
}
