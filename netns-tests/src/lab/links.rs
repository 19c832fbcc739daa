//! Changing who hears whom in a running lab, on either medium.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::lab::Lab;
use crate::lab::radio::Radio;
use crate::lab::radio::channel::RadioReport;
use crate::topology::loss::Loss;
use crate::topology::radio::Position;
use crate::topology::shaping::{Shaping, check_delay, check_rate};

impl Lab {
    /// Silently stops all frames between `a` and `b`.
    pub fn cut(&self, a: &str, b: &str) -> Result<()> {
        if let Ok((a, b)) = self.topology.radio_ends(a, b) {
            return self.radio()?.set_cut(a, b, true);
        }
        let (a, b) = self.topology.plain_ends(a, b)?;
        self.medium.apply(&[(a, b, None), (b, a, None)])
    }

    /// Lets `a` and `b` hear each other without loss, linked before or not.
    /// Between radios it undoes a cut, and their path loss applies again.
    pub fn link(&self, a: &str, b: &str) -> Result<()> {
        if let Ok((a, b)) = self.topology.radio_ends(a, b) {
            return self.radio()?.set_cut(a, b, false);
        }
        self.set_loss(a, b, Loss::default())
    }

    /// Lets `to` hear `from` without loss, and `from` not hear `to`.
    pub fn one_way(&self, from: &str, to: &str) -> Result<()> {
        let (a, b) = self.topology.plain_ends(from, to)?;
        self.medium
            .apply(&[(a, b, Some(Loss::default())), (b, a, None)])
    }

    /// Lets `a` and `b` hear each other, with this loss in each direction.
    pub fn set_loss(&self, a: &str, b: &str, loss: Loss) -> Result<()> {
        let (a, b) = self.topology.plain_ends(a, b)?;
        self.medium.apply(&[(a, b, Some(loss)), (b, a, Some(loss))])
    }

    /// Delays the frames between `a` and `b` by up to 60 s each way. This outlasts cuts and changes
    /// of loss, and links nothing by itself. At most 256 links have a delay or a rate limit.
    pub fn set_delay(&self, a: &str, b: &str, delay: Duration) -> Result<()> {
        let delay = check_delay(delay)?;
        self.shape(a, b, |shaping| shaping.delay = delay)
    }

    /// Limits each direction between `a` and `b` to between 1 kbit/s and 1 Gbit/s, or lifts the
    /// limit. It lasts as a [delay](Self::set_delay) does.
    pub fn set_rate(&self, a: &str, b: &str, bits_per_second: Option<u64>) -> Result<()> {
        let rate = bits_per_second.map(check_rate).transpose()?;
        self.shape(a, b, |shaping| shaping.rate = rate)
    }

    fn shape(&self, a: &str, b: &str, change: impl Fn(&mut Shaping)) -> Result<()> {
        let (a, b) = self.topology.plain_ends(a, b)?;
        self.medium.shape(a, b, &change)?;
        self.medium.shape(b, a, &change)
    }

    /// Takes an interface's carrier away, as a pulled cable would, or gives it back.
    pub fn set_carrier(&self, end: &str, on: bool) -> Result<()> {
        let port = self.topology.port(end)?;
        if self.topology.radio.has(port) {
            return self.radio()?.set_carrier(port, on);
        }
        self.medium.set_carrier(port, on)
    }

    /// Makes an interface again, as the topology has it, after the node has deleted it.
    pub fn plug(&self, end: &str) -> Result<()> {
        let number = self.topology.port(end)?;
        ensure!(
            !self.topology.radio.has(number),
            "{end} is a radio, which cannot be made again"
        );
        let port = &self.topology.ports[number];
        self.medium
            .plug(number, port, &self.nodes[port.node].namespace)
    }

    /// Gives two radios a path loss of up to 200 dB, wherever they are and go.
    pub fn set_path_loss(&self, a: &str, b: &str, decibels: f64) -> Result<()> {
        let (a, b) = self.topology.radio_ends(a, b)?;
        self.radio()?
            .change(|plan| plan.set_path_loss(a, b, decibels).map(drop))
    }

    /// The present path loss between two radios, in dB.
    pub fn path_loss(&self, a: &str, b: &str) -> Result<f64> {
        let (a, b) = self.topology.radio_ends(a, b)?;
        Ok(self.radio()?.path_loss(a, b))
    }

    /// Puts a radio somewhere at once, and it stays there.
    pub fn place(&self, end: &str, at: Position) -> Result<()> {
        let port = self.topology.radio_port(end)?;
        self.radio()?.place(port, at)
    }

    /// Sets a radio off in a straight line, and returns at once. It stops at `goal`.
    pub fn move_to(&self, end: &str, goal: Position, metres_per_second: f64) -> Result<()> {
        let port = self.topology.radio_port(end)?;
        self.radio()?.send_towards(port, goal, metres_per_second)
    }

    /// Each radio's airtime since the lab started, and how well the channel kept time.
    pub fn radio_report(&self) -> Result<RadioReport> {
        self.radio()?.report()
    }

    pub(crate) fn radio(&self) -> Result<&Radio> {
        self.radio.as_ref().context("the topology has no radio")
    }
}
