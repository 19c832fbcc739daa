//! The state file: what a node must remember for its restart to be safe.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use aodv_trace::{Boot, SavedRoute, Start};
use aodv_wire::SeqNo;
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::store::Store;

const NAME: &str = "state";

/// Numbers reserved by one write. At the rate limit of 10 RREQs a second, that lasts 109 minutes.
const BLOCK: u32 = 65_536;

/// How long a failed write is left before the next try.
const RETRY: Duration = Duration::from_secs(10);

#[derive(Debug, Default, Serialize, Deserialize)]
struct Stored {
    /// The node stopped, and `routes` is its table.
    clean: bool,
    /// No message has carried a later number.
    seq: SeqNo,
    rreq_id: u32,
    routes: Vec<SavedRoute>,
}

/// Keeps the stored numbers ahead of those in use.
pub(crate) struct State {
    store: Rc<Store>,
    /// The last sequence number and RREQ ID of the blocks on disk.
    reserved: Option<(SeqNo, u32)>,
    failed: Option<Instant>,
}

impl State {
    /// Reads how the last run ended. Writes nothing.
    pub(crate) fn load(store: Rc<Store>, uptime_us: u64) -> (Self, Start) {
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
        let state = Self {
            store,
            reserved: None,
            failed: None,
        };
        (state, start)
    }

    /// Call before a message with these numbers leaves. The first call marks the node as running.
    pub(crate) fn reserve(&mut self, seq: SeqNo, rreq_id: u32) -> Result<()> {
        // The own number jumps when a RREQ asks for a later one, and both wrap.
        let within = |number: u32, last: u32| last.wrapping_sub(number) <= BLOCK;
        let covered = self.reserved.is_some_and(|(last_seq, last_id)| {
            within(seq.get(), last_seq.get()) && within(rreq_id, last_id)
        });
        if covered || self.failed.is_some_and(|at| at.elapsed() < RETRY) {
            return Ok(());
        }
        let stored = Stored {
            seq: SeqNo::new(seq.get().wrapping_add(BLOCK)),
            rreq_id: rreq_id.wrapping_add(BLOCK),
            ..Stored::default()
        };
        let written = self.store.save(NAME, &stored);
        self.failed = written.is_err().then(Instant::now);
        written?;
        self.reserved = Some((stored.seq, stored.rreq_id));
        Ok(())
    }

    /// Records a stop. Without `routes`, the next start keeps the quiet period.
    pub(crate) fn close(
        &self,
        seq: SeqNo,
        rreq_id: u32,
        routes: Option<Vec<SavedRoute>>,
    ) -> Result<()> {
        let stored = Stored {
            clean: routes.is_some(),
            seq,
            rreq_id,
            routes: routes.unwrap_or_default(),
        };
        self.store.save(NAME, &stored)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::MetadataExt;

    use super::*;

    const SAMPLE: &[u8] = include_bytes!("../../tests/samples/state-v1.json");

    fn store() -> (tempfile::TempDir, Rc<Store>) {
        let dir = tempfile::tempdir().unwrap();
        let store = Rc::new(Store::open(dir.path()).unwrap());
        (dir, store)
    }

    fn restart(store: &Rc<Store>) -> Start {
        State::load(store.clone(), 0).1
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
        let (mut state, _) = State::load(store.clone(), 0);
        for number in [0, BLOCK, BLOCK + 1, 1 << 31, u32::MAX - 5, 3, 2 * BLOCK] {
            state.reserve(SeqNo::new(number), number).unwrap();
            let start = restart(&store);
            assert_eq!(start.boot, Boot::Crash);
            assert!(!SeqNo::new(number).is_newer_than(start.seq), "{number}");
            assert!(start.rreq_id.wrapping_sub(number) <= BLOCK, "{number}");
        }
    }

    #[test]
    fn numbers_within_a_block_cost_no_write() {
        let (_dir, store) = store();
        let (mut state, _) = State::load(store.clone(), 0);
        let mut inode_after = |number| {
            state.reserve(SeqNo::new(number), number).unwrap();
            fs::metadata(store.path(NAME)).unwrap().ino()
        };
        let first = inode_after(0);
        assert_eq!(inode_after(BLOCK), first);
        assert_ne!(inode_after(BLOCK + 1), first);
    }

    #[test]
    fn a_stop_is_clean_only_with_its_table() {
        let (_dir, store) = store();
        let (state, _) = State::load(store.clone(), 0);
        for (routes, boot) in [(Some(Vec::new()), Boot::Clean), (None, Boot::Crash)] {
            state.close(SeqNo::new(7), 3, routes).unwrap();
            assert_eq!(restart(&store), Start::new(boot, 0, SeqNo::new(7), 3));
        }
    }
}
