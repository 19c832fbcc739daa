//! Whatever is read from a trace is read the same once written back.
#![no_main]

use aodv_trace::{Reader, Record};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    for record in Reader::new(file).flatten() {
        let mut line = Vec::new();
        match &record {
            Record::Header(header) => header.write_to(&mut line).unwrap(),
            Record::Step(step) => step.write_to(&mut line).unwrap(),
            _ => continue,
        }
        assert_eq!(Reader::new(&line[..]).next().unwrap().unwrap(), record);
    }
});
