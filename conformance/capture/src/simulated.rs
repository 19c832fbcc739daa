//! Judges the text traces of NS-2 and ns-3. Each holds every node's own view, on one clock.

mod dialect;
mod file;
mod network;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::path::{Path, PathBuf};

use aodv_ascii::Format;
use aodv_findings::Error;
pub(crate) use dialect::reword;
use file::File;
use network::Network;

use crate::feed::Feed;
use crate::inputs::Source;
use crate::outcome::Outcome;

/// The time that is put between two networks, so that a report has one clock.
const PAUSE_US: i64 = 60_000_000;

/// Where the audit stands when it comes to these files.
pub(crate) struct Start {
    /// The index of the first among all files.
    pub(crate) lane: usize,
    /// The latest time so far, if anything came before.
    pub(crate) t_us: Option<i64>,
    /// How many bytes have been read, and how many there are in all.
    pub(crate) progress: (u64, u64),
}

/// A file is a run of its own, but for those that ns-3 names for a device, which share a prefix.
fn runs(files: &[(Source, Format)]) -> impl Iterator<Item = Vec<usize>> {
    let mut runs = BTreeMap::<(PathBuf, bool), Vec<usize>>::new();
    for (index, (source, format)) in files.iter().enumerate() {
        let path = Path::new(&source.name);
        let mut parts = source.name.rsplitn(3, '-');
        let key = match (parts.next(), parts.nth(1)) {
            (Some(last), Some(prefix))
                if *format == Format::Ns3 && aodv_ascii::node_of_file(path).is_some() =>
            {
                (prefix.into(), last.starts_with('i'))
            }
            _ => (path.into(), false),
        };
        runs.entry(key).or_default().push(index);
    }
    runs.into_values()
}

/// Gives an outcome for each file.
pub(crate) fn judge(
    sources: &[(Source, Format)],
    mut start: Start,
    feed: &mut Feed,
) -> Result<Vec<Outcome>, Error> {
    let mut outcomes = BTreeMap::new();
    for run in runs(sources) {
        let shift_us = start.t_us.map_or(0, |t_us| t_us + PAUSE_US);
        let open = |&index: &usize| File::open(&sources[index], start.lane + index, shift_us);
        let mut files = run.iter().map(open).collect::<Result<Vec<_>, _>>()?;
        start.t_us = Some(judge_run(&mut files, start.progress, feed)?.max(shift_us));
        start.progress.0 += run.iter().map(|&index| sources[index].0.len()).sum::<u64>();
        outcomes.extend(run.into_iter().zip(files.into_iter().map(File::outcome)));
    }
    Ok(outcomes.into_values().collect())
}

/// Gives the time of the last event.
fn judge_run(files: &mut [File], (done, total): (u64, u64), feed: &mut Feed) -> Result<i64, Error> {
    let format = files[0].format;
    feed.begin_network(dialect::unchecked(format));
    let (mut network, mut now_us, mut count) = (Network::new(format), 0, 0_u64);
    let first = |(index, file): (usize, &mut File)| Some(Reverse((file.advance()?, index)));
    let mut due: BinaryHeap<_> = files.iter_mut().enumerate().filter_map(first).collect();
    while let Some(Reverse((t_us, index))) = due.pop() {
        let file = &mut files[index];
        if file.take_restart() {
            feed.begin_network(dialect::unchecked(format));
            network = Network::new(format);
        }
        now_us = t_us.max(now_us);
        network.take(file, now_us, feed)?;
        due.extend(file.advance().map(|t_us| Reverse((t_us, index))));
        count += 1;
        if count.is_multiple_of(1 << 16) {
            let read = files.iter().map(File::bytes_read).sum::<u64>();
            feed.observer.progress(done + read, total);
        }
    }
    Ok(now_us)
}
