//! What a datagram must be before the engine sees it.

use std::fmt;
use std::net::Ipv4Addr;

use aodv_wire::{DecodeError, Message};

use crate::mesh::Mesh;

/// Why a datagram was refused.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    Malformed(DecodeError),
    /// The field holds a multicast, broadcast, loopback or zero address.
    BadAddress(&'static str, Ipv4Addr),
    /// The field holds an address outside the mesh prefixes.
    OffMesh(&'static str, Ipv4Addr),
}

impl Rejection {
    /// Its counter.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Malformed(_) => "malformed",
            Self::BadAddress(..) => "bad_address",
            Self::OffMesh(..) => "off_mesh",
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(error) => error.fmt(f),
            Self::BadAddress(field, a) => write!(f, "its {field} {a} is no host's address"),
            Self::OffMesh(field, a) => write!(f, "its {field} {a} is outside the mesh prefixes"),
        }
    }
}

/// Decodes a datagram, if every address in it that could become a route is a mesh node's.
pub(crate) fn admit(
    mesh: &Mesh,
    from: Ipv4Addr,
    broadcast: bool,
    payload: &[u8],
) -> Result<Message, Rejection> {
    let check = |field, address| match address {
        a if !mesh.is_unicast(a) => Err(Rejection::BadAddress(field, a)),
        a if !mesh.is_node(a) => Err(Rejection::OffMesh(field, a)),
        _ => Ok(()),
    };
    check("sender", from)?;
    let message = Message::decode(payload).map_err(Rejection::Malformed)?;
    let (dest, orig) = match &message {
        Message::Rreq(rreq) => (rreq.dest, rreq.orig),
        // A hello's originator means nothing; some peers send 0.0.0.0.
        Message::Rrep(rrep) if !(broadcast && rrep.dest == from) => (rrep.dest, rrep.orig),
        _ => return Ok(message),
    };
    check("destination", dest)?;
    check("originator", orig)?;
    Ok(message)
}

#[cfg(test)]
mod tests {
    use aodv_wire::{Rerr, Rrep, Rreq, SeqNo, Unreachable};

    use super::*;

    const PEER: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 2);
    const FAR: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 9);
    const ONE: SeqNo = SeqNo::new(1);

    fn verdict(from: Ipv4Addr, broadcast: bool, message: Message) -> &'static str {
        let mesh = crate::mesh::tests::example();
        let result = admit(&mesh, from, broadcast, &message.encode().unwrap());
        result.map_or_else(|rejection| rejection.name(), |_| "admitted")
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
            ("0.0.0.0", "bad_address"),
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
        let result = admit(&crate::mesh::tests::example(), PEER, true, &[1, 0, 0]);
        assert_eq!(result.unwrap_err().name(), "malformed");
    }
}
