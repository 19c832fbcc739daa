//! `--follow`: audits traces while they are written, until a signal comes.
//!
//! Each file is audited by itself, a line at a time. `across` adds the checks that span nodes.

mod across;
mod console;
mod tail;
mod watch;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use across::Across;
use aodv_findings::{Coverage, Error, Verdict};
use aodv_replay::{Auditor, Options};
use console::{Console, Totals};
use signal_hook::consts::{SIGINT, SIGTERM};
use watch::Watch;

use crate::output::{Format, complain};

/// Polling works on every system and file system, and at this rate costs next to nothing.
const INTERVAL: Duration = Duration::from_millis(200);

/// How long after a signal the audit may take to catch up, and again to look for loops.
const GRACE: Duration = Duration::from_secs(10);

/// Each holds a descriptor and a copy of the specification.
const MAX_FILES: usize = 256;

struct Follow<'a> {
    paths: &'a [PathBuf],
    options: &'a Options,
    /// The paths at which there has been no file yet.
    awaited: BTreeSet<&'a PathBuf>,
    watches: BTreeMap<PathBuf, Watch>,
    across: Across,
    console: Console,
}

pub(crate) fn follow(paths: &[PathBuf], options: &Options, format: Format) -> Verdict {
    let mut follow = Follow {
        paths,
        options,
        awaited: paths.iter().collect(),
        watches: BTreeMap::new(),
        across: Across::new(options),
        console: Console::new(format),
    };
    if let Err(error) = follow.run() {
        follow.console.unjudged(error);
    }
    follow.conclude()
}

impl Follow<'_> {
    fn run(&mut self) -> Result<(), Error> {
        let signalled = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, signalled.clone()).map_err(Error::new)?;
        }
        if self.paths.iter().any(|path| path == "-") {
            return Err(Error::new("--follow needs files: copy the stream to one"));
        }
        // A mistake in the specification shows now, and not when a file appears.
        Auditor::new(self.options)?;
        self.poll()?;
        for path in &self.awaited {
            complain(format_args!("waiting for {}", path.display()));
        }
        let mut deadline = None;
        while !self.console.closed {
            if signalled.load(Ordering::Relaxed) {
                deadline.get_or_insert_with(|| Instant::now() + GRACE);
            }
            match (self.poll()?, deadline) {
                (false, None) => thread::sleep(INTERVAL),
                (false, Some(_)) => break,
                (true, Some(end)) if Instant::now() > end => {
                    complain(format_args!(
                        "the audit was behind, and the latest steps are left out"
                    ));
                    break;
                }
                (true, _) => {}
            }
        }
        if !self.console.closed {
            let (files, end) = (self.audited_files(), Instant::now() + GRACE);
            self.across.finish(files, end, &mut self.console);
        }
        match self.awaited.first() {
            Some(path) => Err(Error::at(path.display(), "no trace appeared there")),
            None => Ok(()),
        }
    }

    /// Gives each file a turn, and says whether any had something new.
    fn poll(&mut self) -> Result<bool, Error> {
        for path in self.paths {
            for file in files_at(path).map_err(|why| Error::at(path.display(), why))? {
                self.add(&file)?;
                self.awaited.remove(path);
            }
        }
        let mut busy = false;
        for watch in self.watches.values_mut() {
            busy |= watch.poll(&mut self.console)?;
        }
        if self.across.is_due(busy, &mut self.console) {
            self.across.start(self.audited_files());
        }
        Ok(busy)
    }

    /// For each trace that an audit can open as it is now, its files.
    fn audited_files(&self) -> Vec<Vec<PathBuf>> {
        self.watches.values().filter_map(Watch::files).collect()
    }

    fn add(&mut self, file: &Path) -> Result<(), Error> {
        let key = path::absolute(file).map_err(|why| Error::at(file.display(), why))?;
        if !self.watches.contains_key(&key) {
            if self.watches.len() == MAX_FILES {
                return Err(Error::new(format!(
                    "--follow takes at most {MAX_FILES} files"
                )));
            }
            self.watches.insert(key, Watch::new(file, self.options)?);
        }
        Ok(())
    }

    fn conclude(mut self) -> Verdict {
        let (mut total, mut union) = (Totals::default(), BTreeMap::<u32, Coverage>::new());
        for watch in self.watches.into_values() {
            match watch.finish(&mut self.console) {
                Ok((totals, coverage)) => {
                    total.nodes.extend(totals.nodes);
                    (total.runs, total.steps) =
                        (total.runs + totals.runs, total.steps + totals.steps);
                    for (revision, coverage) in coverage {
                        union
                            .entry(revision)
                            .and_modify(|known| known.unite(&coverage))
                            .or_insert(coverage);
                    }
                }
                Err(error) => self.console.unjudged(error),
            }
        }
        let coverage = (!union.is_empty()).then(|| union.into_values().sum());
        self.console.conclude(&total, coverage.as_ref())
    }
}

/// The file at `path` if it is there, or the folder's files that end in `.jsonl`.
fn files_at(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(Vec::from_iter(path.try_exists()?.then(|| path.to_owned())));
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        let file = entry?.path();
        if file.extension().is_some_and(|ext| ext == "jsonl") && file.is_file() {
            files.push(file);
        }
    }
    Ok(files)
}
