//! From the engine's table to the kernel's.

use std::io;
use std::mem;

use aodv_trace::{Input, Refusal, Route, RouteChange, Step};
use nix::errno::Errno;
use tracing::debug;

use super::Node;
use crate::control::api::Event;
use crate::counters::Fault;
use crate::kernel::errno;
use crate::prefix::network;

impl Node {
    /// Puts the batch's routes in the kernel, and returns its steps for `complete`.
    pub(super) fn install_batch(&mut self) -> Vec<Step> {
        self.steps.releasing = false;
        let mut steps = mem::take(&mut self.steps.batch);
        for step in &mut steps {
            step.refused = step
                .routes
                .iter()
                .filter_map(|change| self.install(change))
                .collect();
        }
        self.translate_afresh();
        steps
    }

    fn install(&mut self, change: &RouteChange) -> Option<Refusal> {
        let (route, state, result) = match change {
            RouteChange::Valid(route) => (route, "valid", self.host.install(route)),
            RouteChange::Invalid(route) => (route, "invalid", self.host.withdraw(route)),
            // Only an invalid entry is deleted, and the kernel has no route for that.
            RouteChange::Deleted { .. } => return None,
            _ => {
                self.counters.unhandled(change);
                return None;
            }
        };
        if self.traffic.is_reranked(change) || !matches!(result, Ok(false)) {
            self.traffic.route_moved(route.dest, self.clock.now());
        }
        match result {
            Ok(false) => {}
            Ok(true) => self.report_route(route, state),
            Err(error) => return Some(self.refused(route, &error)),
        }
        None
    }

    fn refused(&mut self, route: &Route, error: &io::Error) -> Refusal {
        // The interface, or the address that is every route's source, went before we heard of it.
        let errno = errno(error);
        let gone = matches!(errno, Errno::ENETDOWN | Errno::ENODEV)
            || errno == Errno::EINVAL && self.host.notice_lost_address();
        if gone {
            self.host.mark_down(route.iface);
            self.steps
                .queued
                .push_back(Input::InterfaceDown { iface: route.iface });
            self.changes.stale = true;
        } else {
            let text = format_args!("the kernel refused the route to {}: {error}", route.dest);
            self.counters.warn(Fault::Route, text);
        }
        Refusal::new(route.dest, error.to_string())
    }

    fn report_route(&self, route: &Route, state: &str) {
        let &Route {
            dest,
            prefix_size,
            next_hop,
            hop_count,
            ..
        } = route;
        debug!(
            "the route to {} via {next_hop} is {state}",
            network(dest, prefix_size)
        );
        self.monitor.publish(Event::Route {
            dest,
            prefix_size,
            state: state.into(),
            next_hop,
            interface: self.host.interface(route.iface).device.name.clone(),
            hop_count,
        });
    }
}
