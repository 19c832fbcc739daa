//! Whatever decodes can be sent again, signed or not; and no made-up datagram passes for signed.
#![no_main]

use aodv_auth::{Envelope, Keys};
use aodv_trace::Auth;
use aodv_wire::Message;

libfuzzer_sys::fuzz_target!(|datagram: &[u8]| {
    let keys = Keys::parse(&[b'5'; 32]).unwrap();
    let envelope = Envelope::new([10, 0, 0, 1].into(), [10, 0, 0, 2].into(), 1);
    assert!(keys.open(envelope, datagram).is_err());
    let Ok(message) = Message::decode(datagram) else {
        return;
    };
    assert_eq!(
        Message::decode(&message.encode().unwrap()).unwrap(),
        message
    );
    if let Ok(sealed) = keys.seal(envelope, &message, Auth::new(1, 2)) {
        assert_eq!(keys.open(envelope, &sealed), Ok((message, Auth::new(1, 2))));
    }
});
