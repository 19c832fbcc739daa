//! Reads a RREQ from the wire and passes it on, as a relay does.
//!
//! Run it with `cargo run -p aodv-wire --example relay`.

use std::error::Error;

use aodv_wire::Message;

/// A RREQ as section 5.1 of RFC 3561 draws it.
const DATAGRAM: [[u8; 4]; 6] = [
    [1, 0x08, 0, 0], // The type, the U flag, and no hops yet.
    [0, 0, 0, 7],    // The RREQ ID.
    [10, 0, 0, 9],   // The destination,
    [0, 0, 0, 0],    // whose sequence number is unknown.
    [10, 0, 0, 1],   // The originator,
    [0, 0, 0, 42],   // and its sequence number.
];

fn main() -> Result<(), Box<dyn Error>> {
    let datagram = DATAGRAM.as_flattened();
    let Message::Rreq(mut rreq) = Message::decode(datagram)? else {
        return Err("not a RREQ".into());
    };
    println!("{} seeks {}", rreq.orig, rreq.dest);

    rreq.hop_count += 1;
    let relayed = Message::Rreq(rreq).encode()?;
    println!("relayed as {relayed:?}");
    assert_eq!(relayed[..4], [1, 0x08, 0, 1]);
    assert_eq!(relayed[4..], datagram[4..]);

    let error = Message::decode(&datagram[..10]).unwrap_err();
    println!("cut short: {error}");
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
