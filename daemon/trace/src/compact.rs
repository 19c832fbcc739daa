//! Reads the common steps in the very form in which this crate writes them, far faster than serde.
//! It saves the whole audit 30% of its time.
//!
//! This only ever agrees with serde or gives up: another order, a space, a rare field and every
//! fault are left to it.

mod text;

use aodv_wire::{Extension, Message, Rerr, Rrep, RrepAck, Rreq, Unreachable};

use crate::{Auth, Input, Link, Output, Packet, Received, Route, RouteChange, Sent, Step, Timer};
use text::{Read, Text};

/// The step at the start of `text`, and what follows it.
pub(crate) fn step(text: &[u8]) -> Option<(Step, &[u8])> {
    let mut text = Text(text);
    Some((Step::read(&mut text)?, text.0))
}

impl Read for Step {
    fn read(t: &mut Text) -> Option<Self> {
        let (n, t_us, input) = (t.first("n")?, t.field("t_us")?, t.field("in")?);
        let step = Self::new(n, t_us, input, t.field("out")?, t.field("routes")?);
        t.close(step)
    }
}

impl Read for Input {
    fn read(t: &mut Text) -> Option<Self> {
        let input = match t.tag("kind")? {
            b"message" => Self::Message(Received {
                iface: t.field("iface")?,
                from: t.field("from")?,
                broadcast: t.field("broadcast")?,
                ttl: t.field("ttl")?,
                msg: t.field("msg")?,
                auth: t.optional("auth")?,
            }),
            b"timer" => Self::Timer {
                timer: t.field("timer")?,
            },
            b"used" => Self::Used {
                dest: t.field("dest")?,
                at_us: t.field("at_us")?,
            },
            b"packet" => Self::Packet(Packet {
                id: t.field("id")?,
                src: t.field("src")?,
                dest: t.field("dest")?,
                local: t.field("local")?,
            }),
            b"link_failed" => Self::LinkFailed {
                link: t.field("link")?,
            },
            b"link_ok" => Self::LinkOk {
                link: t.field("link")?,
            },
            _ => return None,
        };
        t.close(input)
    }
}

impl Read for Auth {
    fn read(t: &mut Text) -> Option<Self> {
        let auth = Self {
            index: t.first("index")?,
            counter: t.field("counter")?,
            challenge: t.optional("challenge")?,
            response: t.optional("response")?,
        };
        t.close(auth)
    }
}

impl Read for Timer {
    fn read(t: &mut Text) -> Option<Self> {
        let timer = match t.tag("name")? {
            b"route" => Self::Route {
                dest: t.field("dest")?,
            },
            b"discovery" => Self::Discovery {
                dest: t.field("dest")?,
            },
            b"hello" => Self::Hello,
            b"mark" => Self::Mark {
                mark: t.field("mark")?,
                link: t.field("link")?,
            },
            _ => return None,
        };
        t.close(timer)
    }
}

impl Read for Link {
    fn read(t: &mut Text) -> Option<Self> {
        let link = Self::new(t.first("addr")?, t.field("iface")?);
        t.close(link)
    }
}

impl Read for Message {
    fn read(t: &mut Text) -> Option<Self> {
        let mut message = match t.tag("type")? {
            b"rreq" => Self::Rreq(rreq(t)?),
            b"rrep" => Self::Rrep(rrep(t)?),
            b"rerr" => {
                let no_delete = t.field("no_delete")?;
                let mut m = Rerr::new(t.field("unreachable")?);
                m.no_delete = no_delete;
                Self::Rerr(m)
            }
            b"rrep_ack" => Self::RrepAck(RrepAck::default()),
            _ => return None,
        };
        *message.extensions_mut() = t.optional("extensions")?.unwrap_or_default();
        t.close(message)
    }
}

impl Read for Extension {
    fn read(t: &mut Text) -> Option<Self> {
        let extension = Self::new(t.first("type")?, t.field("data")?);
        t.close(extension)
    }
}

fn rreq(t: &mut Text) -> Option<Rreq> {
    let (join, repair) = (t.field("join")?, t.field("repair")?);
    let (gratuitous, only) = (t.field("gratuitous")?, t.field("destination_only")?);
    let (unknown_seq, hop_count) = (t.field("unknown_seq")?, t.field("hop_count")?);
    let (id, dest, dest_seq) = (t.field("rreq_id")?, t.field("dest")?, t.field("dest_seq")?);
    let mut m = Rreq::new(
        id,
        dest,
        Some(dest_seq),
        t.field("orig")?,
        t.field("orig_seq")?,
    );
    (m.join, m.repair, m.gratuitous, m.destination_only) = (join, repair, gratuitous, only);
    (m.unknown_seq, m.hop_count) = (unknown_seq, hop_count);
    Some(m)
}

fn rrep(t: &mut Text) -> Option<Rrep> {
    let (repair, ack_required) = (t.field("repair")?, t.field("ack_required")?);
    let (prefix_size, hop_count) = (t.field("prefix_size")?, t.field("hop_count")?);
    let (dest, dest_seq, orig) = (t.field("dest")?, t.field("dest_seq")?, t.field("orig")?);
    let mut m = Rrep::new(hop_count, dest, dest_seq, orig, t.field("lifetime_ms")?);
    (m.repair, m.ack_required, m.prefix_size) = (repair, ack_required, prefix_size);
    Some(m)
}

impl Read for Unreachable {
    fn read(t: &mut Text) -> Option<Self> {
        let lost = Self::new(t.first("dest")?, t.field("dest_seq")?);
        t.close(lost)
    }
}

impl Read for Output {
    fn read(t: &mut Text) -> Option<Self> {
        let output = match t.tag("kind")? {
            b"ignore" => Self::Ignore {
                reason: t.field("reason")?,
            },
            b"send" => Self::Send(Sent {
                iface: t.field("iface")?,
                to: t.field("to")?,
                ttl: t.field("ttl")?,
                msg: t.field("msg")?,
            }),
            b"probe" => Self::Probe {
                link: t.field("link")?,
            },
            b"forward" => Self::Forward {
                id: t.field("id")?,
                link: t.field("link")?,
            },
            b"drop" => Self::Drop {
                id: t.field("id")?,
                reason: t.field("reason")?,
            },
            _ => return None,
        };
        t.close(output)
    }
}

impl Read for RouteChange {
    fn read(t: &mut Text) -> Option<Self> {
        let change = match t.tag("state")? {
            b"valid" => Self::Valid(route(t)?),
            b"invalid" => Self::Invalid(route(t)?),
            b"deleted" => Self::Deleted {
                dest: t.field("dest")?,
            },
            _ => return None,
        };
        t.close(change)
    }
}

fn route(t: &mut Text) -> Option<Route> {
    Some(Route {
        dest: t.field("dest")?,
        prefix_size: t.optional("prefix_size")?.unwrap_or(0),
        dest_seq: t.field("dest_seq")?,
        hop_count: t.field("hop_count")?,
        next_hop: t.field("next_hop")?,
        iface: t.field("iface")?,
        precursors: t.field("precursors")?,
        expires_us: t.field("expires_us")?,
        repair_after_us: t.field("repair_after_us")?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEPS: [&str; 9] = [
        r#"{"n":1,"t_us":20,"in":{"kind":"message","iface":1,"from":"10.0.0.25","broadcast":true,"ttl":25,"msg":{"type":"rreq","join":true,"repair":false,"gratuitous":true,"destination_only":false,"unknown_seq":true,"hop_count":2,"rreq_id":4294967295,"dest":"192.168.1.255","dest_seq":12,"orig":"10.0.0.11","orig_seq":14}},"out":[{"kind":"ignore","reason":"duplicate"}],"routes":[]}"#,
        r#"{"n":2,"t_us":0,"in":{"kind":"message","iface":0,"from":"10.0.0.7","broadcast":false,"ttl":255,"msg":{"type":"rrep","repair":true,"ack_required":false,"prefix_size":24,"hop_count":3,"dest":"10.1.0.0","dest_seq":5,"orig":"10.0.0.1","lifetime_ms":6000,"extensions":[{"type":1,"data":[0,0,1,244]}]},"auth":{"index":7,"counter":8,"challenge":9,"response":10}},"out":[{"kind":"send","iface":2,"to":"10.0.0.7","ttl":1,"msg":{"type":"rrep_ack"}}],"routes":[]}"#,
        r#"{"n":3,"t_us":9999999999999999999,"in":{"kind":"link_failed","link":{"addr":"10.0.0.2","iface":1}},"out":[{"kind":"send","iface":0,"to":"255.255.255.255","ttl":1,"msg":{"type":"rerr","no_delete":true,"unreachable":[{"dest":"10.0.0.2","dest_seq":3},{"dest":"10.0.0.4","dest_seq":0}]}}],"routes":[{"state":"invalid","dest":"10.0.0.2","dest_seq":3,"hop_count":1,"next_hop":"10.0.0.9","iface":4,"precursors":[{"addr":"10.0.0.7","iface":0}],"expires_us":15,"repair_after_us":6}]}"#,
        r#"{"n":4,"t_us":5,"in":{"kind":"used","dest":null,"at_us":3},"out":[],"routes":[{"state":"valid","dest":"10.1.0.0","prefix_size":16,"dest_seq":null,"hop_count":2,"next_hop":"10.0.0.2","iface":0,"precursors":[],"expires_us":9,"repair_after_us":0}]}"#,
        r#"{"n":5,"t_us":6,"in":{"kind":"packet","id":1,"src":"10.0.0.1","dest":"10.0.0.3","local":true},"out":[{"kind":"forward","id":1,"link":{"addr":"10.0.0.2","iface":0}},{"kind":"drop","id":2,"reason":"no_route"}],"routes":[]}"#,
        r#"{"n":6,"t_us":7,"in":{"kind":"timer","timer":{"name":"mark","mark":"silence","link":{"addr":"10.0.0.2","iface":0}}},"out":[{"kind":"probe","link":{"addr":"10.0.0.2","iface":0}}],"routes":[]}"#,
        r#"{"n":7,"t_us":8,"in":{"kind":"timer","timer":{"name":"route","dest":"10.0.0.2"}},"out":[],"routes":[{"state":"deleted","dest":"10.0.0.2"}]}"#,
        r#"{"n":8,"t_us":9,"in":{"kind":"timer","timer":{"name":"discovery","dest":"10.0.0.3"}},"out":[],"routes":[]}"#,
        r#"{"n":9,"t_us":10,"in":{"kind":"link_ok","link":{"addr":"10.0.0.2","iface":0}},"out":[],"routes":[]}"#,
    ];

    fn whole(line: &[u8]) -> Option<Step> {
        step(line).and_then(|(step, rest)| rest.is_empty().then_some(step))
    }

    #[test]
    fn a_step_is_read_as_it_was_written() {
        for line in STEPS {
            let step = whole(line.as_bytes()).expect(line);
            assert_eq!(serde_json::to_string(&step).unwrap(), line);
        }
    }

    #[test]
    fn whatever_is_read_from_an_altered_line_is_what_serde_reads() {
        for line in STEPS.map(str::as_bytes) {
            for at in 0..line.len() {
                let (before, after) = line.split_at(at);
                let news = b"0169-.e\",}] \\\xff".chunks(1).chain([&[][..]]);
                for (new, rest) in news.flat_map(|new| [(new, after), (new, &after[1..])]) {
                    let altered = [before, new, rest].concat();
                    if let Some(step) = whole(&altered) {
                        assert_eq!(Some(step), serde_json::from_slice(&altered).ok());
                    }
                }
                assert_eq!(whole(before), None);
            }
        }
    }
}
