//! Any file is measured and audited, or draws an error.
#![no_main]

use std::io::Write;

use aodv_capture::{Audit, Flags, Inputs};

/// An audit first compiles its specification, so only one file in this many gets one.
const AUDITED: usize = 16;

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    let Ok(inputs) = Inputs::sort(&[file.path().into()]) else {
        return;
    };
    let flags = Flags::default();
    let _ = aodv_stats::measure_inputs(&inputs, &flags);
    if content.len().is_multiple_of(AUDITED)
        && let Ok(audit) = Audit::prepare(&inputs, &flags, None)
    {
        let _ = audit.run(None, &mut ());
    }
});
