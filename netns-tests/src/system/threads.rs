//! Scoped threads whose panics reach the caller.

use std::thread::{self, ScopedJoinHandle};
use std::{io, panic};

use anyhow::Result;

/// Runs `job` on a new thread. It may enter a namespace, since that affects no other thread.
pub(crate) fn on_thread<T: Send>(job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| join(thread::Builder::new().spawn_scoped(scope, job)?))
}

/// Does `job` for every item, each on its own thread.
pub(crate) fn in_parallel<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    job: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    thread::scope(|scope| {
        let start = |item| thread::Builder::new().spawn_scoped(scope, || job(item));
        let threads = items
            .into_iter()
            .map(start)
            .collect::<io::Result<Vec<_>>>()?;
        threads.into_iter().map(join).collect()
    })
}

/// Joins a thread, and passes its panic on.
pub(crate) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread
        .join()
        .unwrap_or_else(|cause| panic::resume_unwind(cause))
}
