//! `--html`.

use std::fs;
use std::net::Ipv4Addr;
use std::path::Path;

use aodv_wire::{Message, Rrep, Rreq, SeqNo};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::browser::visit;
use crate::{SAMPLE, dead_relay, idle, opening, program, refused, sample, text};

/// Audits the folder, writes its `page.html`, and gives the JSON report.
fn audit(folder: &Path, code: i32) -> Value {
    let args = ["--json", "--html", "page.html", "."];
    let output = program().current_dir(folder).args(args).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{stderr}");
    assert!(code == 2 || stderr.is_empty(), "progress is for terminals");
    serde_json::from_slice(&output.stdout).unwrap()
}

/// A step that invents a route.
fn routes(n: u64, dest: &str, via: &str) -> Value {
    let mut step = idle(n);
    step["routes"] = json!([{
        "state": "valid", "dest": dest, "dest_seq": 7, "hop_count": 2, "next_hop": via, "iface": 0,
        "precursors": [], "expires_us": 9_000_000, "repair_after_us": 0,
    }]);
    step
}

#[test]
fn an_altered_step_is_shown_in_its_chart_its_graph_and_its_line_of_the_specification() {
    let folder = tempdir().unwrap();
    let mut traces = ["A", "B", "C", "D"].map(sample);
    let relays = |step: &&mut Value| {
        let (heard, sent) = (&step["in"]["msg"], &step["out"][0]["msg"]);
        heard["type"] == "rrep" && sent["type"] == "rrep"
    };
    let step = traces.iter_mut().flatten().find(relays).unwrap();
    let (n, dest) = (step["n"].clone(), step["in"]["msg"]["dest"].clone());
    let hops = std::mem::replace(&mut step["out"][0]["msg"]["hop_count"], json!(9));
    for (i, trace) in traces.iter().enumerate() {
        fs::write(folder.path().join(format!("{i}.jsonl")), text(trace)).unwrap();
    }
    let report = audit(folder.path(), 1);
    let seen = visit(
        &folder.path().join("page.html"),
        r##"return {
            verdict: texts("h1"), rule: texts("summary span")[0], values: texts("ins, del"),
            marked: texts(".marked"), dest: all("#dest")[0].value, table: rows(),
            unsent: all(".row circle.hollow").length - all(".chart .arrow:not(.unmatched)").length,
            line: texts(".line.current")[0], shares: texts("#processes small"),
            missed: all(".line.missed, .line.partly").map((line) => parseInt(line.dataset.label)),
            links: all("[href], [src]").map((e) => e.getAttribute("href")).filter((to) => to[0] != "#"),
        }"##,
    );
    let finding = &report["findings"][0];
    assert_eq!(
        (&seen["verdict"], &seen["rule"]),
        (&json!(["deviates"]), &json!("output"))
    );
    assert_eq!(seen["values"], json!([hops.to_string(), "9"]));
    let sent = seen["marked"][1].as_str().unwrap();
    assert!(
        sent.contains(&format!("step {n}RREP")) && sent.contains("hops 9"),
        "{sent}"
    );
    assert_eq!(seen["unsent"], 1, "only the altered reply lacks its send");
    assert_eq!(seen["dest"], dest);
    assert!(
        seen["table"]
            .to_string()
            .contains(finding["node"].as_str().unwrap())
    );
    let action = finding["spec"]["text"].as_str().unwrap();
    assert!(
        seen["line"].as_str().unwrap().contains(&action[..12]),
        "{}",
        seen["line"]
    );
    let missed = report["coverage"]["missed"].as_array().unwrap().iter();
    let mut missed: Vec<_> = missed.map(|branch| branch["line"].clone()).collect();
    missed.dedup();
    assert_eq!(seen["missed"], json!(missed));
    let taken = |share: &Value| share.as_str()?.split('/').next()?.parse::<u64>().ok();
    let taken: Option<u64> = seen["shares"].as_array().unwrap().iter().map(taken).sum();
    assert_eq!(taken, report["coverage"]["taken"].as_u64());
    assert_eq!(seen["links"], json!(["data:,"]));
}

#[test]
fn the_slider_shows_a_loop_form_and_markup_in_a_trace_stays_text() {
    let folder = tempdir().unwrap();
    let markup = "</script><img src=x onerror=alert(1)><!--{data}";
    let mut a = opening("10.0.0.1");
    a.extend([refused(2, markup), routes(3, "10.0.0.3", "10.0.0.2")]);
    let mut b = opening("10.0.0.2");
    b.extend([idle(2), idle(3), idle(4), routes(5, "10.0.0.3", "10.0.0.1")]);
    fs::write(folder.path().join("<b>a.jsonl"), text(&a)).unwrap();
    fs::write(folder.path().join("b.jsonl"), text(&b)).unwrap();
    audit(folder.path(), 1);
    let seen = visit(
        &folder.path().join("page.html"),
        r##"all("summary").find((rule) => rule.textContent.startsWith("refused")).nextSibling.click();
        const at = (us) => (set("time", us, "input"), [rows(), all("#graph .arrow.loop").length]);
        const moments = [at(2999), at(3000), at(5000)];
        all("#previous")[0].click();
        return { moments, back: rows(), text: texts("#finding")[0], markup: all("img, b").length }"##,
    );
    let (a, b) = ("10.0.0.1 10.0.0.2 2 7 valid", "10.0.0.2 10.0.0.1 2 7 valid");
    assert_eq!(seen["moments"], json!([[[], 0], [[a], 0], [[a, b], 2]]));
    assert_eq!(seen["back"], json!([a]));
    let shown = seen["text"].as_str().unwrap();
    assert!(
        shown.contains(markup) && shown.contains("<b>a.jsonl"),
        "{shown}"
    );
    assert_eq!(seen["markup"], 0);
}

#[test]
fn a_large_audit_makes_a_small_page_that_says_what_is_left_out() {
    let folder = tempdir().unwrap();
    let mut trace = opening("10.0.0.1");
    trace.extend((2..1102).map(|n| refused(n, &"long ".repeat(200))));
    let mut last = routes(1102, "10.0.1.0", "10.0.0.2");
    let route = |i| routes(0, &format!("10.0.1.{i}"), "10.0.0.2")["routes"][0].clone();
    last["routes"] = (0..130).map(route).collect();
    trace.push(last);
    fs::write(folder.path().join("a.jsonl"), text(&trace)).unwrap();
    assert_eq!(audit(folder.path(), 1)["finding_count"], 1101);
    let page = folder.path().join("page.html");
    assert!(page.metadata().unwrap().len() < 2 << 20);
    let seen = visit(
        &page,
        r##"all("#entry-999")[0].click();
        return [texts("#omissions li").slice(0, 3), texts("#finding .caption")[0], texts("#totals dd")[0]]"##,
    );
    let left_out = [
        "101 findings, warnings and readings, which are only counted",
        // Of 1,000 findings, and the warnings `untraced_node` and `no_stop`.
        "602 charts",
        "30 destinations of the routing graph",
    ];
    assert_eq!(
        seen[0],
        json!(left_out.map(|what| format!("Left out to keep the page small: {what}.")))
    );
    assert!(seen[1].as_str().unwrap().contains("chart was left out"));
    assert_eq!(seen[2], "1,101");
}

/// A pcap of raw IP, from times in milliseconds, senders, addressees, TTLs and messages.
fn capture(frames: &[(u32, Ipv4Addr, Ipv4Addr, u8, Message)]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4_u32, 0x0004_0002, 0, 0, 65535, 101]
        .map(u32::to_le_bytes)
        .concat();
    for (ms, from, to, ttl, message) in frames {
        let payload = message.encode().unwrap();
        let len = 28 + payload.len() as u8;
        file.extend(
            [1, ms * 1000, len.into(), len.into()]
                .map(u32::to_le_bytes)
                .concat(),
        );
        file.extend([0x45, 0, 0, len, 0, 0, 0, 0, *ttl, 17, 0, 0]);
        file.extend([from.octets(), to.octets()].concat());
        file.extend(
            [654, 654, u16::from(len - 20), 0]
                .map(u16::to_be_bytes)
                .concat(),
        );
        file.extend(payload);
    }
    file
}

#[test]
fn a_finding_in_a_capture_marks_its_frames() {
    let folder = tempdir().unwrap();
    let [a, b, c] = [1, 2, 3].map(|host| Ipv4Addr::new(10, 0, 0, host));
    let request = Rreq::new(1, c, None, a, SeqNo::new(1));
    let reply = |hops| Message::Rrep(Rrep::new(hops, c, SeqNo::new(4), a, 6000));
    let all = Ipv4Addr::BROADCAST;
    let frames = [
        (0, a, all, 5, Message::Rreq(request.clone())),
        // RFC 3561 6.5: a relay adds one to the hop count.
        (10, b, all, 4, Message::Rreq(request)),
        (20, c, b, 5, reply(0)),
        (30, b, a, 4, reply(1)),
    ];
    fs::write(folder.path().join("air.pcap"), capture(&frames)).unwrap();
    let report = audit(folder.path(), 1);
    let seen = visit(
        &folder.path().join("page.html"),
        r##"set("time", 30000, "input");
        return { marked: texts(".marked title"), lifelines: texts(".chart .name"), table: rows(),
                 kinds: texts(".kind"), file: texts("#source h3") }"##,
    );
    assert_eq!(report["findings"][0]["at"], 2);
    assert!(
        seen["marked"].to_string().contains("10.0.0.2, frame 2 of"),
        "{seen}"
    );
    assert_eq!(seen["lifelines"], json!([a, b, c]));
    assert_eq!(seen["kinds"], json!(["RREQ", "RREQ", "RREP", "RREP"]));
    assert_eq!(seen["table"], json!(["10.0.0.2 10.0.0.3 1 4 valid"]));
    assert_eq!(seen["file"], json!(["rfc.awn"]));
}

#[test]
fn a_page_never_replaces_a_trace_and_never_outlives_its_verdict() {
    let folder = tempdir().unwrap();
    let trace = folder.path().join("a.jsonl");
    fs::write(&trace, text(&sample("A"))).unwrap();
    for page in [&trace, &folder.path().join("absent/page.html")] {
        let output = program()
            .arg("--html")
            .arg(page)
            .arg(SAMPLE)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(page.to_str().unwrap()));
    }
    let says = |verdict| {
        let page = fs::read_to_string(folder.path().join("page.html")).unwrap();
        page.contains(&format!("<h1 id=\"verdict\">{verdict}<"))
    };
    audit(folder.path(), 0);
    assert!(says("conforms"));
    fs::write(&trace, "").unwrap();
    audit(folder.path(), 2);
    assert!(says("unjudged"));
}

#[test]
fn the_page_says_what_was_not_seen_and_what_the_verdict_means() {
    let folder = tempdir().unwrap();
    for (i, trace) in dead_relay().iter().enumerate().filter(|(i, _)| *i != 1) {
        fs::write(folder.path().join(format!("{i}.jsonl")), trace).unwrap();
    }
    audit(folder.path(), 0);
    let script =
        r##"return [texts("#unseen li"), texts("#meaning")[0].includes("does not mean")]"##;
    let line = "not seen: routes lead through untraced nodes: 10.0.0.2";
    assert_eq!(
        visit(&folder.path().join("page.html"), script),
        json!([[line], true])
    );
}
