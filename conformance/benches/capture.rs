//! Times a full audit of a long capture against tshark printing its AODV fields.
//!
//! `cargo bench -p aodv-audit --bench capture [-- FILE.pcap]` repeats a little-endian pcap file, with
//! and without the frames that are not AODV. By default it takes one of the tests' for each kind of
//! traffic. It needs tshark and GNU time.

mod measure;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::process::Command;

use measure::{AUDIT, Result, median};

const FRAMES: usize = 100_000;
const FIELDS: &str = "type flags hopcount rreq_id dest_ip dest_seqno orig_ip orig_seqno lifetime";

/// Each kind of traffic, its sample, and whether frames other than AODV stay in.
const KINDS: [(&str, &str, bool); 5] = [
    ("Radiotap with data traffic", "diamond-radiotap", true),
    ("AODV only, mostly hellos", "chain-ethernet", false),
    ("AODV only, half RREQs", "grid", false),
    ("AODV only, a mobile network", "mobile-13", false),
    (
        "AODV only, a mobile network in a storm of RERRs",
        "mobile-errors",
        false,
    ),
];

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

fn read(path: &str) -> Result<Vec<u8>> {
    let mut file = fs::read(path)?;
    if path.ends_with(".gz") {
        let packed = std::mem::take(&mut file);
        flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut file)?;
    }
    Ok(file)
}

/// The records with their numbers.
fn records(file: &[u8]) -> Vec<(u64, &[u8])> {
    let mut rest = &file[24..];
    let next = || rest.split_off(..16 + word(rest.get(..16)?, 8) as usize);
    (1..).zip(std::iter::from_fn(next)).collect()
}

fn aodv_frames(path: &str) -> Result<BTreeSet<u64>> {
    let lines = Command::new(AUDIT).args(["decode", path]).output()?.stdout;
    let lines = serde_json::Deserializer::from_slice(&lines).into_iter::<serde_json::Value>();
    Ok(lines
        .filter_map(|line| line.ok()?["frame"].as_u64())
        .collect())
}

/// Writes the records again and again, each time a minute after the last.
fn repeat(head: &[u8], records: &[(u64, &[u8])], frames: usize, path: &str) -> Result<()> {
    let period = word(records[records.len() - 1].1, 0) - word(records[0].1, 0) + 60;
    let mut file = BufWriter::new(File::create(path)?);
    file.write_all(head)?;
    for (n, (_, record)) in records.iter().cycle().take(frames).enumerate() {
        let seconds = word(record, 0) + period * (n / records.len()) as u32;
        file.write_all(&[&seconds.to_le_bytes(), &record[4..]].concat())?;
    }
    Ok(file.flush()?)
}

fn compare(name: &str, sample: &str, with_data: bool) -> Result<()> {
    let (sample, aodv) = (read(sample)?, aodv_frames(sample)?);
    let (head, mut records) = (&sample[..24], records(&sample));
    records.retain(|(number, _)| with_data || aodv.contains(number));
    let file = tempfile::NamedTempFile::new()?;
    let path = measure::word(file.path())?;
    repeat(head, &records, FRAMES, path)?;
    let fields: Vec<_> = FIELDS.split(' ').map(|f| format!("-eaodv.{f}")).collect();
    let mut tshark = vec!["tshark", "-n", "-r", path, "-Y", "aodv", "-T", "fields"];
    tshark.extend(fields.iter().map(String::as_str));
    let (ours, theirs) = (median(5, &[AUDIT, path])?, median(3, &tshark)?);
    repeat(head, &records, 10 * FRAMES, path)?;
    println!(
        "{name}: {FRAMES} frames in {:.2} s, tshark {:.2} s, {:.1} times as fast; \
         {:.1} MiB, and {:.1} MiB for ten times the frames",
        ours.seconds,
        theirs.seconds,
        theirs.seconds / ours.seconds,
        ours.mib,
        median(1, &[AUDIT, path])?.mib,
    );
    Ok(())
}

fn main() -> Result<()> {
    let paths: Vec<_> = std::env::args()
        .skip(1)
        .filter(|a| a != "--bench")
        .collect();
    for path in &paths {
        compare(path, path, true)?;
        compare(&format!("{path}, AODV only"), path, false)?;
    }
    if paths.is_empty() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/capture/ns3");
        for (name, sample, with_data) in KINDS {
            compare(name, &format!("{folder}/{sample}.pcap.gz"), with_data)?;
        }
    }
    Ok(())
}
