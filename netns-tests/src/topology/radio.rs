//! The plan of the radio channel: which interfaces are on it, and how well they hear each other.

use std::collections::BTreeMap;
use std::str::FromStr;

use anyhow::{Context, Error, Result, ensure};

/// Each frame is work for every station, and all of it is done on one core.
const MAX_STATIONS: usize = 100;
/// In metres from the origin, along each axis.
const MAX_COORDINATE: f64 = 1e6;
/// The path loss, in dB, of stations that have nothing to do with each other.
pub(crate) const OUT_OF_RANGE: f64 = 200.0;

/// A place on a plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    x: f64,
    y: f64,
}

impl Position {
    /// In metres, each within 1,000 km of 0.
    pub fn new(x: f64, y: f64) -> Result<Self> {
        ensure!(
            x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE,
            "a position lies within {MAX_COORDINATE} m of 0,0 on each axis"
        );
        Ok(Self { x, y })
    }

    /// Anywhere on a field of this width and height.
    pub(crate) fn random((width, height): (f64, f64), random: &mut fastrand::Rng) -> Self {
        Self {
            x: random.f64() * width,
            y: random.f64() * height,
        }
    }

    pub(crate) fn distance(self, other: Self) -> f64 {
        (self.x - other.x).hypot(self.y - other.y)
    }

    /// Where one is after going this far towards `goal`, and no further than that.
    pub(crate) fn towards(self, goal: Self, metres: f64) -> Self {
        let share = metres / self.distance(goal);
        if share < 1.0 {
            Self {
                x: self.x + (goal.x - self.x) * share,
                y: self.y + (goal.y - self.y) * share,
            }
        } else {
            goal
        }
    }
}

/// Reads `X,Y`.
impl FromStr for Position {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        let numbers = word.split_once(',');
        let (x, y) = numbers
            .and_then(|(x, y)| x.parse().ok().zip(y.parse().ok()))
            .with_context(|| {
                format!("expected a position in metres such as 120,-35.5, found `{word}`")
            })?;
        Self::new(x, y)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RadioPlan {
    /// Of the fading and the back-off.
    pub(crate) seed: u32,
    /// By port.
    pub(crate) stations: BTreeMap<usize, Option<Position>>,
    /// These take the place of what the positions give. The lower port is first.
    path_losses: BTreeMap<(usize, usize), f64>,
}

// Every number is checked on its way in, so none is NaN.
impl Eq for RadioPlan {}

impl RadioPlan {
    pub(crate) fn has(&self, port: usize) -> bool {
        self.stations.contains_key(&port)
    }

    pub(crate) fn add(&mut self, port: usize, at: Option<Position>) -> Result<()> {
        ensure!(!self.has(port), "this interface is already a radio");
        ensure!(
            self.stations.len() < MAX_STATIONS,
            "a lab has at most {MAX_STATIONS} radios"
        );
        self.stations.insert(port, at);
        Ok(())
    }

    pub(crate) fn position(&self, port: usize) -> Option<Position> {
        *self.stations.get(&port)?
    }

    /// Returns whether the two had a path loss of their own before.
    pub(crate) fn set_path_loss(&mut self, a: usize, b: usize, decibels: f64) -> Result<bool> {
        let earlier = self.path_losses.insert(pair(a, b), check_loss(decibels)?);
        Ok(earlier.is_some())
    }

    /// In dB. Between positions it is 40 at one metre, and 30 more for each tenfold distance.
    pub(crate) fn path_loss(&self, a: usize, b: usize) -> f64 {
        let by_distance = || {
            let metres = self.position(a)?.distance(self.position(b)?);
            Some(OUT_OF_RANGE.min(40.0 + 30.0 * metres.max(1.0).log10()))
        };
        let given = self.path_losses.get(&pair(a, b)).copied();
        given.or_else(by_distance).unwrap_or(OUT_OF_RANGE)
    }
}

pub(crate) fn pair(a: usize, b: usize) -> (usize, usize) {
    (a.min(b), a.max(b))
}

/// Reads a word such as `95dB`.
pub(crate) fn parse_path_loss(word: &str) -> Result<f64> {
    let number = word.strip_suffix("dB").and_then(|n| n.parse().ok());
    check_loss(
        number.with_context(|| format!("expected a path loss such as 95dB, found `{word}`"))?,
    )
}

fn check_loss(decibels: f64) -> Result<f64> {
    ensure!(
        (0.0..=OUT_OF_RANGE).contains(&decibels),
        "a path loss lies between 0dB and {OUT_OF_RANGE}dB, not at {decibels}dB"
    );
    Ok(decibels)
}
