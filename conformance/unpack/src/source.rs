//! Watches how far a decoder has read.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

#[derive(Default)]
pub(crate) struct Gauge {
    bytes: AtomicU64,
    ended: AtomicBool,
}

impl Gauge {
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Whether a read has met the end. A decoder that fails after that wanted more.
    pub(crate) fn has_ended(&self) -> bool {
        self.ended.load(Relaxed)
    }
}

pub(crate) struct Source<R>(R, Arc<Gauge>);

impl<R> Source<R> {
    pub(crate) fn new(stream: R, gauge: &Arc<Gauge>) -> Self {
        Self(stream, Arc::clone(gauge))
    }
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = loop {
            match self.0.read(buffer) {
                Err(why) if why.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.1.bytes.fetch_add(len as u64, Relaxed);
        self.1.ended.store(len == 0 && !buffer.is_empty(), Relaxed);
        Ok(len)
    }
}
