//! Tells a fair link from a good one, by how its frames fare while all radios send at once.
//!
//! In calm air both lose nothing, since broadcasts go at the lowest rate. But of two frames that overlap,
//! only one that is clearly stronger survives. So the share that comes follows the signal, and with it the rate
//! that data will get.

/// A node's frames, unless the air has no room for that many from each.
const MOST_FRAMES: usize = 14;
const FEWEST_FRAMES: usize = 4;
/// The frames that fit into the scramble's time, overlapping as they do.
const ROOM: usize = 196;

/// The costs of a link that loses all of them, and of one that loses a third or less. They are fitted
/// to the emulated radio, where such links carry about 6 and 20 Mbit/s.
const DROWNED: f32 = 1950.0;
const STRONG: f32 = 600.0;
const STRONG_LOSS: f32 = 0.35;

/// How many frames a node sends that has heard so many neighbours.
pub(super) fn frames(neighbors: usize) -> u8 {
    (ROOM / (neighbors + 1)).clamp(FEWEST_FRAMES, MOST_FRAMES) as u8
}

/// One link's part in a scramble.
#[derive(Default)]
pub(super) struct Scramble {
    came: u8,
    sent: u8,
    /// What the neighbour lost of our frames.
    pub(super) echoed: Option<f32>,
}

impl Scramble {
    pub(super) fn note(&mut self, sent: u8) {
        (self.came, self.sent) = (self.came.saturating_add(1), sent);
    }

    pub(super) fn loss(&self) -> f32 {
        1.0 - f32::from(self.came.min(self.sent)) / f32::from(self.sent.max(1))
    }

    /// By the mean loss of both ways.
    pub(super) fn cost(&self) -> u32 {
        let loss = (self.loss() + self.echoed.unwrap_or(self.loss())) / 2.0;
        let weakness = (loss - STRONG_LOSS).max(0.0) / (1.0 - STRONG_LOSS);
        (STRONG + (DROWNED - STRONG) * weakness).round() as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_costs_the_more_the_fewer_of_its_frames_survive_either_way() {
        let cost = |came, echoed| {
            let mut scramble = Scramble::default();
            (0..came).for_each(|_| scramble.note(10));
            scramble.echoed = echoed;
            scramble.cost()
        };
        assert_eq!(
            [0, 7, 10, 300].map(|came| cost(came, None)),
            [1950, 600, 600, 600]
        );
        assert_eq!(cost(0, Some(0.35)), 1275);
    }

    #[test]
    fn nodes_in_a_crowd_send_fewer_frames() {
        assert_eq!([1, 13, 27, 1024].map(frames), [14, 14, 7, 4]);
    }
}
