//! Frame loss on a link.

use anyhow::{Context, Result, bail, ensure};

/// The share of frames that one direction of a link loses. Each frame is lost independently.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loss {
    pub(crate) broadcast: u32,
    pub(crate) unicast: u32,
}

impl Loss {
    /// 100%: shares are in parts per million.
    pub(crate) const WHOLE: u32 = 1_000_000;

    /// Loses these percentages of broadcast and of unicast frames.
    pub fn percent(broadcast: f64, unicast: f64) -> Result<Self> {
        Ok(Self {
            broadcast: parts(broadcast)?,
            unicast: parts(unicast)?,
        })
    }

    /// Applies a word such as `20%`, `loss=20%`, `broadcast=20%` or `unicast=1%`.
    pub fn with(mut self, word: &str) -> Result<Self> {
        let (kind, share) = word.split_once('=').unwrap_or(("loss", word));
        let percent = share.strip_suffix('%').and_then(|n| n.parse().ok());
        let share = percent
            .with_context(|| format!("expected a loss such as 2.5%, found `{word}`"))
            .and_then(parts);
        match kind {
            "broadcast" => self.broadcast = share?,
            "unicast" => self.unicast = share?,
            "loss" => {
                self.broadcast = share?;
                self.unicast = self.broadcast;
            }
            _ => bail!("expected loss=, broadcast= or unicast=, found `{word}`"),
        }
        Ok(self)
    }
}

fn parts(percent: f64) -> Result<u32> {
    ensure!(
        (0.0..=100.0).contains(&percent),
        "a loss lies between 0% and 100%, not at {percent}%"
    );
    Ok((percent * f64::from(Loss::WHOLE / 100)).round() as u32)
}
