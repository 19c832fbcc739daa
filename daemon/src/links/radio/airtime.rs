//! What a link costs by its driver's word.

use crate::kernel::nl80211::Station;

/// Signals in dBm, and the microseconds that a full-size frame then takes in 802.11g, retries included.
/// A faster radio needs less for all of them, which keeps the order.
const BY_SIGNAL: [(i32, i32); 7] = [
    (-68, 600),
    (-72, 700),
    (-76, 1000),
    (-80, 1300),
    (-83, 1700),
    (-86, 2600),
    (-90, 12_000),
];
/// Until it has sent this many frames to a station, a rate control is guessing.
const TRAINED: u32 = 200;
const FRAME_BITS: u32 = 1500 * 8;

/// `None` if the driver cannot be believed. One that keeps no counters for each station, such as the
/// Raspberry Pi's, gives the same values for all of them.
pub(super) fn airtime(station: &Station) -> Option<u32> {
    let frames = station.frames?;
    let by_signal = by_signal(station.signal_dbm?.into());
    let rate = station.kbit_per_s.filter(|_| frames.sent >= TRAINED);
    let by_rate = rate.and_then(|kbit_per_s| (1000 * FRAME_BITS).checked_div(kbit_per_s));
    // The rate is that of the last data, and the signal is of now.
    Some(by_rate.map_or(by_signal, |by_rate| {
        by_rate.clamp(by_signal / 2, 4 * by_signal)
    }))
}

fn by_signal(dbm: i32) -> u32 {
    let dbm = dbm.min(BY_SIGNAL[0].0);
    let mut spans = BY_SIGNAL.iter().zip(&BY_SIGNAL[1..]);
    let (weakest, span) = (
        BY_SIGNAL[BY_SIGNAL.len() - 1].1,
        spans.find(|(_, weak)| dbm > weak.0),
    );
    let between = |(strong, weak): (&(i32, i32), &(i32, i32))| {
        strong.1 + (weak.1 - strong.1) * (strong.0 - dbm) / (strong.0 - weak.0)
    };
    span.map_or(weakest, between) as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::nl80211::Frames;

    #[test]
    fn a_trained_rate_counts_near_its_signal_and_radio_wide_values_do_not_count() {
        for (dbm, sent, kbit_per_s, expected) in [
            (-30, Some(0), 1000, Some(600)),
            (-78, Some(199), 1000, Some(1150)),
            (-78, Some(200), 6000, Some(2000)),
            (-78, Some(200), 0, Some(1150)),
            (-128, Some(200), 54_000, Some(6000)),
            (-50, None, 54_000, None),
        ] {
            let frames = sent.map(|sent| Frames {
                sent,
                ..Frames::default()
            });
            let station = Station {
                mac: [2; 6],
                signal_dbm: Some(dbm),
                kbit_per_s: Some(kbit_per_s),
                frames,
            };
            assert_eq!(airtime(&station), expected, "{station:?}");
        }
    }
}
