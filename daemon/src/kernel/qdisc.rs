//! An interface's transmit queue.

use netlink_packet_route::RouteNetlinkMessage as Rtm;
use netlink_packet_route::tc::{TcAttribute, TcHandle, TcMessage};

use super::netlink::Rtnl;

/// If packets wait in the interface's queue, how many have ever left it.
pub(crate) fn backlog(rtnl: &mut Rtnl, ifindex: u32) -> Option<u32> {
    let request = Rtm::GetQueueDiscipline(TcMessage::default());
    let found = rtnl.dump(request, |message| {
        let Rtm::NewQueueDiscipline(queue) = message else {
            return None;
        };
        let root = queue.header.index as u32 == ifindex && queue.header.parent == TcHandle::ROOT;
        queue
            .attributes
            .iter()
            .find_map(|attribute| match attribute {
                TcAttribute::Stats(stats) if root && stats.qlen > 0 => Some(stats.packets),
                _ => None,
            })
    });
    found.ok()?.pop()
}
