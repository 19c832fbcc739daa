//! What one neighbour that has shown no key may cost this node, and through it the mesh.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

const SECOND: u64 = 1_000_000;
/// A neighbour that was quiet may send this much of its rate at once.
const BURST: u64 = 5 * SECOND;
/// Other messages go to one node where a RREQ goes to all, so more are allowed.
const OTHERS_PER_RREQ: u64 = 10;
/// Allowances in use. Further senders share one, so that invented addresses gain little.
const MAX_ALLOWANCES: usize = 1024;

/// Token buckets by sender and kind, each kept as the time when it will be full again.
#[derive(Default)]
pub(crate) struct Limits {
    full_at: BTreeMap<(Ipv4Addr, bool), u64>,
    swept: u64,
}

impl Limits {
    /// Whether a message is within `rate` RREQs a second. With 0 all are.
    pub(crate) fn allow(&mut self, now: u64, from: Ipv4Addr, rreq: bool, rate: u32) -> bool {
        let per_second = u64::from(rate) * if rreq { 1 } else { OTHERS_PER_RREQ };
        let Some(cost) = SECOND.checked_div(per_second) else {
            return true;
        };
        if now >= self.swept + SECOND {
            self.full_at.retain(|_, at| *at > now);
            self.swept = now;
        }
        let room = self.full_at.len() < MAX_ALLOWANCES || self.full_at.contains_key(&(from, rreq));
        let payer = if room { from } else { Ipv4Addr::UNSPECIFIED };
        let full_at = self.full_at.entry((payer, rreq)).or_default();
        let after = now.max(*full_at) + cost;
        let allowed = after <= now + BURST;
        if allowed {
            *full_at = after;
        }
        allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passed(limits: &mut Limits, now: u64, from: u32, rreq: bool) -> usize {
        let all = (0..20_000).filter(|_| limits.allow(now, from.into(), rreq, 200));
        all.count()
    }

    #[test]
    fn a_noisy_neighbour_gets_its_burst_and_then_its_rate_and_spends_nobody_elses() {
        let limits = &mut Limits::default();
        assert_eq!(passed(limits, 0, 1, true), 1000);
        assert_eq!(passed(limits, SECOND, 1, true), 200);
        assert_eq!(passed(limits, SECOND, 1, false), 10_000);
        assert_eq!(passed(limits, SECOND, 2, true), 1000);
    }

    #[test]
    fn invented_senders_share_one_allowance() {
        let mut limits = Limits::default();
        let all =
            (1..100_000).filter(|&from| limits.allow(0, Ipv4Addr::from_bits(from), true, 200));
        assert_eq!(all.count(), MAX_ALLOWANCES + 1000);
    }
}
