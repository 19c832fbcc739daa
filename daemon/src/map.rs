//! The daemon's state for `aodvctl map`: the mapper of `aodv-map`, and the clients that wait for it.
//!
//! A map changes no route, so none of this reaches the engine or the trace.

use std::net::Ipv4Addr;

use aodv_map::{Mapper, Plan};
use tokio::sync::oneshot::Sender;

use crate::control::api::Reply;

pub(crate) struct Maps {
    pub(crate) mapper: Mapper,
    /// No more than the control socket has clients.
    clients: Vec<(Plan, Sender<Reply>)>,
}

impl Maps {
    pub(crate) fn new(address: Ipv4Addr, seed: u64) -> Self {
        Self {
            mapper: Mapper::new(address, seed),
            clients: Vec::new(),
        }
    }

    /// `wait` is in seconds.
    pub(crate) fn ask(&mut self, whole: bool, wait: Option<u8>, client: Sender<Reply>) {
        let Some(plan) = Plan::new(whole, wait.unwrap_or(1)) else {
            let why = format!("wait must be from 1 to {}", Plan::MAX_PACE);
            return drop(client.send(Reply::failure(why)));
        };
        self.clients.retain(|(_, client)| !client.is_closed());
        self.clients.push((plan, client));
        self.mapper.ask(plan);
    }

    /// Those who wait for a survey with this plan.
    pub(crate) fn take_clients(&mut self, plan: Plan) -> Vec<Sender<Reply>> {
        let waiting = self.clients.extract_if(.., |(asked, _)| *asked == plan);
        waiting.map(|(_, client)| client).collect()
    }

    /// Ends every survey, and tells the clients why.
    pub(crate) fn refuse(&mut self, why: &str) {
        self.mapper.abandon();
        for (_, client) in self.clients.drain(..) {
            // The client may have left.
            let _ = client.send(Reply::failure(why.into()));
        }
    }
}

impl Drop for Maps {
    fn drop(&mut self) {
        self.refuse("the node stopped routing during the survey; try again");
    }
}
