//! Sealing, opening, and key files.

use aodv_auth::{Envelope, KeyError, Keys, OVERHEAD, OpenError, Signer};
use aodv_trace::Auth;
use aodv_wire::{Extension, Message, Rrep, RrepAck, SeqNo};

const OLD: &str = "000102030405060708090a0b0c0d0e0f";
const NEW: &str = "F0E0D0C0B0A090807060504030201000";

fn keys(file: &str) -> Keys {
    Keys::parse(file.as_bytes()).unwrap()
}

fn envelope(src: u8, dest: u8, ttl: u8) -> Envelope {
    Envelope::new([10, 0, 0, src].into(), [10, 0, 0, dest].into(), ttl)
}

fn hello() -> Message {
    let me = [10, 0, 0, 1].into();
    let mut hello = Rrep::new(0, me, SeqNo::new(5), me, 1000);
    hello.extensions.push(Extension::hello_interval(500));
    Message::Rrep(hello)
}

fn sealed(file: &str) -> Vec<u8> {
    keys(file)
        .seal(envelope(1, 2, 1), &hello(), Auth::new(7, 1000))
        .unwrap()
}

/// The MAC is from Python's `hmac`, given the bytes that the documentation lists.
#[test]
fn a_challenge_has_the_documented_bytes() {
    let expected = [
        "0400",
        "7810 0000000000000007 00000000000003e8",
        "7908 0000000000000009",
        "7b20 636337ed92a6464103b06c5a987f34d890be43a2fef046d5eb832a62105be938",
    ];
    let (ack, mut auth) = (Message::RrepAck(RrepAck::default()), Auth::new(7, 1000));
    auth.challenge = Some(9);
    let datagram = keys(OLD).seal(envelope(1, 2, 1), &ack, auth).unwrap();
    assert_eq!(hex::encode(&datagram), expected.concat().replace(' ', ""));
    assert_eq!(
        keys(OLD).open(envelope(1, 2, 1), &datagram),
        Ok((ack, auth))
    );
}

#[test]
fn a_node_with_no_key_can_skip_the_signature() {
    let datagram = sealed(OLD);
    assert_eq!(datagram.len(), hello().encode().unwrap().len() + OVERHEAD);
    let plain = Message::decode(&datagram).unwrap();
    assert_eq!(plain.extensions().len(), 3);
    assert!(plain.extensions().iter().all(Extension::is_skippable));
}

#[test]
fn no_bit_of_the_message_or_its_envelope_can_change() {
    let (keys, datagram) = (keys(OLD), sealed(OLD));
    for bit in 0..8 * datagram.len() {
        let mut altered = datagram.clone();
        altered[bit / 8] ^= 1 << (bit % 8);
        let opened = keys.open(envelope(1, 2, 1), &altered);
        assert!(
            matches!(opened, Err(OpenError::BadMac | OpenError::Unsigned)),
            "bit {bit}"
        );
    }
    for other in [envelope(3, 2, 1), envelope(1, 3, 1), envelope(1, 2, 2)] {
        assert_eq!(keys.open(other, &datagram), Err(OpenError::BadMac));
    }
    for len in 0..datagram.len() {
        assert_eq!(
            keys.open(envelope(1, 2, 1), &datagram[..len]),
            Err(OpenError::Unsigned)
        );
    }
}

#[test]
fn the_first_key_signs_and_all_verify() {
    let both = format!("{NEW}\n{OLD}\n");
    let open =
        |file: &str, datagram: &[u8]| keys(file).open(envelope(1, 2, 1), datagram).map(|o| o.0);
    assert_eq!(open(&both, &sealed(OLD)), Ok(hello()));
    assert_eq!(open(NEW, &sealed(&both)), Ok(hello()));
    assert_eq!(open(OLD, &sealed(&both)), Err(OpenError::BadMac));
}

#[test]
fn a_counter_follows_the_clock_and_never_repeats() {
    let mut signer = Signer::new(u64::MAX);
    assert_eq!(
        [0, 0, 50, 50, 40].map(|now| signer.stamp(now).counter),
        [1, 2, 50, 51, 52]
    );
    assert_eq!(signer.stamp(0).index, (1 << 53) - 1);
}

#[test]
fn a_number_that_a_trace_cannot_hold_is_refused() {
    let datagram = keys(OLD)
        .seal(envelope(1, 2, 1), &hello(), Auth::new(7, 1 << 53))
        .unwrap();
    assert_eq!(
        keys(OLD).open(envelope(1, 2, 1), &datagram),
        Err(OpenError::BadStamp)
    );
}

#[test]
fn a_key_file_may_have_comments_crlf_and_a_byte_order_mark() {
    let file = format!("\u{feff}# in use\r\n {OLD} # since May\r\n\r\n{NEW}");
    assert_eq!(sealed(&file), sealed(OLD));
    assert_eq!(format!("{:?}", keys(&file)), "Keys(2)");
}

#[test]
fn a_bad_key_file_is_refused_by_line() {
    for (file, error) in [
        ("# none\n".to_owned(), KeyError::Empty),
        (format!("{OLD}\r\n{NEW}0"), KeyError::NotHex(2)),
        (format!("\n\n0x{OLD}"), KeyError::NotHex(3)),
        (OLD[2..].to_owned(), KeyError::Length(1)),
        (OLD.repeat(5), KeyError::Length(1)),
        (format!("{OLD}\n").repeat(17), KeyError::TooMany),
        ("0\x000\0".to_owned(), KeyError::Utf16),
    ] {
        assert_eq!(Keys::parse(file.as_bytes()).unwrap_err(), error);
    }
}
