//! A compressed stream unpacks or draws an error, and any other comes out as it went in.
#![no_main]

use std::io::{Cursor, Read};

use aodv_unpack::{Unpacked, is_packed};

/// A few bytes can stand for gigabytes.
const ENOUGH: u64 = 1 << 20;

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let mut content = Vec::new();
    let unpacked = Unpacked::new(Cursor::new(stream.to_vec()));
    let read = unpacked.and_then(|unpacked| unpacked.take(ENOUGH).read_to_end(&mut content));
    assert!(is_packed(stream) || read.is_err() || content == stream);
});
