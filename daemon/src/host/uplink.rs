//! Tests a gateway's uplink beyond its first router, by pinging the addresses that its owner gave.

use std::mem;
use std::net::Ipv4Addr;

use crate::clock::MS;
use crate::kernel::ping::Ping;
use crate::text::list;

/// A round pings every address, and passes if one answers before the next round.
const ROUND: u64 = 2000 * MS;
/// Until the first verdict, so that a gateway is soon of use.
const FIRST_ROUNDS: u64 = 500 * MS;
/// Rounds in a row that change the verdict. A line that comes and goes stays withdrawn.
const TO_FAIL: u8 = 3;
const TO_RECOVER: u8 = 5;
const TO_FAIL_AT_FIRST: u8 = 8;
/// Next hops of a default route that are tested.
const MAX_EXITS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Verdict {
    #[default]
    Untested,
    Works,
    Fails,
}

#[derive(Default)]
pub(crate) struct UplinkTest {
    /// Empty while there is nothing to test.
    addresses: Vec<Ipv4Addr>,
    exits: Vec<u32>,
    pings: Option<Vec<Ping>>,
    next_round: u64,
    verdict: Verdict,
    /// The latest rounds in a row that speak against the verdict.
    against: u8,
    /// Why a ping of the last round could not be sent.
    error: Option<String>,
}

impl UplinkTest {
    /// `exits` are the uplink's interfaces, if it is fit in every other way.
    pub(super) fn aim(&mut self, addresses: &[Ipv4Addr], exits: Option<&[u32]>) {
        match exits {
            Some(exits) if !addresses.is_empty() => {
                self.addresses = addresses.into();
                self.exits = exits.iter().copied().take(MAX_EXITS).collect();
            }
            // A reload that adds a test must not withdraw a gateway that is in use.
            Some(_) => {
                *self = Self::default();
                self.verdict = Verdict::Works;
            }
            None => *self = Self::default(),
        }
    }

    pub(super) fn passes(&self) -> bool {
        self.verdict == Verdict::Works
    }

    pub(super) fn fault(&self) -> Option<String> {
        let error = self.error.as_ref().map(|error| format!(": {error}"));
        let (addresses, error) = (list(&self.addresses), error.unwrap_or_default());
        (self.verdict == Verdict::Fails)
            .then(|| format!("the uplink fails its test, a ping to {addresses}{error}"))
    }

    pub(crate) fn deadline(&self) -> Option<u64> {
        (!self.addresses.is_empty()).then_some(self.next_round)
    }

    /// Ends a round and begins the next, if that is due. Returns whether the verdict has changed.
    pub(crate) fn run(&mut self, now: u64) -> bool {
        if self.deadline().is_none_or(|at| at > now) {
            return false;
        }
        let before = self.verdict;
        if let Some(pings) = self.pings.take() {
            self.judge(pings.into_iter().any(Ping::was_answered));
        }
        let (mut pings, mut error) = (Vec::new(), None);
        for &exit in &self.exits {
            for &address in &self.addresses {
                match Ping::send(exit, address) {
                    Ok(ping) => pings.push(ping),
                    Err(cause) => error = Some(cause.to_string()),
                }
            }
        }
        (self.pings, self.error) = (Some(pings), error);
        let untested = self.verdict == Verdict::Untested;
        self.next_round = now + if untested { FIRST_ROUNDS } else { ROUND };
        self.verdict != before
    }

    fn judge(&mut self, answered: bool) {
        let against = mem::take(&mut self.against) + 1;
        let (needed, verdict) = match (self.verdict, answered) {
            (Verdict::Works, true) | (Verdict::Fails, false) => return,
            (Verdict::Untested, true) => (1, Verdict::Works),
            (Verdict::Untested, false) => (TO_FAIL_AT_FIRST, Verdict::Fails),
            (Verdict::Works, false) => (TO_FAIL, Verdict::Fails),
            (Verdict::Fails, true) => (TO_RECOVER, Verdict::Works),
        };
        if against >= needed {
            self.verdict = verdict;
        } else {
            self.against = against;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether it passes after each round, where `+` is one that was answered.
    fn verdicts(rounds: &str) -> String {
        let mut test = UplinkTest::default();
        let judge = |round| {
            test.judge(round == '+');
            if test.passes() { '+' } else { '-' }
        };
        rounds.chars().map(judge).collect()
    }

    #[test]
    fn a_few_lost_pings_withdraw_nothing() {
        assert_eq!(verdicts("-+--+--+---"), "-+++++++++-");
    }

    #[test]
    fn a_line_that_comes_and_goes_stays_withdrawn() {
        assert_eq!(verdicts("+---++++-+++++"), "+++----------+");
    }
}
