//! Any text is a lab's topology, or draws an error. No lab is started.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = aodv_lab::Topology::parse(text);
});
