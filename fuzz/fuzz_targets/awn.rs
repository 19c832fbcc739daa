//! Any text is a specification, or draws an error that can be shown.
#![no_main]

use aodv_model::Spec;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An include would read this machine's files.
    if !text.contains("include")
        && let Err(error) = Spec::parse("fuzz.awn", text)
    {
        assert!(error.render().contains("fuzz.awn"));
    }
});
