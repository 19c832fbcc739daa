//! Users' `.awn` files and scenarios.

use anyhow::Result;

use crate::support::{Folder, ensure_extends};

#[test]
fn the_released_specifications_and_all_of_the_language_load() -> Result<()> {
    Folder::new()?
        .run("awn check awn/built-in/*.awn awn/version1.awn", 0)
        .map(drop)
}

#[test]
fn every_released_name_is_visible_to_a_file_that_includes_a_built_in_one() -> Result<()> {
    Folder::new()?
        .run("awn check awn/uses-timed.awn awn/uses-aodv.awn", 0)
        .map(drop)
}

#[test]
fn the_released_network_specifications_run_on_today_s_built_in_ones() -> Result<()> {
    let folder = Folder::new()?;
    // Away from the released files that they include.
    folder.run(
        "cp awn/built-in/timed-net.awn awn/built-in/tacas.awn awn/",
        0,
    )?;
    folder.run("awn check awn/tacas.awn", 0)?;
    folder.run(
        "awn explore awn/timed-net.awn -e 'links s-d; packet s d; check loop_free'",
        0,
    )?;
    Ok(())
}

#[test]
fn an_override_of_a_function_of_timed_awn_has_its_effect_on_the_audit() -> Result<()> {
    let folder = Folder::new()?;
    let report = folder.json(
        "aodv-audit --json --spec awn/keeps-number.awn traces/plain",
        1,
    )?;
    ensure_extends(
        &report,
        &folder.read_json("awn/keeps-number.json")?,
        "report",
    )
}

#[test]
fn a_copy_of_the_released_rfc_awn_judges_captures() -> Result<()> {
    let command = "aodv-audit --json --spec awn/built-in/rfc.awn captures/ns3/diamond-wifi.pcap.gz";
    let report = Folder::new()?.json(command, 1)?;
    assert_eq!(report["findings"][0]["rule"], "rerr_number");
    Ok(())
}

#[test]
fn scenarios_end_as_they_did() -> Result<()> {
    let folder = Folder::new()?;
    for spec in ["aodv.awn", "awn/built-in/aodv.awn"] {
        for (scenario, code) in [
            ("version1", 0),
            ("scenarios/long-way-round", 0),
            ("scenarios/lost-reply", 0),
            ("scenarios/missing-precursors", 0),
            ("scenarios/self-entry-loop", 1),
            ("scenarios/unknown-number-loop", 1),
        ] {
            folder.run(&format!("awn run {spec} awn/{scenario}.scenario"), code)?;
        }
    }
    Ok(())
}

#[test]
fn a_saved_counterexample_still_breaks_its_property() -> Result<()> {
    let command = "awn run awn/own-property.awn awn/short_routes.scenario";
    Folder::new()?.run(command, 1).map(drop)
}
