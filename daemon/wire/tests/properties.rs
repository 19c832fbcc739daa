//! Properties of the codec on generated input, from a fixed seed.

use aodv_wire::{Extension, Message, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn extensions() -> impl Strategy<Value = Vec<Extension>> {
    let one = (1..=u8::MAX, vec(any::<u8>(), 0..40));
    vec(
        one.prop_map(|(kind, data)| Extension::new(kind, data)),
        0..4,
    )
}

prop_compose! {
    fn message()(
        kind in 1..=4,
        flags: [bool; 5],
        hops: u8,
        prefix_size in 0..32u8,
        [a, b, c, d, e]: [u32; 5],
        listed in vec(any::<(u32, u32)>(), 1..=255),
        extensions in extensions(),
    ) -> Message {
        match kind {
            1 => {
                let mut m = Rreq::new(a, b.into(), Some(SeqNo::new(c)), d.into(), SeqNo::new(e));
                [m.join, m.repair, m.gratuitous, m.destination_only, m.unknown_seq] = flags;
                (m.hop_count, m.extensions) = (hops, extensions);
                Message::Rreq(m)
            }
            2 => {
                let mut m = Rrep::new(hops, a.into(), SeqNo::new(b), c.into(), d);
                [m.repair, m.ack_required, ..] = flags;
                (m.prefix_size, m.extensions) = (prefix_size, extensions);
                Message::Rrep(m)
            }
            3 => {
                let item = |(dest, seq): (u32, u32)| Unreachable::new(dest.into(), SeqNo::new(seq));
                let mut m = Rerr::new(listed.into_iter().map(item).collect());
                (m.no_delete, m.extensions) = (flags[0], extensions);
                Message::Rerr(m)
            }
            _ => {
                let mut m = RrepAck::default();
                m.extensions = extensions;
                Message::RrepAck(m)
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(3561),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_message_survives_the_wire(message in message()) {
        prop_assert_eq!(Message::decode(&message.encode()?)?, message);
    }

    #[test]
    fn a_message_that_lacks_its_last_byte_is_refused(message in message()) {
        let bytes = message.encode()?;
        prop_assert!(Message::decode(&bytes[..bytes.len() - 1]).is_err());
    }

    #[test]
    fn a_damaged_message_is_refused_or_can_be_sent_again(
        message in message(),
        damage in vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let mut bytes = message.encode()?;
        for (at, byte) in damage {
            *at.get_mut(&mut bytes) = byte;
        }
        if let Ok(read) = Message::decode(&bytes) {
            prop_assert_eq!(Message::decode(&read.encode()?)?, read);
        }
    }
}
