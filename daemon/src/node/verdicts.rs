//! Makes what `links` has found into inputs for the engine.

use aodv_trace::Input;

use super::Node;
use crate::control::api::Event;
use crate::links::Verdict;

impl Node {
    pub(super) fn queue_verdicts(&mut self, verdicts: impl IntoIterator<Item = Verdict>) {
        for verdict in verdicts {
            match verdict {
                Verdict::Works(link) => self.steps.queued.push_back(Input::LinkOk { link }),
                Verdict::Broken(link) => {
                    self.monitor.publish(Event::Link {
                        address: link.addr,
                        interface: self.host.interface(link.iface).device.name.clone(),
                        state: "failed".into(),
                    });
                    self.steps.queued.push_back(Input::LinkFailed { link });
                    self.links.broke(link);
                }
                Verdict::StillBroken(link) => {
                    self.steps.queued.push_back(Input::LinkFailed { link })
                }
                Verdict::Costs(link, cost) => {
                    self.traffic.is_urgent |= cost > self.engine.link_cost(link);
                    self.steps.queued.push_back(Input::cost(link, cost));
                }
                Verdict::NotOnLink(dest) => self.seek_for_bound_socket(dest),
            }
        }
    }
}
