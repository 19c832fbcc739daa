//! An interface's transmit queue.

use netlink_packet_route::RouteNetlinkMessage as Rtm;
use netlink_packet_route::tc::{TcHandle, TcMessage};
use nix::libc::TCA_STATS;

use super::netlink::Rtnl;
use super::unparsed::Unparsed;

/// If packets wait in the interface's queue, how many have ever left it.
pub(crate) fn backlog(rtnl: &mut Rtnl, ifindex: u32) -> Option<u32> {
    let request = Rtm::GetQueueDiscipline(TcMessage::default());
    let found = rtnl.dump_as(request, |queue: Unparsed| {
        let word =
            |bytes: &[u8], at: usize| bytes.as_chunks().0.get(at).copied().map(u32::from_ne_bytes);
        // The kernel's `tcmsg` and `tc_stats`.
        let (header, attributes) = queue.split::<20>()?;
        let (index, parent) = (word(header, 1)?, word(header, 3)?);
        let stats = attributes.bytes(TCA_STATS)?;
        let (packets, waiting) = (word(stats, 2)?, word(stats, 7)?);
        (index == ifindex && parent == u32::from(TcHandle::ROOT) && waiting > 0).then_some(packets)
    });
    found.ok()?.pop()
}
