//! Messages from ns-3 3.37, against what tshark 4.0 read in them.
//!
//! The table has each distinct payload of eight simulated networks. Its first line names the
//! fields, as given to `tshark -Y 'aodv && !icmp' -T fields`.

use std::collections::{BTreeMap, BTreeSet};

use aodv_wire::Message;

const TABLE: &str = include_str!("data/ns3-messages.tsv");

fn bytes(hex: &str) -> Vec<u8> {
    let pairs = (0..hex.len()).step_by(2);
    pairs
        .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
        .collect()
}

/// tshark shows the second and third bytes as one number.
fn flags(bits: &[bool]) -> String {
    let weights = bits.iter().zip((0..16).rev());
    weights
        .map(|(&set, shift)| u16::from(set) << shift)
        .sum::<u16>()
        .to_string()
}

fn as_tshark(message: &Message) -> Vec<(&'static str, String)> {
    match message {
        Message::Rreq(m) => vec![
            ("type", "1".into()),
            (
                "flags",
                flags(&[
                    m.join,
                    m.repair,
                    m.gratuitous,
                    m.destination_only,
                    m.unknown_seq,
                ]),
            ),
            ("hopcount", m.hop_count.to_string()),
            ("rreq_id", m.rreq_id.to_string()),
            ("dest_ip", m.dest.to_string()),
            ("dest_seqno", m.dest_seq.to_string()),
            ("orig_ip", m.orig.to_string()),
            ("orig_seqno", m.orig_seq.to_string()),
        ],
        Message::Rrep(m) => vec![
            ("type", "2".into()),
            ("flags", flags(&[m.repair, m.ack_required])),
            ("prefix_sz", m.prefix_size.to_string()),
            ("hopcount", m.hop_count.to_string()),
            ("dest_ip", m.dest.to_string()),
            ("dest_seqno", m.dest_seq.to_string()),
            ("orig_ip", m.orig.to_string()),
            ("lifetime", m.lifetime_ms.to_string()),
        ],
        Message::Rerr(m) => {
            let listed = m.unreachable.iter();
            let (dests, numbers): (Vec<_>, Vec<_>) = listed
                .map(|u| (u.dest.to_string(), u.dest_seq.to_string()))
                .unzip();
            vec![
                ("type", "3".into()),
                ("flags", flags(&[m.no_delete])),
                ("destcount", dests.len().to_string()),
                ("unreach_dest_ip", dests.join(",")),
                ("dest_seqno", numbers.join(",")),
            ]
        }
        _ => vec![("type", "4".into())],
    }
}

#[test]
fn every_payload_decodes_as_in_tshark_and_encodes_to_the_same_bytes() {
    let mut lines = TABLE.lines().map(|line| line.split('\t'));
    let names: Vec<_> = lines
        .next()
        .unwrap()
        .map(|n| n.trim_start_matches("aodv."))
        .collect();
    let mut types = BTreeSet::new();
    for cells in lines {
        let mut expected: BTreeMap<_, _> = (names.iter().copied().zip(cells.map(String::from)))
            .filter(|(_, cell)| !cell.is_empty())
            .collect();
        let payload = bytes(&expected.remove("udp.payload").unwrap());
        let message = Message::decode(&payload).unwrap();
        assert_eq!(BTreeMap::from_iter(as_tshark(&message)), expected);
        assert_eq!(message.encode().unwrap(), payload);
        types.insert(payload[0]);
    }
    assert_eq!(types, BTreeSet::from([1, 2, 3, 4]));
}
