//! Changes a mesh's key: a node that lists both keys hears neighbours that sign with either.
//!
//! Run it with `cargo run -p aodv-auth --example key_rollover`.

use std::error::Error;

use aodv_auth::{Envelope, Keys, OpenError, Signer};
use aodv_wire::{Message, Rreq, SeqNo};

// Real keys come from `aodvctl keygen`.
const OLD: &str = "000102030405060708090a0b0c0d0e0f";
const NEW: &str = "101112131415161718191a1b1c1d1e1f";

fn main() -> Result<(), Box<dyn Error>> {
    let old = Keys::parse(OLD.as_bytes())?;
    let new = Keys::parse(NEW.as_bytes())?;
    let both = Keys::parse(format!("{OLD}\n{NEW}\n").as_bytes())?;

    let (sender, dest) = ([10, 0, 0, 1].into(), [10, 0, 0, 9].into());
    let rreq = Message::Rreq(Rreq::new(1, dest, None, sender, SeqNo::new(1)));
    let envelope = |ttl| Envelope::new(sender, [255; 4].into(), ttl);
    // A real node passes a random number, and then its clock.
    let stamp = Signer::new(7).stamp(1000);
    let datagram = new.seal(envelope(5), &rreq, stamp)?;

    assert_eq!(both.open(envelope(5), &datagram)?, (rreq, stamp));
    println!("with both keys: accepted");

    assert_eq!(old.open(envelope(5), &datagram), Err(OpenError::BadMac));
    println!("with the old key alone: refused");

    // The signature covers the IP addresses and the TTL too.
    assert_eq!(both.open(envelope(35), &datagram), Err(OpenError::BadMac));
    println!("with another TTL: refused");
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
