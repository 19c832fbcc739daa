//! A next hop that is no neighbour: a traffic control filter hands its frames to another device.

use std::io;
use std::net::Ipv4Addr;

use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL};
use netlink_packet_route::RouteNetlinkMessage as Rtm;
use netlink_packet_route::tc::{
    TcAction, TcActionAttribute, TcActionMirrorOption, TcActionOption, TcActionType, TcAttribute,
    TcFilterU32Option, TcHandle, TcMessage, TcMirror, TcMirrorActionType, TcOption, TcU32Key,
    TcU32Selector, TcU32SelectorFlags,
};
use nix::libc::{ETH_P_IP, TCA_KIND};

use super::neighbors::{Neighbor, Nud};
use super::{Mac, netlink::Rtnl, unparsed::Unparsed};

const PRIORITY: u32 = 654;

const QDISC: &str = "clsact";
const HANDLE: TcHandle = handle(0);
const INGRESS: TcHandle = handle(0xfff2);
const EGRESS: TcHandle = handle(0xfff3);

const fn handle(minor: u16) -> TcHandle {
    let major = u16::MAX;
    TcHandle { major, minor }
}

/// The device that gets the frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Tun,
    Tunnel,
}

impl Target {
    pub(crate) const ALL: [Self; 2] = [Self::Tun, Self::Tunnel];

    /// The dummy address of RFC 7600, and another of the block that the IETF keeps from hosts.
    pub(crate) const fn next_hop(self) -> Ipv4Addr {
        match self {
            Self::Tun => Ipv4Addr::new(192, 0, 0, 8),
            Self::Tunnel => Ipv4Addr::new(192, 0, 0, 54),
        }
    }

    /// Locally administered.
    pub(super) const fn mac(self) -> Mac {
        [2, b'A', b'O', b'D', b'V', self as u8]
    }

    const fn priority(self) -> u32 {
        PRIORITY + self as u32
    }
}

/// A redirection on the interface with this index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Redirect(pub(crate) u32, pub(crate) Target);

impl Redirect {
    pub(crate) fn has_filter(self, rtnl: &mut Rtnl) -> io::Result<bool> {
        Ok(self.priorities(rtnl, EGRESS)?.contains(&self.1.priority()))
    }

    /// Adds the qdisc that holds filters. Returns false if it was there.
    pub(crate) fn add_qdisc(self, rtnl: &mut Rtnl) -> io::Result<bool> {
        let kinds = rtnl.dump_as(Rtm::GetQueueDiscipline(self.qdisc()), |qdisc: Unparsed| {
            let (header, attributes) = qdisc.split::<20>()?;
            let here = (word(header, 1), word(header, 3)) == (self.0, TcHandle::INGRESS.into());
            attributes.text(TCA_KIND).filter(|_| here)
        })?;
        match kinds.first() {
            Some(kind) if kind == QDISC => Ok(false),
            Some(kind) => Err(io::Error::other(format!(
                "its {kind} qdisc leaves no room for {QDISC}"
            ))),
            None => {
                let request = Rtm::NewQueueDiscipline(self.qdisc());
                rtnl.request(request, NLM_F_CREATE | NLM_F_EXCL)?;
                Ok(true)
            }
        }
    }

    /// Takes the place of any earlier filter of ours.
    pub(crate) fn add_filter(self, rtnl: &mut Rtnl, target: u32) -> io::Result<()> {
        let _ = rtnl.request(Rtm::DelTrafficFilter(self.filter()), 0);
        // The frame's destination lies 14 bytes before the IP header.
        let [a, b, rest @ ..] = self.1.mac();
        let keys = vec![key(-12, u32::MAX, rest), key(-16, 0xffff, [0, 0, a, b])];
        let action = action(TcMirrorActionType::EgressRedir, target);
        add(rtnl, self.filter(), keys, action)
    }

    pub(crate) fn keep_neighbor(self, rtnl: &mut Rtnl) -> io::Result<()> {
        match self.neighbor().state(rtnl) {
            (Nud::Permanent, _) => Ok(()),
            _ => self.neighbor().pin(rtnl, self.1.mac()),
        }
    }

    /// Removes whatever is left of it, and with `qdisc` that too, unless it holds another's filter.
    pub(crate) fn remove(self, rtnl: &mut Rtnl, qdisc: bool) {
        if self.neighbor().mac(rtnl) == Some(self.1.mac()) {
            let _ = self.neighbor().delete(rtnl);
        }
        let _ = rtnl.request(Rtm::DelTrafficFilter(self.filter()), 0);
        let mut empty = |side| self.priorities(rtnl, side).is_ok_and(|all| all.is_empty());
        if qdisc && empty(INGRESS) && empty(EGRESS) {
            let _ = rtnl.request(Rtm::DelQueueDiscipline(self.qdisc()), 0);
        }
    }

    fn neighbor(self) -> Neighbor {
        Neighbor {
            ifindex: self.0,
            address: self.1.next_hop(),
        }
    }

    fn priorities(self, rtnl: &mut Rtnl, side: TcHandle) -> io::Result<Vec<u32>> {
        let mut request = TcMessage::with_index(self.0.cast_signed());
        request.header.parent = side;
        rtnl.dump_as(Rtm::GetTrafficFilter(request), |filter: Unparsed| {
            Some(word(filter.split::<20>()?.0, 4) >> 16)
        })
    }

    fn qdisc(self) -> TcMessage {
        let mut message = TcMessage::with_index(self.0.cast_signed());
        (message.header.parent, message.header.handle) = (TcHandle::INGRESS, HANDLE);
        message.attributes.push(TcAttribute::Kind(QDISC.into()));
        message
    }

    fn filter(self) -> TcMessage {
        filter(self.0, EGRESS, self.1.priority())
    }
}

/// Makes what comes out of the `tunnel` arrive on one of these interfaces: the one whose index ends the
/// frame's source address.
pub(crate) fn hand_back(rtnl: &mut Rtnl, tunnel: u32, ifindexes: &[u32]) -> io::Result<()> {
    for (priority, &ifindex) in (PRIORITY..).zip(ifindexes) {
        Redirect(tunnel, Target::Tunnel).add_qdisc(rtnl)?;
        let keys = vec![key(-6, u32::MAX, ifindex.to_be_bytes())];
        let action = action(TcMirrorActionType::IngressRedir, ifindex);
        add(rtnl, filter(tunnel, INGRESS, priority), keys, action)?;
    }
    Ok(())
}

/// For how many interfaces [`hand_back`] is in force.
pub(crate) fn handed_back(rtnl: &mut Rtnl, tunnel: u32) -> io::Result<usize> {
    let mut priorities = Redirect(tunnel, Target::Tunnel).priorities(rtnl, INGRESS)?;
    priorities.dedup();
    Ok(priorities.len())
}

/// For an error message.
pub(crate) fn needs(name: &str) -> String {
    format!("{name} takes no tc filter, which needs sch_ingress, cls_u32 and act_mirred")
}

fn filter(ifindex: u32, side: TcHandle, priority: u32) -> TcMessage {
    let mut message = TcMessage::with_index(ifindex.cast_signed());
    message.header.parent = side;
    message.header.info = priority << 16 | u32::from((ETH_P_IP as u16).to_be());
    message.attributes.push(TcAttribute::Kind("u32".into()));
    message
}

fn add(
    rtnl: &mut Rtnl,
    mut filter: TcMessage,
    keys: Vec<TcU32Key>,
    action: TcFilterU32Option,
) -> io::Result<()> {
    let mut selector = TcU32Selector::default();
    selector.flags = TcU32SelectorFlags::Terminal;
    (selector.nkeys, selector.keys) = (keys.len() as u8, keys);
    let options = [TcFilterU32Option::Selector(selector), action].map(TcOption::U32);
    filter.attributes.push(TcAttribute::Options(options.into()));
    let request = Rtm::NewTrafficFilter(filter);
    rtnl.request(request, NLM_F_CREATE | NLM_F_EXCL).map(drop)
}

/// A `tcmsg` is five words: the family, the interface, the handle, the parent, and a filter's priority.
fn word(header: &[u8; 20], index: usize) -> u32 {
    u32::from_ne_bytes(header.as_chunks().0[index])
}

/// `offset` counts from the IP header.
fn key(offset: i32, mask: u32, value: [u8; 4]) -> TcU32Key {
    let mut key = TcU32Key::default();
    (key.off, key.mask, key.val) = (offset, mask, u32::from_be_bytes(value));
    key
}

fn action(kind: TcMirrorActionType, target: u32) -> TcFilterU32Option {
    let mut mirror = TcMirror::default();
    mirror.generic.action = TcActionType::Stolen;
    (mirror.eaction, mirror.ifindex) = (kind, target);
    let parameters = TcActionOption::Mirror(TcActionMirrorOption::Parms(mirror));
    let mut action = TcAction::default();
    action.attributes = vec![
        TcActionAttribute::Kind("mirred".into()),
        TcActionAttribute::Options(vec![parameters]),
    ];
    TcFilterU32Option::Action(vec![action])
}
