//! Any text is read to its end as either simulator's trace, with at most one event for each line.
#![no_main]

use aodv_ascii::{Format, Reader};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let _ = Format::detect(text);
    for format in [Format::Ns2, Format::Ns3] {
        let (mut reader, mut events) = (Reader::new(text, format), 0);
        while reader.next_event().unwrap().is_some() {
            events += 1;
        }
        assert!(events <= reader.lines());
    }
});
