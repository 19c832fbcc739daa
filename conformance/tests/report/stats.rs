//! `stats` as a program, and what both pages show of a black hole.

use std::fs::{self, File};
use std::path::Path;

use aodv_ascii::scenarios::Run;
use serde_json::{Value, json};

use crate::browser::visit;
use crate::program;

fn output(folder: &Path, args: &str, code: i32) -> String {
    let output = program()
        .current_dir(folder)
        .args(args.split(' '))
        .output()
        .unwrap();
    assert_eq!(
        output.status.code(),
        Some(code),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_black_hole_is_named_in_plain_words_and_drawn_on_both_pages() {
    let run = Run::ns3("--blackhole=1 --seconds=6 --write=pcap");
    let audit = output(run.folder(), "--html audit.html .", 1);
    assert!(
        audit.starts_with("suspect: 10.0.0.2 is a black hole: it forged a route to 10.0.0.5"),
        "{audit}"
    );
    let stats: Value =
        serde_json::from_str(&output(run.folder(), "stats --json --html stats.html .", 0)).unwrap();
    assert_eq!(
        (&stats["delivered"], &stats["suspects"][0]["node"]),
        (&json!(0), &json!("10.0.0.2"))
    );

    let script = r##"return {
        open: texts(".suspect[open] summary span")[0], alarms: texts("#path-graph .alarm"),
        paths: texts("#path-list div"), plots: all("figure .series").length, routes: all("#graph .arrow.forged").length,
    }"##;
    let pages = ["audit.html", "stats.html"].map(|page| visit(&run.file(page), script));
    for seen in &pages {
        assert_eq!(seen["open"], stats["suspects"][0]["message"]);
        assert_eq!(
            seen["alarms"],
            json!([
                "forged route",
                "black hole",
                format!("{} dropped", stats["sent"])
            ])
        );
        assert_eq!(seen["paths"], json!(["10.0.0.1 → 10.0.0.2"]));
    }
    assert_eq!(pages[0]["routes"], 1);
    assert_eq!(
        pages[1]["plots"], 3,
        "with nothing delivered there is no delay"
    );
}

#[test]
fn runs_share_the_plots_long_lists_are_folded_and_nothing_is_wider_than_a_phone() {
    let folder = tempfile::tempdir().unwrap();
    for (name, seed) in [("<b>a.tr", 1), ("b.tr", 2)] {
        let run = Run::ns2(&format!(
            "shape field nodes 20 flows 3 seconds 6 mac OFF seed {seed}"
        ));
        fs::copy(run.file("run.tr"), folder.path().join(name)).unwrap();
    }
    output(folder.path(), "stats --html page.html .", 0);
    let script = r##"const shown = () => all("#node-table tr:not([hidden])").length - 1;
        const folded = shown();
        all("#node-table .more")[0].click();
        document.body.style.width = "360px";
        return [texts("#legend span"), all("figure .series").length, folded, shown(), all("header b, select b").length, document.body.scrollWidth]"##;
    assert_eq!(
        visit(&folder.path().join("page.html"), script),
        json!([["./<b>a.tr", "./b.tr"], 8, 10, 20, 0, 360])
    );
}

#[test]
fn stats_reads_standard_input_and_exits_2_if_nothing_can_be_measured() {
    let run = Run::ns2("seconds 5");
    let mut piped = program();
    let piped = piped
        .args(["stats", "--csv=flows", "-"])
        .stdin(File::open(run.file("run.tr")).unwrap());
    let csv = String::from_utf8(piped.output().unwrap().stdout).unwrap();
    assert!(
        csv.lines()
            .nth(1)
            .unwrap()
            .starts_with("standard input,0,0,4,0,cbr,"),
        "{csv}"
    );

    let refused = output(Path::new(crate::SAMPLE), "stats --json A.jsonl", 2);
    assert!(refused.contains("capture them with tcpdump"), "{refused}");
}
