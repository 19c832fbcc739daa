//! Answers to aodvctl, with or without a running node.

use super::Daemon;
use crate::control::api::{self, Reply, Request};
use crate::control::server::Query;
use crate::diagnosis::{host_cures::for_host, interfaces};
use crate::node::Node;

impl Daemon {
    pub(in crate::service) fn answer(&mut self, Query { request, answer }: Query) {
        let reply = match (request, &mut self.node) {
            (Request::Status, _) => Reply::Status(Box::new(self.status())),
            (Request::Doctor, Some(node)) => return node.doctor(answer),
            (Request::Doctor, None) => {
                let cure = |text: &String| for_host(text.clone(), &self.settings.interfaces);
                let mut problems: Vec<_> = self.wait.reason.iter().map(cure).collect();
                problems.extend(interfaces::check_named(&self.settings.interfaces));
                Reply::Doctor(api::Doctor { problems })
            }
            (Request::Routes, node) => {
                Reply::Routes(node.as_ref().map(Node::routes).unwrap_or_default())
            }
            (Request::Neighbors, node) => {
                Reply::Neighbors(node.as_mut().map(Node::neighbors).unwrap_or_default())
            }
            (Request::InRange { wait }, Some(node)) => return node.map(false, wait, answer),
            (Request::Map { wait }, Some(node)) => return node.map(true, wait, answer),
            (Request::InRange { .. } | Request::Map { .. }, None) => {
                Reply::failure(format!("it is waiting: {}", self.problems().join("; ")))
            }
            (Request::Discover { dest }, Some(node)) => return node.discover(dest, answer),
            (Request::Discover { dest }, None) => {
                let why = format!("the daemon is waiting: {}", self.problems().join("; "));
                Reply::Discovery(api::Discovery::new(dest, Err(why), 0))
            }
            (Request::Gateway { again }, Some(node)) => {
                if again {
                    node.choose_gateway_again();
                }
                Reply::Gateway(node.gateway())
            }
            (Request::Gateway { .. }, None) => Reply::failure(format!(
                "the daemon is waiting: {}",
                self.problems().join("; ")
            )),
            (Request::Reload, _) => match self.reload() {
                Ok(restarted) => Reply::Reloaded(api::Reloaded {
                    reloaded: true,
                    restarted,
                }),
                Err(error) => {
                    Reply::failure(format!("{error:#}; the running settings stay in force"))
                }
            },
            (Request::Monitor, _) => Reply::Events(self.monitor.subscribe()),
        };
        // The client may have left.
        let _ = answer.send(reply);
    }

    fn status(&self) -> api::Status {
        let settings = &self.settings;
        let announced = settings.announce.iter().map(|&network| api::Announced {
            network,
            offered: self.node.as_ref().is_some_and(|node| node.offers(network)),
        });
        let mut status = api::Status {
            version: env!("CARGO_PKG_VERSION").into(),
            state: "waiting".into(),
            prefixes: settings.prefixes.clone(),
            announced: announced.collect(),
            use_gateway: settings.use_gateway,
            keys: settings.keys.as_ref().map_or(0, |keys| keys.count()),
            accept_unsigned: settings.accept_unsigned,
            tun: settings.tun.clone(),
            uptime_ms: self.started.elapsed().as_millis() as u64,
            problems: self.problems(),
            counters: self.counters.counts(),
            params: settings.params.entries(),
            ..api::Status::default()
        };
        if let Some(node) = &self.node {
            node.describe(&mut status);
        }
        status.problems.extend(self.counters.recent_warnings());
        status
    }
}
