//! Queues steps for the trace. A thread does the writing, so no disk can hold up a step.
//!
//! Steps that cannot be written or queued are lost, and so are all after them
//! until a header with a snapshot lets an audit go on.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, mem, thread};

use anyhow::{Context, Result};
use aodv_trace::{Header, Step};

use super::trace_file::TraceFile;
use crate::config::Rotation;

/// Steps wait this long for others, so that waking the thread does not slow a search.
const LINGER: Duration = Duration::from_millis(10);
/// Steps of more than this many bytes in all go to the thread at once.
const CHUNK: usize = 64 << 10;
/// What is kept of a buffer that a burst has enlarged.
const SPARE: usize = 4 << 10;
/// Bytes that may wait for the disk.
const MAX_QUEUED: usize = 2 << 20;
/// The least time between two attempts to go on after a loss.
const RETRY: Duration = Duration::from_secs(1);
/// For how long a start or a stop waits for the disk.
const DISK_TIMEOUT: Duration = Duration::from_secs(2);

enum Job {
    /// With `Some(files)`, the trace is first rotated, keeping that many.
    Header(Box<Header>, Option<u32>),
    Steps(Vec<u8>),
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    /// The bytes of the steps among them.
    bytes: usize,
    busy: bool,
    closed: bool,
    /// The first failure since the recorder last looked.
    error: Option<io::Error>,
    /// The size of the file after the last job.
    size: u64,
    /// A buffer to use again. Those that the thread freed would pile up in its allocator's cache.
    spare: Vec<u8>,
}

impl Queue {
    fn take_steps(&mut self, steps: &mut Vec<u8>) {
        self.bytes += steps.len();
        match self.jobs.back_mut() {
            Some(Job::Steps(last)) if last.len() < CHUNK => last.append(steps),
            _ => {
                let full = mem::replace(steps, mem::take(&mut self.spare));
                self.jobs.push_back(Job::Steps(full));
            }
        }
    }
}

#[derive(Default)]
struct Shared(Mutex<Queue>, Condvar);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Counts the bytes that are written to it.
struct ByteCounter(u64);

impl io::Write for ByteCounter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) struct Recorder {
    shared: Arc<Shared>,
    steps: Vec<u8>,
    /// When `steps` go to the thread.
    due: Option<Instant>,
    /// While there is a gap: when to try to end it.
    resume_at: Option<Instant>,
    error: Option<io::Error>,
    rotates: bool,
    /// The size of the file once all is written.
    size: u64,
    /// The file is not rotated below this size.
    least_size: u64,
}

impl Recorder {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file =
            TraceFile::open(path).with_context(|| format!("cannot use the trace file {path:?}"))?;
        let recorder = Self {
            shared: Arc::default(),
            steps: Vec::new(),
            due: None,
            // Nothing can be recorded before a header.
            resume_at: Some(Instant::now()),
            error: None,
            rotates: file.rotates(),
            size: file.size(),
            least_size: 0,
        };
        let shared = recorder.shared.clone();
        shared.lock().size = recorder.size;
        let writer = thread::Builder::new().name("trace".into());
        writer
            .spawn(move || write(&shared, file))
            .context("cannot start a thread for the trace")?;
        Ok(recorder)
    }

    /// Whether the next thing to record is a header with a snapshot.
    pub(crate) fn wants_snapshot(&mut self, rotation: Rotation) -> bool {
        let Some(at) = self.resume_at else {
            return self.is_full(rotation);
        };
        let queue = self.shared.lock();
        self.size = queue.size;
        at <= Instant::now() && queue.jobs.is_empty() && !queue.busy
    }

    /// Has the next `wants_snapshot` try at once to end a gap.
    pub(crate) fn retry_now(&mut self) {
        self.resume_at = self.resume_at.map(|_| Instant::now());
    }

    /// The limit leaves room for the steps that come before the next check.
    fn is_full(&self, Rotation { bytes, .. }: Rotation) -> bool {
        let limit = bytes - (bytes / 4).min(CHUNK as u64);
        self.rotates && self.size >= limit.max(self.least_size)
    }

    /// Starts a run, or goes on with one: in a new file if this one is full.
    pub(crate) fn begin(&mut self, header: Header, rotation: Rotation) {
        self.hand_over();
        // Only its length is taken here: the JSON of a full table would be our largest allocation.
        let mut length = ByteCounter(0);
        if let Err(error) = header.write_to(&mut length as &mut dyn io::Write) {
            return self.fail(error);
        }
        let (rotate, length) = (self.is_full(rotation), length.0);
        if rotate {
            // A snapshot that fills a file must not be followed by another at once.
            (self.size, self.least_size) = (0, 2 * length);
        }
        self.size += length;
        self.resume_at = None;
        self.shared
            .lock()
            .jobs
            .push_back(Job::Header(header.into(), rotate.then_some(rotation.files)));
        self.shared.1.notify_all();
    }

    pub(crate) fn record(&mut self, step: &Step) {
        if self.resume_at.is_some() {
            return;
        }
        let before = self.steps.len();
        if let Err(error) = step.write_to(&mut self.steps) {
            return self.fail(error);
        }
        self.size += (self.steps.len() - before) as u64;
        self.due.get_or_insert_with(|| Instant::now() + LINGER);
        if self.steps.len() > CHUNK {
            self.hand_over();
        }
    }

    /// When to call `flush`.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.due
    }

    /// Hands over the steps that have waited. An error tells of earlier ones that were lost.
    pub(crate) fn flush(&mut self) -> io::Result<()> {
        if self.due.is_none_or(|due| due <= Instant::now()) {
            self.hand_over();
        }
        self.error.take().map_or(Ok(()), Err)
    }

    fn hand_over(&mut self) {
        self.due = None;
        let mut queue = self.shared.lock();
        let full = queue.bytes > MAX_QUEUED && !self.steps.is_empty();
        let error = queue
            .error
            .take()
            .or_else(|| full.then(|| io::Error::other("the disk is too slow")));
        if error.is_none() && !self.steps.is_empty() {
            queue.take_steps(&mut self.steps);
            self.shared.1.notify_all();
        }
        drop(queue);
        if let Some(error) = error {
            self.fail(error);
        }
    }

    fn fail(&mut self, error: io::Error) {
        self.steps = Vec::new();
        self.resume_at = Some(Instant::now() + RETRY);
        self.error = Some(error);
    }

    /// Waits a short while for all to be written.
    pub(crate) fn sync(&mut self) -> io::Result<()> {
        self.hand_over();
        self.wait_while(|queue| queue.busy || !queue.jobs.is_empty());
        self.flush()
    }

    fn wait_while(&self, condition: impl FnMut(&mut Queue) -> bool) {
        drop(
            self.shared
                .1
                .wait_timeout_while(self.shared.lock(), DISK_TIMEOUT, condition),
        );
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.hand_over();
        self.shared.lock().closed = true;
        self.shared.1.notify_all();
        self.wait_while(|queue| queue.closed);
    }
}

/// The thread. It clears `closed` once the file is closed.
fn write(shared: &Shared, mut file: TraceFile) {
    let mut in_gap = false;
    while let Some(job) = next_job(shared) {
        let result = match &job {
            Job::Header(header, keep) => {
                in_gap = false;
                keep.map_or(Ok(()), |files| file.rotate(files))
                    .and_then(|()| file.append(|sink| header.write_to(sink)))
            }
            Job::Steps(_) if in_gap => Ok(()),
            Job::Steps(lines) => file.append(|sink| sink.write_all(lines)),
        };
        in_gap |= result.is_err();
        let size = file.size();
        let mut queue = shared.lock();
        queue.error = queue.error.take().or(result.err());
        (queue.size, queue.busy) = (size, false);
        if let Job::Steps(mut lines) = job {
            lines.clear();
            lines.shrink_to(SPARE);
            queue.spare = lines;
        }
        shared.1.notify_all();
    }
    drop(file);
    shared.lock().closed = false;
    shared.1.notify_all();
}

fn next_job(shared: &Shared) -> Option<Job> {
    let idle = |queue: &mut Queue| queue.jobs.is_empty() && !queue.closed;
    let mut queue = shared.1.wait_while(shared.lock(), idle).ok()?;
    let job = queue.jobs.pop_front()?;
    if let Job::Steps(lines) = &job {
        queue.bytes -= lines.len();
    }
    queue.busy = true;
    Some(job)
}
