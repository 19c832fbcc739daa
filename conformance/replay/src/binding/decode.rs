//! From the specification's values to the trace's data.

// A new kind of action must get an arm of its own.
#![deny(clippy::wildcard_enum_match_arm)]

use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_model::{Action, Constructor, Event, Site, Value};
use aodv_trace::{Link, Output, Route, RouteChange, Sent, Timer};
use aodv_wire::{Extension, Message, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable};

use super::names::{Names, Words};

impl Names {
    /// Gives `emit` each output in the log, with the action that made it.
    pub(super) fn outputs(
        &self,
        log: &[Event],
        mut emit: impl FnMut(Site, Output),
    ) -> Result<(), Error> {
        for event in log {
            let (to, frame) = match &event.action {
                Action::Broadcast(frame) | Action::Groupcast(_, frame) => {
                    (Ipv4Addr::BROADCAST, frame)
                }
                Action::Unicast(to, frame) => (to.v4().ok_or_else(|| not("an address"))?, frame),
                Action::Send(request) => {
                    emit(event.site, self.request(request)?);
                    continue;
                }
                Action::Guard
                | Action::Assign(_)
                | Action::Call
                | Action::Receive(_)
                | Action::Deliver(_) => continue,
                _ => return Err(not("an output")),
            };
            let [ifaces, ttl, m, exts] =
                parts(&self.c.frame, frame).ok_or_else(|| not("a frame"))?;
            for iface in ifaces.elements() {
                let link = Link::new(to, number(iface)?);
                let sent = Sent::new(link, number(ttl)?, self.read_wire(m, exts)?);
                emit(event.site, Output::Send(sent));
            }
        }
        Ok(())
    }

    fn request(&self, value: &Value) -> Result<Output, Error> {
        let c = &self.c;
        let bits = |id| number(id).map(i64::cast_unsigned);
        if let Some([reason]) = parts(&c.ignore, value) {
            let reason = word(&self.ignores, reason)?;
            Ok(Output::Ignore { reason })
        } else if let Some([link]) = parts(&c.probe, value) {
            let link = self.read_link(link)?;
            Ok(Output::Probe { link })
        } else if let Some([id, link]) = parts(&c.forward, value) {
            let (id, link) = (bits(id)?, self.read_link(link)?);
            Ok(Output::Forward { id, link })
        } else if let Some([id, why]) = parts(&c.discard, value) {
            let (id, reason) = (bits(id)?, word(&self.drops, why)?);
            Ok(Output::Drop { id, reason })
        } else if let Some([id]) = parts(&c.unreachable, value) {
            Ok(Output::Unreachable { id: bits(id)? })
        } else if let Some([link, nonce]) = parts(&c.challenge, value) {
            let (link, nonce) = (self.read_link(link)?, bits(nonce)?);
            Ok(Output::Challenge { link, nonce })
        } else if let Some([link, nonce]) = parts(&c.respond, value) {
            let (link, nonce) = (self.read_link(link)?, bits(nonce)?);
            Ok(Output::Respond { link, nonce })
        } else if let Some(later) = &self.since_2
            && let Some([chosen, cause]) = parts(&later.gateway, value)
        {
            let reason = word(&later.gateway_reasons, cause)?;
            Ok(Output::gateway(optional(chosen, ip)?, reason))
        } else {
            Err(not("an output"))
        }
    }

    fn read_wire(&self, m: &Value, exts: &Value) -> Result<Message, Error> {
        let c = &self.c;
        let extensions = exts.elements().map(|value| self.read_extension(value));
        let extensions = extensions.collect::<Result<_, _>>()?;
        if let Some([hops, id, dip, dsn, unk, oip, osn, flags]) = parts(&c.rreq, m) {
            let [j, r, g, d] = parts(&c.flags, flags).ok_or_else(|| not("flags"))?;
            let mut m = Rreq::new(number(id)?, ip(dip)?, Some(seq(dsn)?), ip(oip)?, seq(osn)?);
            (m.join, m.repair, m.unknown_seq) = (flag(j)?, flag(r)?, flag(unk)?);
            (m.gratuitous, m.destination_only) = (flag(g)?, flag(d)?);
            (m.hop_count, m.extensions) = (number(hops)?, extensions);
            Ok(Message::Rreq(m))
        } else if let Some([hops, dip, dsn, oip, life, a, r, prefix]) = parts(&c.rrep, m) {
            let mut m = Rrep::new(number(hops)?, ip(dip)?, seq(dsn)?, ip(oip)?, number(life)?);
            (m.ack_required, m.repair) = (flag(a)?, flag(r)?);
            (m.prefix_size, m.extensions) = (number(prefix)?, extensions);
            Ok(Message::Rrep(m))
        } else if let Some([dests, n]) = parts(&c.rerr, m) {
            let dests = dests.elements().map(|pair| match pair.fields() {
                [dip, rsn] => Ok(Unreachable::new(ip(dip)?, seq(rsn)?)),
                _ => Err(not("a destination with its number")),
            });
            let mut m = Rerr::new(dests.collect::<Result<_, _>>()?);
            (m.no_delete, m.extensions) = (flag(n)?, extensions);
            Ok(Message::Rerr(m))
        } else if c.rrep_ack.matches(m) {
            let mut m = RrepAck::default();
            m.extensions = extensions;
            Ok(Message::RrepAck(m))
        } else {
            Err(not("a message"))
        }
    }

    fn read_extension(&self, value: &Value) -> Result<Extension, Error> {
        let [kind, data] = parts(&self.c.extension, value).ok_or_else(|| not("an extension"))?;
        let data = data.elements().map(number).collect::<Result<_, _>>()?;
        Ok(Extension::new(number(kind)?, data))
    }

    pub(super) fn read_timer(&self, value: &Value) -> Result<Timer, Error> {
        let c = &self.c;
        if let Some([dip]) = parts(&c.route_timer, value) {
            Ok(Timer::Route { dest: ip(dip)? })
        } else if let Some([dip]) = parts(&c.discovery_timer, value) {
            Ok(Timer::Discovery { dest: ip(dip)? })
        } else if let Some([kind, link]) = parts(&c.mark_timer, value) {
            let (mark, link) = (word(&self.marks, kind)?, self.read_link(link)?);
            Ok(Timer::Mark { mark, link })
        } else if let Some([sip]) = parts(&c.challenge_timer, value) {
            Ok(Timer::Challenge { peer: ip(sip)? })
        } else if let Some(later) = &self.since_2
            && let Some([oip, rreqid]) = parts(&later.request_timer, value)
        {
            Ok(Timer::request(ip(oip)?, number(rreqid)?))
        } else if let Some(later) = &self.since_2
            && later.gateway_timer.matches(value)
        {
            Ok(Timer::Gateway)
        } else if c.release_timer.matches(value) {
            Ok(Timer::Release)
        } else if c.hello_timer.matches(value) {
            Ok(Timer::Hello)
        } else if c.rreq_gate.matches(value) {
            Ok(Timer::RreqGate)
        } else if c.rerr_gate.matches(value) {
            Ok(Timer::RerrGate)
        } else {
            Err(not("a timer"))
        }
    }

    fn node_field<'a>(&self, node: &'a Value, field: usize) -> Result<&'a Value, Error> {
        let found = self.node.matches(node).then(|| node.fields().get(field));
        found.flatten().ok_or_else(|| not("a node"))
    }

    pub(super) fn table<'a>(&self, node: &'a Value) -> Result<&'a Value, Error> {
        self.node_field(node, self.rt)
    }

    pub(super) fn numbers(&self, node: &Value) -> Result<(u32, u32), Error> {
        let read = |field| number(self.node_field(node, field)?);
        Ok((read(self.sn)?, read(self.rreqid)?))
    }

    pub(super) fn quiet_until(&self, node: &Value) -> Result<u64, Error> {
        let field = self.node.field("quiet_until").map_err(Error::new)?;
        number(self.node_field(node, field)?)
    }

    pub(super) fn route_changes(
        &self,
        old_table: &Value,
        node: &Value,
    ) -> Result<Vec<RouteChange>, Error> {
        let changes = old_table.diff(self.table(node)?).into_iter();
        changes
            .map(|(dip, _, entry)| self.route_change(dip, entry))
            .collect()
    }

    pub(super) fn route_change(
        &self,
        dip: &Value,
        entry: Option<&Value>,
    ) -> Result<RouteChange, Error> {
        let dest = ip(dip)?;
        let Some(entry) = entry else {
            return Ok(RouteChange::Deleted { dest });
        };
        let [prefix, dsn, valid, hops, nhop, pre, expires, repair_after] =
            parts(&self.c.route, entry).ok_or_else(|| not("a route"))?;
        let (dsn, link) = (optional(dsn, seq)?, self.read_link(nhop)?);
        let mut route = Route::new(dest, dsn, number(hops)?, link, number(expires)?);
        let precursors = pre.elements().map(|link| self.read_link(link));
        route.precursors = precursors.collect::<Result<_, _>>()?;
        (route.prefix_size, route.repair_after_us) = (number(prefix)?, number(repair_after)?);
        Ok(if flag(valid)? {
            RouteChange::Valid(route)
        } else {
            RouteChange::Invalid(route)
        })
    }

    fn read_link(&self, value: &Value) -> Result<Link, Error> {
        let [addr, iface] = parts(&self.c.link, value).ok_or_else(|| not("a link"))?;
        Ok(Link::new(ip(addr)?, number(iface)?))
    }
}

/// The fields of `value`, if `constructor` made it.
fn parts<'a, const N: usize>(
    constructor: &Constructor,
    value: &'a Value,
) -> Option<[&'a Value; N]> {
    if !constructor.matches(value) {
        return None;
    }
    let mut fields = [value; N];
    for (position, field) in fields.iter_mut().enumerate() {
        *field = constructor.read(value, position)?;
    }
    Some(fields)
}

pub(super) fn number<T: TryFrom<i64>>(value: &Value) -> Result<T, Error> {
    let number = value.as_int().ok_or_else(|| not("a number"))?;
    T::try_from(number).map_err(|_| {
        Error::new(format!(
            "the specification gives {number}, which does not fit its field"
        ))
    })
}

pub(super) fn optional<T>(
    value: &Value,
    read: impl Fn(&Value) -> Result<T, Error>,
) -> Result<Option<T>, Error> {
    let content = value.as_option().ok_or_else(|| not("an option"))?;
    content.map(read).transpose()
}

fn seq(value: &Value) -> Result<SeqNo, Error> {
    number(value).map(SeqNo::new)
}

fn flag(value: &Value) -> Result<bool, Error> {
    value.as_bool().ok_or_else(|| not("a flag"))
}

fn ip(value: &Value) -> Result<Ipv4Addr, Error> {
    let address = value.as_ip().and_then(|ip| ip.v4());
    address.ok_or_else(|| not("an address"))
}

fn word<T: Copy>(words: &Words<T>, value: &Value) -> Result<T, Error> {
    let found = words.iter().find(|(_, c)| c.matches(value));
    found.map(|(word, _)| *word).ok_or_else(|| not("a name"))
}

fn not(what: &str) -> Error {
    Error::new(format!(
        "the specification gives something else where a trace has {what}"
    ))
}
