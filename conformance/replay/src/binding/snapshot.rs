//! A header's snapshot as a state of the specification.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_findings::{Difference, Error, cut_short};
use aodv_model::Value;
use aodv_trace::{Discovery, Gateways, Snapshot};
use aodv_wire::Message;

use super::encode::{bits, int, seq, time};
use super::names::Names;
use super::{Model, State};

impl Model {
    /// The state that `snapshot` records.
    pub(crate) fn resume(&self, ip: Ipv4Addr, snapshot: &Snapshot) -> Result<State, Error> {
        let state = self.initial(ip)?;
        let mut node = state.node.clone();
        for (name, value) in self.names.snapshot(snapshot)? {
            let field = self.names.node.field(name).map_err(Error::new)?;
            node = node.with_field(field, value);
        }
        self.replace(&state, self.call(&self.indexed, &[node])?)
    }

    /// The fields in which two states differ, as far as a step after `now` can tell, and the first
    /// address that they differ about.
    pub(crate) fn compare(
        &self,
        states: [&State; 2],
        now: u64,
    ) -> Result<(Vec<Difference>, Option<Ipv4Addr>), Error> {
        let essence = |state: &State| self.call(&self.essence, &[state.node.clone(), time(now)]);
        let (expected, actual) = (essence(states[0])?, essence(states[1])?);
        let show = |value: Option<&Value>| value.map(|v| cut_short(self.spec.show(v)).into());
        let pairs = expected.fields().iter().zip(actual.fields());
        let fields = self.names.node.fields().zip(pairs);
        let mut about = None;
        let difference = |(name, (old, new)): (&str, (&Value, &Value))| {
            // Of a large map, the first key that differs says more than its beginning.
            let (field, old, new) = match old.diff(new).first() {
                Some(&(key, old, new)) => {
                    about = about.or_else(|| key.as_ip()?.v4());
                    (format!("{name}[{}]", self.spec.show(key)), old, new)
                }
                None => (name.to_owned(), Some(old), Some(new)),
            };
            Difference::new(field, show(old), show(new))
        };
        let differences = fields
            .filter(|(_, (a, b))| a != b)
            .map(difference)
            .collect();
        Ok((differences, about))
    }
}

impl Names {
    /// The fields of `Node` that a snapshot gives.
    fn snapshot(&self, s: &Snapshot) -> Result<Vec<(&'static str, Value)>, Error> {
        let c = &self.c;
        let times = |all: &[u64]| Value::list(all.iter().copied().map(time));
        let entries = s
            .routes
            .iter()
            .filter_map(|r| Some((r.dest().into(), self.entry(r)?)));
        let seen = s.seen.iter().map(|&(orig, id, until)| {
            Value::tuple([Value::tuple([orig.into(), int(id)]), time(until)])
        });
        let audience = |&all: &bool| Ok(if all { &c.everyone } else { &c.precursors }.build([]));
        let attached =
            |&(prefix, offered): &(u8, bool)| Ok(c.attached.build([int(prefix), offered.into()]));
        let peers = by_address(&s.peers, |peer| {
            let recent = Value::set(peer.recent.iter().copied().map(time));
            Ok(c.peer.build([
                bits(peer.index),
                time(peer.floor),
                recent,
                time(peer.heard_us),
            ]))
        });
        let challenges = by_address(&s.challenges, |open| {
            let held: Result<Vec<_>, _> = open.held.iter().map(|m| self.signed(m)).collect();
            Ok(c.open_challenge
                .build([bits(open.nonce), time(open.sent_us), Value::list(held?)]))
        });
        let released = s
            .released
            .iter()
            .map(|(at, m)| Ok(Value::tuple([time(*at), self.signed(m)?])));
        let mut fields = vec![
            ("sn", seq(s.seq)),
            ("rreqid", int(s.rreq_id)),
            ("nonce", bits(s.nonce)),
            ("rt", Value::map(entries)),
            ("rreq_order", Value::list(seen)),
            (
                "store",
                by_address(&s.discoveries, |d| Ok(self.discovery(d)))?,
            ),
            (
                "waiting",
                Value::list(s.waiting.iter().map(|&dest| dest.into())),
            ),
            ("errors", by_address(&s.errors, audience)?),
            ("marks", self.marks(s)?),
            ("attached", by_address(&s.attached, attached)?),
            ("peers", peers?),
            ("challenges", challenges?),
            (
                "released",
                Value::list(released.collect::<Result<Vec<_>, Error>>()?),
            ),
            ("rreq_times", times(&s.rreqs_sent_us)),
            ("rerr_times", times(&s.rerrs_sent_us)),
            ("quiet_until", time(s.quiet_until_us)),
            ("active_until", time(s.active_until_us)),
            ("watch_until", time(s.watch_until_us)),
            ("last_broadcast", s.last_broadcast_us.map(time).into()),
            ("hello_at", s.hello_timer_us.map(time).into()),
        ];
        if !s.replies.is_empty() || s.replies_until_us != 0 {
            fields.push(("replies", self.replies(s)?));
            fields.push(("replies_until", time(s.replies_until_us)));
        }
        if s.quiet_limit_us != 0 {
            self.since_2(&"quiet_limit_us")?;
            fields.push(("quiet_limit", time(s.quiet_limit_us)));
        }
        let has_costs = !(s.link_costs.is_empty() && s.prices.is_empty() && s.requests.is_empty());
        if has_costs || s.reviews_open_us != 0 || s.not_relaying {
            fields.extend(self.costs(s)?);
        }
        let queued = !(s.unasked.is_empty() && s.retries.is_empty());
        if queued || !(s.absent.is_empty() && s.lists.is_empty()) || s.mixed_until_us != 0 {
            fields.extend(self.searches(s)?);
        }
        if s.gateways != Gateways::default() {
            fields.push(("gateways", self.gateways(&s.gateways)?));
        }
        Ok(fields)
    }

    fn searches(&self, s: &Snapshot) -> Result<[(&'static str, Value); 5], Error> {
        let c = self.since_2(&"lists of destinations")?;
        let queue = |dests: &[Ipv4Addr]| Value::list(dests.iter().map(|&dest| dest.into()));
        let absent = by_address(&s.absent, |&(failures, until)| {
            Ok(c.absence.build([int(failures), time(until)]))
        });
        let lists = s.lists.iter().map(|(orig, id, sent)| {
            let dests = Value::set(sent.dests.iter().map(|&dest| dest.into()));
            let fields = [dests, sent.mixed.into(), time(sent.until_us)];
            (
                Value::tuple([(*orig).into(), int(*id)]),
                c.sent_list.build(fields),
            )
        });
        Ok([
            ("unasked", queue(&s.unasked)),
            ("retries", queue(&s.retries)),
            ("absent", absent?),
            ("lists", Value::map(lists)),
            ("mixed_until", time(s.mixed_until_us)),
        ])
    }

    fn gateways(&self, g: &Gateways) -> Result<Value, Error> {
        let c = self.since_2(&"gateways")?;
        let address = |address: Option<Ipv4Addr>| address.map(Value::from).into();
        let offer =
            |&(preference, cost): &(u8, u32)| Ok(c.offer.build([int(preference), int(cost)]));
        Ok(c.gateways.build([
            int(g.preference),
            g.tunnel.into(),
            address(g.wanted),
            address(g.chosen),
            address(g.last),
            time(g.check_at_us),
            int(g.asked),
            g.deadline_us.map(time).into(),
            by_address(&g.offers, offer)?,
        ]))
    }

    fn costs(&self, s: &Snapshot) -> Result<[(&'static str, Value); 5], Error> {
        let c = self.since_2(&"costs")?;
        let links = s.link_costs.iter();
        let links = links.map(|&(link, cost)| (self.link(link), int(cost)));
        let prices = by_address(&s.prices, |p| {
            let fields = [int(p.beyond_us), time(p.review_at_us), time(p.wait_us)];
            Ok(c.price.build(fields))
        });
        let requests = s.requests.iter().map(|held| {
            let Message::Rreq(rreq) = &held.copy.msg else {
                return Err(Error::new("a held request is no RREQ"));
            };
            let fields = self.received(&held.copy)?.into_iter();
            let copy = c
                .copy
                .build(fields.chain([int(held.rank), time(held.until_us)]));
            Ok((Value::tuple([rreq.orig.into(), int(rreq.rreq_id)]), copy))
        });
        let requests = requests.collect::<Result<Vec<_>, Error>>()?;
        Ok([
            ("costs", Value::map(links)),
            ("prices", prices?),
            ("requests", Value::map(requests)),
            ("reviews_open", time(s.reviews_open_us)),
            ("relaying", (!s.not_relaying).into()),
        ])
    }

    fn replies(&self, s: &Snapshot) -> Result<Value, Error> {
        let kinds = &self.since_2(&"replies")?.reply_kinds;
        let counts = s.replies.iter().map(|&(kind, addr, count)| {
            let key = Value::tuple([self.word(kinds, kind)?, addr.into()]);
            Ok((key, int(count)))
        });
        Ok(Value::map(counts.collect::<Result<Vec<_>, Error>>()?))
    }

    fn discovery(&self, d: &Discovery) -> Value {
        let fields = [
            int(d.ttl),
            (!d.retried).into(),
            int(d.floods),
            d.deadline_us.map(time).into(),
            Value::list(d.packets.iter().map(|p| self.packet(p))),
            d.lost_hops.map(int).into(),
        ];
        let added = self
            .since_2
            .iter()
            .flat_map(|_| [d.alone.into(), d.asked.into()]);
        self.discovery.build(fields.into_iter().chain(added))
    }

    fn marks(&self, s: &Snapshot) -> Result<Value, Error> {
        let patience = BTreeMap::from_iter(s.patience.iter().copied());
        // The loop below would pass over a kind that this revision lacks.
        for &(kind, ..) in &s.marks {
            self.word(&self.marks, kind)?;
        }
        let mut kinds = Vec::new();
        for &(kind, _) in &self.marks {
            let of_kind = s.marks.iter().filter(|(mark, ..)| *mark == kind);
            let links = of_kind.map(|&(_, link, until)| {
                let timeout_ms = time(patience.get(&link).map_or(0, |us| us / 1000));
                (
                    self.link(link),
                    self.c.marking.build([time(until), timeout_ms]),
                )
            });
            kinds.push((self.word(&self.marks, kind)?, Value::map(links)));
        }
        Ok(Value::map(kinds))
    }
}

fn by_address<T>(
    map: &BTreeMap<Ipv4Addr, T>,
    value: impl Fn(&T) -> Result<Value, Error>,
) -> Result<Value, Error> {
    let pairs = map
        .iter()
        .map(|(&key, item)| Ok((key.into(), value(item)?)));
    Ok(Value::map(pairs.collect::<Result<Vec<_>, Error>>()?))
}
