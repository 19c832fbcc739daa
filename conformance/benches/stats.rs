//! Times `stats` against mawk's delivery ratio, on a gigabyte of each of NS-2's formats, and on a tenth.
//!
//! `cargo bench -p aodv-audit --bench stats` needs NS-2, mawk, GNU time, and 1 GB in the temporary folder.

mod measure;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use aodv_ascii::scenarios::Run;
use measure::{AUDIT, Result, median, word};

const SECONDS: u64 = 60;
const SCENARIO: &str = "shape field nodes 30 side 900 speed 10 flows 8 rate 8";

/// More than the packets of one run.
const ID_STRIDE: u64 = 100_000;

/// Repeats a run until the file has this size, each time later and with new packet numbers.
fn lengthen(trace: &str, (time, id): (usize, &str), to: &Path, bytes: usize) -> Result<()> {
    let lines = Vec::from_iter(trace.lines().filter(|line| !line.starts_with('M')));
    let mut sink = BufWriter::new(File::create(to)?);
    for round in 0..bytes.div_ceil(trace.len()) as u64 {
        for line in &lines {
            let mut words = Vec::from_iter(line.split(' '));
            let (whole, part) = words[time].split_once('.').ok_or("a line has no time")?;
            let later = format!("{}.{part}", whole.parse::<u64>()? + round * SECONDS);
            words[time] = &later;
            let mut fresh = String::new();
            if let Some(kind) = words.iter().position(|word| *word == "cbr") {
                let at = words
                    .iter()
                    .position(|word| *word == id)
                    .map_or(kind - 1, |tag| tag + 1);
                fresh += &(words[at].parse::<u64>()? + round * ID_STRIDE).to_string();
                words[at] = &fresh;
            }
            writeln!(sink, "{}", words.join(" "))?;
        }
    }
    Ok(sink.flush()?)
}

fn main() -> Result<()> {
    let cases = [
        ("old", "ON", 1, 4),
        ("old", "OFF", 1, 4),
        ("new", "ON", 2, 19),
    ];
    for (format, mac, time, layer) in cases {
        let run = Run::ns2(&format!(
            "{SCENARIO} seconds {SECONDS} format {format} mac {mac}"
        ));
        let (trace, long) = (fs::read_to_string(run.file("run.tr"))?, run.file("long.tr"));
        let ratio = format!(
            r#"${layer} == "AGT" {{ count[$1]++ }} END {{ print count["r"] / count["s"] }}"#
        );
        lengthen(&trace, (time, "-Ii"), &long, 100_000_000)?;
        let tenth = median(1, &[AUDIT, "stats", word(&long)?])?;
        lengthen(&trace, (time, "-Ii"), &long, 1_000_000_000)?;
        let ours = median(3, &[AUDIT, "stats", word(&long)?])?;
        let mawk = median(3, &["mawk", &ratio, word(&long)?])?;
        println!(
            "{format} format, MAC {mac}: {:.2} s against mawk's {:.2} s, {:.1} times as fast; {:.1} MiB, and {:.1} for a tenth",
            ours.seconds,
            mawk.seconds,
            mawk.seconds / ours.seconds,
            ours.mib,
            tenth.mib,
        );
    }
    Ok(())
}
