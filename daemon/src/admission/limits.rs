//! Token buckets for the unsigned messages of each neighbour.
//!
//! What we pass on of a flood counts against our own allowance at the next node. So a flood must be
//! cut to well below that allowance, or it would silence the honest nodes that relay it.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

const SECOND: u64 = 1_000_000;
/// A sender that was quiet may send this much time's worth of messages at once.
const BURST: u64 = 5 * SECOND;
/// Other messages go to one node where a RREQ goes to all, so more are allowed.
const OTHERS_PER_RREQ: u32 = 10;
/// A neighbour's allowance of RREQs is enough for this many busy originators.
const ORIGINATORS: u32 = 10;
/// This many refused RREQs cost a neighbour as much as one that passes.
const REFUSALS: u64 = 4;
/// Buckets in use, of each kind.
const MAX_ALLOWANCES: usize = 1024;

/// Token buckets, each kept as the time when it will be full again.
type Buckets<K> = BTreeMap<K, u64>;

#[derive(Default)]
pub(super) struct Limits {
    requests: Buckets<Ipv4Addr>,
    others: Buckets<Ipv4Addr>,
    /// By neighbour and originator.
    originators: Buckets<(Ipv4Addr, Ipv4Addr)>,
    swept: u64,
}

/// RREQs a second, both above 0.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub(super) neighbor: u32,
    /// What this node would originate itself.
    pub(super) own: u32,
}

impl Limits {
    /// Whether a message is within the limits. `orig` is the originator of a RREQ.
    pub(super) fn allow(
        &mut self,
        now: u64,
        from: Ipv4Addr,
        orig: Option<Ipv4Addr>,
        rates: Rates,
    ) -> bool {
        self.sweep(now);
        let Some(orig) = orig else {
            return spend(
                bucket_of(&mut self.others, from),
                now,
                rates.neighbor * OTHERS_PER_RREQ,
            );
        };
        if has_room(&self.originators, &(from, orig)) {
            let rate = (rates.neighbor / ORIGINATORS).max(2 * rates.own);
            if !spend(self.originators.entry((from, orig)).or_default(), now, rate) {
                return false;
            }
        }
        let full_at = bucket_of(&mut self.requests, from);
        let allowed = spend(full_at, now, rates.neighbor);
        if !allowed {
            let penalty = SECOND / u64::from(rates.neighbor) / REFUSALS;
            *full_at = (*full_at + penalty).min(now + BURST + SECOND);
        }
        allowed
    }

    fn sweep(&mut self, now: u64) {
        if now >= self.swept + SECOND {
            self.requests.retain(|_, at| *at > now);
            self.others.retain(|_, at| *at > now);
            self.originators.retain(|_, at| *at > now);
            self.swept = now;
        }
    }
}

fn has_room<K: Ord>(buckets: &Buckets<K>, key: &K) -> bool {
    buckets.len() < MAX_ALLOWANCES || buckets.contains_key(key)
}

/// Senders beyond the limit share a bucket, so that invented addresses gain little.
fn bucket_of(buckets: &mut Buckets<Ipv4Addr>, from: Ipv4Addr) -> &mut u64 {
    let payer = if has_room(buckets, &from) {
        from
    } else {
        Ipv4Addr::UNSPECIFIED
    };
    buckets.entry(payer).or_default()
}

fn spend(full_at: &mut u64, now: u64, rate: u32) -> bool {
    let after = now.max(*full_at) + SECOND / u64::from(rate);
    let allowed = after <= now + BURST;
    if allowed {
        *full_at = after;
    }
    allowed
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATES: Rates = Rates {
        neighbor: 200,
        own: 10,
    };

    fn allow(limits: &mut Limits, now: u64, from: u32, orig: Option<u32>) -> bool {
        limits.allow(now, from.into(), orig.map(Into::into), RATES)
    }

    #[test]
    fn a_noisy_neighbor_gets_its_burst_and_spends_nobody_elses() {
        let limits = &mut Limits::default();
        let mut passed = |from, orig: fn(u32) -> Option<u32>| {
            (0..20_000)
                .filter(|&n| allow(limits, 0, from, orig(n)))
                .count()
        };
        assert_eq!(passed(1, |_| Some(1)), 100);
        assert_eq!(passed(2, Some), 1000);
        assert_eq!(passed(2, |_| None), 10_000);
        assert_eq!(passed(3, Some), 1000);
    }

    #[test]
    fn a_flood_does_not_silence_the_node_that_relays_it() {
        for (per_second, invents_originators) in
            [(400, false), (400, true), (5000, false), (5000, true)]
        {
            let (relay, next) = (&mut Limits::default(), &mut Limits::default());
            for n in 0..30 * per_second {
                let now = u64::from(n) * SECOND / u64::from(per_second);
                let orig = Some(if invents_originators { 100 + n } else { 1 });
                if allow(relay, now, 1, orig) {
                    allow(next, now, 2, orig);
                }
                if now > 10 * SECOND && n % (per_second / 10) == 0 {
                    assert!(
                        allow(next, now, 2, Some(2)),
                        "{per_second} a second, at {now}"
                    );
                }
            }
        }
    }

    #[test]
    fn invented_senders_share_one_allowance() {
        let limits = &mut Limits::default();
        let passed = (1..100_000).filter(|&from| allow(limits, 0, from, Some(from)));
        assert_eq!(passed.count(), MAX_ALLOWANCES + 1000);
    }
}
