//! Any text is a scenario, or draws an error that names the file.
#![no_main]

use aodv_model::Scenario;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = Scenario::parse("fuzz.scenario", text) {
        assert!(error.render().contains("fuzz.scenario"));
    }
});
