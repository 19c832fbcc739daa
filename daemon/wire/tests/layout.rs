//! Bytes written out from the figures of RFC 3561, sections 5 and 9.

use aodv_wire::{
    DecodeError, EncodeError, Extension, Message, Rerr, Rrep, Rreq, SeqNo, Unreachable,
};

fn rreq() -> Rreq {
    let (dest, orig) = ([10, 0, 0, 9].into(), [10, 0, 0, 1].into());
    Rreq::new(
        0x01020304,
        dest,
        Some(SeqNo::new(5)),
        orig,
        SeqNo::new(0xfffffffe),
    )
}

fn rrep() -> Rrep {
    Rrep::new(
        3,
        [10, 0, 0, 9].into(),
        SeqNo::new(5),
        [10, 0, 0, 1].into(),
        6000,
    )
}

fn rerr(count: usize) -> Rerr {
    Rerr::new(vec![
        Unreachable::new([10, 0, 0, 9].into(), SeqNo::new(6));
        count
    ])
}

fn assert_wire(message: Message, bytes: &[u8]) {
    assert_eq!(message.encode().unwrap(), bytes);
    assert_eq!(Message::decode(bytes).unwrap(), message);
}

#[test]
fn each_rreq_flag_has_its_bit() {
    for (index, bit) in [0x80, 0x40, 0x20, 0x10, 0x08].into_iter().enumerate() {
        let mut m = rreq();
        m.hop_count = 7;
        [
            m.join,
            m.repair,
            m.gratuitous,
            m.destination_only,
            m.unknown_seq,
        ] = std::array::from_fn(|flag| flag == index);
        let words = [
            [1, bit, 0, 7],
            [1, 2, 3, 4],
            [10, 0, 0, 9],
            [0, 0, 0, 5],
            [10, 0, 0, 1],
            [255, 255, 255, 254],
        ];
        assert_wire(Message::Rreq(m), words.as_flattened());
    }
}

#[test]
fn a_rrep_has_its_flags_prefix_size_and_extension_in_place() {
    for (repair, ack_required, bit) in [(true, false, 0x80), (false, true, 0x40)] {
        let mut m = rrep();
        (m.repair, m.ack_required, m.prefix_size) = (repair, ack_required, 24);
        m.extensions.push(Extension::hello_interval(500));
        let words = [
            [2, bit, 24, 3],
            [10, 0, 0, 9],
            [0, 0, 0, 5],
            [10, 0, 0, 1],
            [0, 0, 0x17, 0x70],
        ];
        assert_wire(
            Message::Rrep(m),
            &[words.as_flattened(), &[1, 4, 0, 0, 1, 0xf4]].concat(),
        );
    }
}

#[test]
fn a_rerr_has_its_flag_and_count_in_place() {
    let mut m = rerr(1);
    m.no_delete = true;
    assert_wire(Message::Rerr(m), &[3, 0x80, 0, 1, 10, 0, 0, 9, 0, 0, 0, 6]);
}

#[test]
fn reserved_bits_are_ignored() {
    for (message, reserved) in [
        (Message::Rreq(rreq()), [0x07, 0xff]),
        (Message::Rrep(rrep()), [0x3f, 0xe0]),
        (Message::Rerr(rerr(1)), [0x7f, 0xff]),
    ] {
        let mut bytes = message.encode().unwrap();
        bytes[1..3].copy_from_slice(&reserved);
        assert_eq!(Message::decode(&bytes).unwrap(), message);
    }
}

#[test]
fn the_padded_rrep_ack_of_aodv_uu_is_accepted() {
    let mut padded = [0; 50];
    padded[0] = 4;
    assert_eq!(Message::decode(&padded).unwrap().encode().unwrap(), [4, 0]);
}

#[test]
fn each_decode_error_says_why() {
    let cases: [(&[u8], &str); 8] = [
        (&[], "the datagram is empty"),
        (&[9, 0], "message type 9 is not in RFC 3561"),
        (
            &[1; 23],
            "this RREQ needs 24 bytes, but the datagram has 23",
        ),
        (&[3, 0, 0, 0], "the RERR lists no destination"),
        (
            &[3, 0, 0, 2, 1, 1, 1, 1, 0, 0, 0, 1],
            "this RERR needs 20 bytes, but the datagram has 12",
        ),
        (
            &[4, 0, 7, 2, 1],
            "the datagram ends inside an extension of type 7",
        ),
        (
            &[4, 0, 7],
            "the datagram ends inside an extension of type 7",
        ),
        (&[4, 0, 0, 1, 1], "extension type 0 does not exist"),
    ];
    for (bytes, reason) in cases {
        assert_eq!(Message::decode(bytes).unwrap_err().to_string(), reason);
    }
    assert_eq!(Message::decode(&[4; 2305]), Err(DecodeError::TooLong(2305)));
}

#[test]
fn a_value_that_does_not_fit_its_field_is_refused() {
    let with = |change: fn(&mut Rrep)| {
        let mut m = rrep();
        change(&mut m);
        Message::Rrep(m).encode().unwrap_err()
    };
    assert_eq!(with(|m| m.prefix_size = 32), EncodeError::PrefixSize(32));
    assert_eq!(
        with(|m| m.extensions = vec![Extension::new(0, vec![])]),
        EncodeError::ZeroExtensionType
    );
    assert_eq!(
        with(|m| m.extensions = vec![Extension::new(5, vec![0; 256])]),
        EncodeError::ExtensionLength(256)
    );
    assert_eq!(
        with(|m| m.extensions = vec![Extension::new(5, vec![0; 248]); 10]),
        EncodeError::TooLong(2520)
    );
    for count in [0, 256] {
        assert_eq!(
            Message::Rerr(rerr(count)).encode(),
            Err(EncodeError::DestinationCount(count))
        );
    }
}

#[test]
fn a_rerr_at_capacity_fills_the_payload() {
    assert_eq!(Rerr::capacity(1472), 183);
    assert_eq!(Message::Rerr(rerr(183)).encode().unwrap().len(), 1468);
    assert_eq!((Rerr::capacity(3), Rerr::capacity(9000)), (0, 255));
}
