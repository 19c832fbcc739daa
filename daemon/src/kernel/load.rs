//! How many packets this host handles, from the counts that the kernel keeps anyway.

use std::fs;

/// The packets that these interfaces have sent, and those that they have received.
pub(crate) fn sent_and_received(interfaces: &[String]) -> (u64, u64) {
    counts(interfaces, 1)
}

/// The bytes that an interface has sent and received.
pub(crate) fn bytes(interface: &String) -> u64 {
    let (sent, received) = counts(std::slice::from_ref(interface), 0);
    sent.wrapping_add(received)
}

/// Each direction has eight columns.
fn counts(interfaces: &[String], index: usize) -> (u64, u64) {
    let table = fs::read_to_string("/proc/net/dev").unwrap_or_default();
    let rows = table.lines().filter_map(|row| row.rsplit_once(':'));
    rows.filter(|(name, _)| interfaces.iter().any(|ours| ours == name.trim()))
        .map(|(_, numbers)| (column(numbers, 8 + index), column(numbers, index)))
        .fold((0, 0), |sum, row| (sum.0 + row.0, sum.1 + row.1))
}

/// The IPv4 packets that have reached this host's own protocols, past its firewall.
pub(crate) fn delivered() -> u64 {
    let table = fs::read_to_string("/proc/net/snmp").unwrap_or_default();
    let mut rows = table.lines();
    let names = rows.next().unwrap_or_default().split_whitespace();
    let index = names.take_while(|&name| name != "InDelivers").count();
    column(rows.next().unwrap_or_default(), index)
}

fn column(row: &str, index: usize) -> u64 {
    let word = row.split_whitespace().nth(index);
    word.and_then(|word| word.parse().ok()).unwrap_or(0)
}
