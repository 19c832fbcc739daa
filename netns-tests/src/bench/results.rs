//! Samples, and their statistics.

use std::time::Duration;

use super::benchmark::Benchmark;
use super::subject::Subject;

/// Something that a benchmark measures.
#[derive(Debug, PartialEq)]
pub(super) struct Measure {
    /// Its name in the JSON report.
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    pub(super) unit: &'static str,
}

impl Measure {
    pub(super) const fn new(name: &'static str, title: &'static str, unit: &'static str) -> Self {
        Self { name, title, unit }
    }
}

pub(super) type Reading = (&'static Measure, Subject, f64);
pub(super) type Readings = Vec<Reading>;

/// The samples, at least one, of one measure for one subject.
#[derive(Debug)]
pub(super) struct Series {
    pub(super) benchmark: Benchmark,
    pub(super) measure: &'static Measure,
    pub(super) subject: Subject,
    pub(super) samples: Vec<f64>,
}

/// Every series, with those of one measure adjacent.
#[derive(Debug, Default)]
pub(super) struct Results {
    pub(super) series: Vec<Series>,
}

impl Results {
    pub(super) fn add(&mut self, benchmark: Benchmark, readings: Readings) {
        for (measure, subject, value) in readings {
            let all = &mut self.series;
            if let Some(series) = all
                .iter_mut()
                .find(|s| s.measure == measure && s.subject == subject)
            {
                series.samples.push(value);
                continue;
            }
            let last = all.iter().rposition(|series| series.measure == measure);
            let index = last.map_or(all.len(), |last| last + 1);
            all.insert(
                index,
                Series {
                    benchmark,
                    measure,
                    subject,
                    samples: vec![value],
                },
            );
        }
    }

    /// aodvd's median as a multiple of that of `other`, where that means something.
    pub(super) fn ratio(&self, other: &Series) -> Option<f64> {
        let is_own = |s: &&Series| s.measure == other.measure && s.subject == Subject::Aodvd;
        let own = self.series.iter().find(is_own)?;
        let ratio = own.spread().median / other.spread().median;
        (other.subject != Subject::Aodvd && ratio.is_finite()).then_some(ratio)
    }
}

impl Series {
    pub(super) fn spread(&self) -> Spread {
        let [least, median, most] =
            [0.0, 0.5, 1.0].map(|share| quantile(&self.samples, share).unwrap_or(f64::NAN));
        Spread {
            least,
            median,
            most,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spread {
    pub(super) least: f64,
    pub(super) median: f64,
    pub(super) most: f64,
}

/// The value below which this share of the samples lies, interpolated between the nearest two.
pub(super) fn quantile(samples: &[f64], share: f64) -> Option<f64> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = sorted.len().checked_sub(1)? as f64 * share;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    Some(below + (above - below) * rank.fract())
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

/// With three significant digits, and never fewer than its whole part has.
pub(super) fn format_value(value: f64) -> String {
    let whole_digits = if value == 0.0 {
        3.0
    } else {
        value.abs().log10().floor() + 1.0
    };
    format!("{value:.*}", (3.0 - whole_digits).clamp(0.0, 4.0) as usize)
}

#[cfg(test)]
mod tests {
    use super::super::subject::Peer;
    use super::*;

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        assert_eq!(quantile(&[9.0, 2.0, 1.0, 4.0], 0.5), Some(3.0));
        assert_eq!(quantile(&[9.0, 1.0, 3.0], 0.5), Some(3.0));
        assert_eq!(quantile(&[], 0.5), None);
    }

    #[test]
    fn a_ratio_sets_aodvd_against_a_peer_in_the_same_measure() {
        const A: Measure = Measure::new("a", "A", "ms");
        const B: Measure = Measure::new("b", "B", "ms");
        let (mut results, bird) = (Results::default(), Subject::Peer(Peer::Bird));
        results.add(
            Benchmark::Idle,
            vec![(&A, Subject::Aodvd, 2.0), (&B, Subject::Aodvd, 1.0)],
        );
        results.add(
            Benchmark::Idle,
            vec![(&A, bird, 6.0), (&B, bird, 0.0), (&A, bird, 10.0)],
        );
        let ratios: Vec<_> = results.series.iter().map(|s| results.ratio(s)).collect();
        assert_eq!(ratios, [None, Some(0.25), None, None]);
    }

    #[test]
    fn figures_keep_three_digits() {
        assert_eq!(
            [0.0, 0.02346, 3.456, 16612.4].map(format_value),
            ["0", "0.0235", "3.46", "16612"]
        );
    }
}
