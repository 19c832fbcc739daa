//! Results as a table, and as JSON.

use std::fs;
use std::thread::available_parallelism;

use serde_json::{Value, json};

use super::results::{Results, Series, Spread, format_value};

pub(super) fn table(results: &Results) -> String {
    let row = |[subject, median, least, most, samples, ratio]: [&str; 6]| {
        let row = format!("  {subject:16}{median:>9}{least:>9}{most:>9}{samples:>9}{ratio:>14}");
        row.trim_end().to_owned()
    };
    let mut lines = vec![row([
        "",
        "median",
        "least",
        "most",
        "samples",
        "aodvd / this",
    ])];
    for group in results.series.chunk_by(|a, b| a.measure == b.measure) {
        lines.push(format!(
            "{} ({})",
            group[0].measure.title, group[0].measure.unit
        ));
        for series in group {
            let Spread {
                least,
                median,
                most,
            } = series.spread();
            lines.push(row([
                &series.subject.name(),
                &format_value(median),
                &format_value(least),
                &format_value(most),
                &series.samples.len().to_string(),
                &results.ratio(series).map(format_value).unwrap_or_default(),
            ]));
        }
    }
    lines.join("\n")
}

pub(super) fn json(results: &Results) -> Value {
    let mut all: Vec<&Series> = results.series.iter().collect();
    // Readers count on aodvd's results coming first.
    all.sort_by_key(|series| series.subject);
    let result = |series: &Series| {
        let spread = series.spread();
        json!({
            "benchmark": series.benchmark.name(),
            "name": series.measure.name,
            "subject": series.subject.name(),
            "unit": series.measure.unit,
            "median": spread.median,
            "min": spread.least,
            "max": spread.most,
            "ratio": results.ratio(series),
            "samples": series.samples,
        })
    };
    let all: Vec<Value> = all.into_iter().map(result).collect();
    json!({"format": "aodv-lab-bench", "version": 1, "machine": machine(), "results": all})
}

fn machine() -> Value {
    let read = |file| fs::read_to_string(file).unwrap_or_default();
    let processors = read("/proc/cpuinfo");
    let model = processors
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    json!({
        "processor": model.map(|(_, name)| name),
        "cores": available_parallelism().ok(),
        "kernel": read("/proc/sys/kernel/osrelease").trim(),
        "tcp_congestion_control": read("/proc/sys/net/ipv4/tcp_congestion_control").trim(),
    })
}
