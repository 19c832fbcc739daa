//! Times a full audit of a long capture against tshark printing its AODV fields.
//!
//! `cargo bench -p aodv-audit --bench capture [-- FILE.pcap]` repeats a little-endian pcap file, by
//! default two of the tests', with and without the frames that are not AODV. It needs tshark and
//! GNU time.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::process::{Command, Stdio};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const AUDIT: &str = env!("CARGO_BIN_EXE_aodv-audit");
const FRAMES: usize = 200_000;
const FIELDS: &str = "type flags hopcount rreq_id dest_ip dest_seqno orig_ip orig_seqno lifetime";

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

/// The processor time in seconds, and the peak memory in MiB.
fn measure(words: &[&str]) -> Result<(f64, f64)> {
    let mut time = Command::new("time");
    time.args(["-f", "%U %S %M %x"]).args(words);
    let stderr = String::from_utf8(time.stdout(Stdio::null()).output()?.stderr)?;
    let figures = stderr.lines().last().unwrap_or_default().split(' ');
    match figures.map(str::parse::<f64>).collect::<Vec<_>>()[..] {
        [Ok(user), Ok(system), Ok(kib), Ok(0.0 | 1.0)] => Ok((user + system, kib / 1024.0)),
        _ => Err(format!("{} failed: {stderr}", words[0]).into()),
    }
}

fn compare(name: &str, head: &[u8], records: &[(u64, &[u8])]) -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    let path = file
        .path()
        .to_str()
        .ok_or("the temporary folder has no plain name")?;
    repeat(head, records, FRAMES, path)?;
    let fields: Vec<_> = FIELDS.split(' ').map(|f| format!("-eaodv.{f}")).collect();
    let mut tshark = vec!["tshark", "-n", "-r", path, "-Y", "aodv", "-T", "fields"];
    tshark.extend(fields.iter().map(String::as_str));
    let ((ours, memory), (theirs, _)) = (measure(&[AUDIT, path])?, measure(&tshark)?);
    repeat(head, records, 5 * FRAMES, path)?;
    println!(
        "{name}: {FRAMES} frames in {ours:.2} s, tshark {theirs:.2} s, {:.1} times as fast; \
         {memory:.1} MiB, and {:.1} MiB for five times the frames",
        theirs / ours,
        measure(&[AUDIT, path])?.1,
    );
    Ok(())
}

fn main() -> Result<()> {
    let mut paths: Vec<_> = std::env::args()
        .skip(1)
        .filter(|a| a != "--bench")
        .collect();
    if paths.is_empty() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/capture/ns3");
        paths.extend(
            ["diamond-radiotap", "chain-ethernet"].map(|n| format!("{folder}/{n}.pcap.gz")),
        );
    }
    for path in &paths {
        let (file, name) = (read(path)?, path.rsplit('/').next().unwrap_or(path));
        let (mut records, aodv) = (records(&file), aodv_frames(path)?);
        compare(name, &file[..24], &records)?;
        records.retain(|(number, _)| aodv.contains(number));
        compare(&format!("{name}, AODV only"), &file[..24], &records)?;
    }
    Ok(())
}
