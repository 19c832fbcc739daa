//! The state file: what a node must remember for its restart to be safe.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{Result, anyhow};
use aodv_trace::{Boot, SavedRoute, Start};
use aodv_wire::SeqNo;
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::store::Store;

const NAME: &str = "state";

/// Numbers reserved by one write. At the rate limit of 10 RREQs a second, that lasts 109 minutes.
/// The next write starts when half are left.
const BLOCK: u32 = 65_536;

/// The wait after a failed write.
const RETRY: Duration = Duration::from_secs(10);

/// For how long a message waits for its number to be on the disk. Only a number that has jumped
/// past the reserved block has to wait.
const DISK_TIMEOUT: Duration = Duration::from_millis(50);

#[derive(Debug, Default, Serialize, Deserialize)]
struct Stored {
    /// The node stopped, and `routes` is its table.
    clean: bool,
    /// No message has carried a later number.
    seq: SeqNo,
    rreq_id: u32,
    routes: Vec<SavedRoute>,
}

/// A sequence number and a RREQ ID.
type Numbers = [u32; 2];

/// Keeps the stored numbers ahead of those in use.
pub(crate) struct State {
    store: Arc<Store>,
    /// The last numbers of the blocks on disk.
    reserved: Option<Numbers>,
    /// A thread's outcome, while it writes the next blocks.
    writing: Option<Receiver<Result<Numbers>>>,
    failed: Option<Instant>,
    boot: Option<Boot>,
    ran_before: bool,
}

impl State {
    pub(crate) fn new(store: Arc<Store>) -> Self {
        Self {
            store,
            reserved: None,
            writing: None,
            failed: None,
            boot: None,
            ran_before: false,
        }
    }

    /// If a daemon is known to have run here in this boot, a missing file has been lost.
    pub(crate) fn ran_before(mut self, ran_before: bool) -> Self {
        self.ran_before = ran_before;
        self
    }

    /// Reads how the last run ended, and marks the node as running.
    pub(crate) fn begin(&mut self, uptime_us: u64) -> Result<Start> {
        let mut start = load(&self.store, uptime_us);
        if start.boot == Boot::Fresh && self.ran_before {
            let path = self.store.path(NAME);
            warn!("the state file {path:?} of an earlier run is missing; treating that as a crash");
            start.boot = Boot::Crash;
        }
        self.boot = Some(start.boot);
        match write_blocks(&self.store, [start.seq.get(), start.rreq_id]) {
            Ok(last) => self.reserved = Some(last),
            // A record of a clean stop must not outlive this run.
            Err(error) if is_full(&error) && self.store.truncate(NAME).is_ok() => {
                warn!("{error:#}; after a crash, our numbers will be lost");
                self.failed = Some(Instant::now());
            }
            Err(error) => return Err(error),
        }
        Ok(start)
    }

    /// How the last run ended, once `begin` has read that.
    pub(crate) fn boot(&self) -> Option<Boot> {
        self.boot
    }

    /// Call before a message with these numbers leaves. The error may be an earlier call's.
    pub(crate) fn reserve(&mut self, seq: SeqNo, rreq_id: u32) -> Result<()> {
        let numbers = [seq.get(), rreq_id];
        self.collect(Duration::ZERO)?;
        let resting = self.failed.is_some_and(|at| at.elapsed() < RETRY);
        if self.writing.is_some() || resting || self.covers(numbers, BLOCK / 2) {
            return Ok(());
        }
        let (store, (sender, receiver)) = (self.store.clone(), mpsc::channel());
        self.writing = Some(receiver);
        // If there is no thread to be had, the sender is dropped, and `collect` says so.
        let _ = thread::Builder::new().spawn(move || sender.send(write_blocks(&store, numbers)));
        self.collect(if self.covers(numbers, 0) {
            Duration::ZERO
        } else {
            DISK_TIMEOUT
        })
    }

    /// Whether both numbers are in the blocks on disk, with `margin` to spare. Both wrap, and the
    /// sequence number jumps when a RREQ asks for a later one.
    fn covers(&self, numbers: Numbers, margin: u32) -> bool {
        let within =
            |(last, number): (u32, u32)| (margin..=BLOCK).contains(&last.wrapping_sub(number));
        self.reserved
            .is_some_and(|last| last.into_iter().zip(numbers).all(within))
    }

    fn collect(&mut self, timeout: Duration) -> Result<()> {
        let written = match self
            .writing
            .as_ref()
            .map(|thread| thread.recv_timeout(timeout))
        {
            None | Some(Err(RecvTimeoutError::Timeout)) => return Ok(()),
            Some(Err(_)) => Err(anyhow!("cannot start a thread to write the state")),
            Some(Ok(written)) => written,
        };
        (self.writing, self.failed) = (None, written.is_err().then(Instant::now));
        self.reserved = Some(written?);
        Ok(())
    }

    /// Records a stop. Without `routes`, the next start keeps the quiet period.
    pub(crate) fn close(
        &mut self,
        seq: SeqNo,
        rreq_id: u32,
        routes: Option<Vec<SavedRoute>>,
    ) -> Result<()> {
        // Whatever became of that write, this one replaces it.
        let _ = self.collect(Duration::MAX);
        let stored = Stored {
            clean: routes.is_some(),
            seq,
            rreq_id,
            routes: routes.unwrap_or_default(),
        };
        self.store.save(NAME, &stored)
    }
}

fn load(store: &Store, uptime_us: u64) -> Start {
    let (boot, stored) = match store.load::<Stored>(NAME) {
        Ok(None) => (Boot::Fresh, Stored::default()),
        Ok(Some(stored)) if stored.clean => (Boot::Clean, stored),
        Ok(Some(stored)) => (Boot::Crash, stored),
        Err(error) => {
            let path = store.path(NAME);
            warn!("the state file {path:?} is damaged: {error:#}; treating that as a crash");
            (Boot::Crash, Stored::default())
        }
    };
    let mut start = Start::new(boot, uptime_us, stored.seq, stored.rreq_id);
    start.saved = stored.routes;
    start
}

/// Returns the last numbers of the blocks.
fn write_blocks(store: &Store, first: Numbers) -> Result<Numbers> {
    let last @ [seq, rreq_id] = first.map(|number| number.wrapping_add(BLOCK));
    let stored = Stored {
        seq: SeqNo::new(seq),
        rreq_id,
        ..Stored::default()
    };
    store.save(NAME, &stored).map(|()| last)
}

fn is_full(error: &anyhow::Error) -> bool {
    let kind = error.downcast_ref().map(io::Error::kind);
    matches!(
        kind,
        Some(io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
    )
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::MetadataExt;

    use super::*;

    const SAMPLE: &[u8] = include_bytes!("../../tests/samples/state-v1.json");

    fn store() -> (tempfile::TempDir, Arc<Store>) {
        let dir = tempfile::tempdir().unwrap();
        let store = Arc::new(Store::open(dir.path()).unwrap());
        (dir, store)
    }

    fn restart(store: &Arc<Store>) -> Start {
        load(store, 0)
    }

    #[test]
    fn a_file_of_version_1_is_read() {
        let (_dir, store) = store();
        assert_eq!(restart(&store).boot, Boot::Fresh);
        fs::write(store.path(NAME), SAMPLE).unwrap();
        let mut expected = Start::new(Boot::Clean, 0, SeqNo::new(41), 17);
        let (near, far) = ([10, 0, 0, 2].into(), [10, 0, 0, 3].into());
        expected.saved = vec![
            SavedRoute::new(near, None, 1, near),
            SavedRoute::new(far, Some(SeqNo::new(u32::MAX)), 2, near),
        ];
        assert_eq!(restart(&store), expected);
    }

    #[test]
    fn any_flipped_bit_or_cut_counts_as_a_crash() {
        let (_dir, store) = store();
        for at in 0..SAMPLE.trim_ascii_end().len() {
            let mut flipped = SAMPLE.to_vec();
            flipped[at] ^= 1;
            for damaged in [&flipped, &SAMPLE[..at]] {
                fs::write(store.path(NAME), damaged).unwrap();
                assert_eq!(restart(&store).boot, Boot::Crash, "byte {at}");
            }
        }
    }

    #[test]
    fn numbers_never_go_back_after_a_crash_even_across_jumps_and_rollover() {
        let (_dir, store) = store();
        let mut state = State::new(store.clone());
        for number in [0, BLOCK, BLOCK + 1, 1 << 31, u32::MAX - 5, 3, 2 * BLOCK] {
            state.reserve(SeqNo::new(number), number).unwrap();
            state.collect(Duration::MAX).unwrap();
            let start = restart(&store);
            assert_eq!(start.boot, Boot::Crash);
            assert!(!SeqNo::new(number).is_newer_than(start.seq), "{number}");
            assert!(start.rreq_id.wrapping_sub(number) <= BLOCK, "{number}");
        }
    }

    #[test]
    fn numbers_within_half_a_block_cost_no_write() {
        let (_dir, store) = store();
        let mut state = State::new(store.clone());
        let mut inode_after = |number| {
            state.reserve(SeqNo::new(number), number).unwrap();
            state.collect(Duration::MAX).unwrap();
            fs::metadata(store.path(NAME)).unwrap().ino()
        };
        let first = inode_after(0);
        assert_eq!(inode_after(BLOCK / 2), first);
        assert_ne!(inode_after(BLOCK / 2 + 1), first);
    }

    #[test]
    fn a_stop_is_clean_only_with_its_table() {
        let (_dir, store) = store();
        let mut state = State::new(store.clone());
        for (routes, boot) in [(Some(Vec::new()), Boot::Clean), (None, Boot::Crash)] {
            state.close(SeqNo::new(7), 3, routes).unwrap();
            assert_eq!(restart(&store), Start::new(boot, 0, SeqNo::new(7), 3));
        }
    }
}
