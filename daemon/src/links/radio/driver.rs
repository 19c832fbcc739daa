//! Reads a wireless driver on a thread of its own. Some ask their firmware, which can take a second.

use std::sync::mpsc;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use std::{io, thread};

use crate::kernel::Mac;
use crate::kernel::nl80211::Station;

const STACK: usize = 128 << 10;

/// The stations to read, or all.
pub(super) type Wanted = Option<Vec<Mac>>;

pub(super) struct Driver {
    requests: mpsc::Sender<Wanted>,
    answers: mpsc::Receiver<Vec<Station>>,
    /// Whom to wake for an answer, and whether one has come.
    signal: Arc<Mutex<(Option<Waker>, bool)>>,
    /// The request that is being read. There is one at a time.
    pending: Option<Wanted>,
}

impl Driver {
    /// The thread ends when this is dropped, once `read` has returned.
    pub(super) fn spawn(
        mut read: impl FnMut(Wanted) -> Vec<Station> + Send + 'static,
    ) -> io::Result<Self> {
        let ((requests, inbox), (outbox, answers)) = (mpsc::channel(), mpsc::channel());
        let signal: Arc<Mutex<(Option<Waker>, bool)>> = Arc::default();
        let shared = signal.clone();
        let serve = move || {
            for wanted in inbox {
                let stations = read(wanted);
                let Ok(mut signal) = shared.lock() else {
                    return;
                };
                signal.1 = outbox.send(stations).is_ok();
                signal.0.take().into_iter().for_each(Waker::wake);
            }
        };
        thread::Builder::new()
            .name("radio".into())
            .stack_size(STACK)
            .spawn(serve)?;
        Ok(Self {
            requests,
            answers,
            signal,
            pending: None,
        })
    }

    pub(super) fn is_busy(&self) -> bool {
        self.pending.is_some()
    }

    /// Does nothing while it is busy.
    pub(super) fn ask(&mut self, wanted: Wanted) {
        if !self.is_busy() && self.requests.send(wanted.clone()).is_ok() {
            self.pending = Some(wanted);
        }
    }

    /// The request and its answer, if that comes within `patience`.
    pub(super) fn answer(&mut self, patience: Duration) -> Option<(Wanted, Vec<Station>)> {
        self.pending.as_ref()?;
        let stations = self.answers.recv_timeout(patience).ok()?;
        self.signal.lock().ok()?.1 = false;
        Some((self.pending.take()?, stations))
    }

    pub(super) fn poll_answered(&self, context: &Context<'_>) -> Poll<()> {
        match self.signal.lock() {
            Ok(signal) if signal.1 => return Poll::Ready(()),
            Ok(mut signal) => signal.0 = Some(context.waker().clone()),
            Err(_) => {}
        }
        Poll::Pending
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_driver_that_hangs_holds_nobody_up_and_its_late_answer_wakes_the_loop() {
        let (release, released) = mpsc::channel();
        let mut driver = Driver::spawn(move |_| released.recv().unwrap()).unwrap();
        driver.ask(None);
        driver.ask(Some(vec![[2; 6]]));
        assert_eq!(driver.answer(Duration::ZERO), None);
        assert!(driver.is_busy());

        let station = Station {
            mac: [2; 6],
            signal_dbm: Some(-70),
            kbit_per_s: None,
            frames: None,
        };
        thread::spawn(move || release.send(vec![station]));
        std::future::poll_fn(|context| driver.poll_answered(context)).await;
        assert_eq!(driver.answer(Duration::ZERO), Some((None, vec![station])));
        assert!(!driver.is_busy());
        assert!(
            driver
                .poll_answered(&Context::from_waker(Waker::noop()))
                .is_pending()
        );
    }
}
