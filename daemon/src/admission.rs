//! What a datagram must pass before the engine sees it.
//!
//! [`open`] checks the signature and decodes, [`check`] checks the addresses, and [`Quotas`] limits
//! what each neighbour's unsigned messages may cost. A [`Rejection`] is counted, but is no step and
//! is not in the trace. Replays are for the engine to find.

mod limits;
mod quotas;
mod rejection;

use std::net::Ipv4Addr;

use aodv_auth::{Envelope, OpenError};
use aodv_trace::Auth;
use aodv_wire::{Message, Rrep};

pub(crate) use self::quotas::Quotas;
pub(crate) use self::rejection::Rejection;
use crate::config::Settings;
use crate::mesh::Mesh;
use crate::prefix::{is_routable, network};

/// Decodes a datagram. With a key, the signature is checked first.
pub(crate) fn open(
    settings: &Settings,
    envelope: Envelope,
    payload: &[u8],
) -> Result<(Message, Option<Auth>), Rejection> {
    let plain = || Ok((Message::decode(payload)?, None));
    let opened = match settings
        .keys
        .as_ref()
        .map(|keys| keys.open(envelope, payload))
    {
        None => plain(),
        Some(Err(OpenError::Unsigned | OpenError::BadMac)) if settings.accept_unsigned => plain(),
        Some(result) => result.map(|(message, auth)| (message, Some(auth))),
    };
    opened.map_err(Rejection::Unreadable)
}

/// Checks that every address in a message that could become a route is one of the mesh.
pub(crate) fn check(
    mesh: &Mesh,
    from: Ipv4Addr,
    broadcast: bool,
    message: &Message,
) -> Result<(), Rejection> {
    let node = |field, address| match address {
        a if !mesh.is_unicast(a) => Err(Rejection::BadAddress(field, a)),
        a if !mesh.is_node(a) => Err(Rejection::OffMesh(field, a)),
        _ => Ok(()),
    };
    let node_or_outside = |field, address| match address {
        Ipv4Addr::UNSPECIFIED => mesh.use_gateway.then_some(()).ok_or(Rejection::NoGateway),
        a => node(field, a),
    };
    node("sender", from)?;
    match message {
        Message::Rreq(rreq) => {
            node("originator", rreq.orig)?;
            node_or_outside("destination", rreq.dest)
        }
        // A hello's originator means nothing; some peers send 0.0.0.0.
        Message::Rrep(rrep) if broadcast && rrep.dest == from => Ok(()),
        Message::Rrep(rrep) => {
            node_or_outside("originator", rrep.orig)?;
            match rrep.prefix_size {
                0 => node_or_outside("destination", rrep.dest),
                _ => check_subnet(mesh, rrep),
            }
        }
        Message::Rerr(_) | Message::RrepAck(_) => Ok(()),
        _ => Err(Rejection::Unhandled),
    }
}

fn check_subnet(mesh: &Mesh, rrep: &Rrep) -> Result<(), Rejection> {
    match network(rrep.dest, rrep.prefix_size) {
        net if net != net.trunc() => Err(Rejection::HostBits(net)),
        net if !is_routable(net) => Err(Rejection::BadAddress("destination", rrep.dest)),
        net if !mesh.holds(net) => Err(Rejection::SubnetOffMesh(net)),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use aodv_wire::{Rerr, Rreq, SeqNo, Unreachable};

    use super::*;

    const PEER: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 2);
    const FAR: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 9);
    const ONE: SeqNo = SeqNo::new(1);

    fn verdict(from: Ipv4Addr, broadcast: bool, message: Message) -> String {
        let mesh = crate::mesh::tests::example();
        let result = check(&mesh, from, broadcast, &message);
        result.map_or_else(
            |rejection| rejection.counter().name(),
            |()| "admitted".into(),
        )
    }

    #[test]
    fn every_address_that_could_become_a_route_is_checked() {
        let rreq = |dest, orig| Message::Rreq(Rreq::new(1, dest, None, orig, ONE));
        let rrep = |dest, orig| Message::Rrep(Rrep::new(0, dest, ONE, orig, 3000));
        for (address, expected) in [
            ("10.0.0.254", "admitted"),
            ("10.0.1.1", "off_mesh"),
            ("10.0.0.255", "bad_address"),
            ("255.255.255.255", "bad_address"),
            ("224.0.0.1", "bad_address"),
            ("127.0.0.1", "bad_address"),
            ("0.0.0.1", "bad_address"),
        ] {
            let a = address.parse().unwrap();
            let verdicts = [
                verdict(a, true, rreq(FAR, PEER)),
                verdict(PEER, true, rreq(a, FAR)),
                verdict(PEER, true, rreq(FAR, a)),
                verdict(PEER, false, rrep(a, FAR)),
                verdict(PEER, false, rrep(PEER, a)),
            ];
            assert_eq!(verdicts, [expected; 5], "{address}");
        }
    }

    #[test]
    fn a_hellos_originator_and_a_rerrs_entries_may_be_anything() {
        let zero = Ipv4Addr::UNSPECIFIED;
        let hello = Message::Rrep(Rrep::new(0, PEER, ONE, zero, 2000));
        assert_eq!(verdict(PEER, true, hello), "admitted");
        let rerr = Message::Rerr(Rerr::new(vec![Unreachable::new(zero, ONE)]));
        assert_eq!(verdict(PEER, true, rerr), "admitted");
    }

    #[test]
    fn a_cut_off_message_is_malformed() {
        let result = open(
            &Settings::defaults().unwrap(),
            Envelope::new(PEER, FAR, 1),
            &[1, 0, 0],
        );
        assert_eq!(result.unwrap_err().counter().name(), "malformed");
    }

    #[test]
    fn a_subnet_must_lie_wholly_inside_the_prefixes() {
        for (dest, size, expected) in [
            ([10, 0, 0, 128], 25, "admitted"),
            ([10, 0, 0, 129], 25, "host_bits"),
            ([10, 0, 0, 0], 23, "off_mesh"),
            ([0, 0, 0, 0], 1, "bad_address"),
        ] {
            let mut rrep = Rrep::new(0, dest.into(), ONE, FAR, 3000);
            rrep.prefix_size = size;
            assert_eq!(
                verdict(PEER, false, Message::Rrep(rrep)),
                expected,
                "{dest:?}"
            );
        }
    }

    #[test]
    fn the_way_out_passes_only_with_use_gateway_and_never_as_an_originator_of_requests() {
        let (zero, mut mesh) = (Ipv4Addr::UNSPECIFIED, crate::mesh::tests::example());
        let messages = [
            Message::Rreq(Rreq::new(1, zero, None, FAR, ONE)),
            Message::Rrep(Rrep::new(0, zero, ONE, FAR, 3000)),
            Message::Rrep(Rrep::new(0, FAR, ONE, zero, 3000)),
            Message::Rreq(Rreq::new(1, FAR, None, zero, ONE)),
        ];
        for (use_gateway, expected) in [(false, [false; 4]), (true, [true, true, true, false])] {
            mesh.use_gateway = use_gateway;
            assert_eq!(
                messages
                    .each_ref()
                    .map(|m| check(&mesh, PEER, false, m).is_ok()),
                expected
            );
        }
    }
}
