//! What takes a node's steps: the engine for today's revision, and its specification for an earlier one.

use std::net::Ipv4Addr;

use aodv_engine::{Engine, Params};
use aodv_findings::Error;
use aodv_replay::Player;
use aodv_trace::{Header, Input, Output, REVISION, RouteChange, Timer};
use aodv_wire::SeqNo;

/// The parameters that revision 1 does not have.
const SINCE_REVISION_2: [&str; 11] = [
    "absent_timeout",
    "answer_timeout",
    "challenge_ratelimit",
    "least_airtime",
    "max_link_delay",
    "max_rreq_dests",
    "reply_ratelimit",
    "review_hold",
    "review_interval",
    "search_hold",
    "watch_timeout",
];

/// How many different sets of parameters stay compiled.
const MAX_TEMPLATES: usize = 16;

pub(crate) enum Router {
    Engine(Box<Engine>),
    Player(Box<Player>),
}

/// Makes routers. It keeps players to copy, since a new one must compile its specification.
#[derive(Default)]
pub(crate) struct Factory {
    templates: Vec<(Header, Player)>,
}

impl Factory {
    /// A router that waits for `Start`, with the header of its trace.
    pub(crate) fn make(
        &mut self,
        revision: u32,
        params: &Params,
        (address, interfaces): (Ipv4Addr, u8),
    ) -> Result<(Router, Header), Error> {
        let software = concat!("aodv-audit simulate ", env!("CARGO_PKG_VERSION"));
        let names = (0..interfaces).map(|iface| format!("sim{iface}")).collect();
        let mut header = Header::new(software.to_owned(), address, names, params.entries());
        if revision == REVISION {
            let engine = Engine::new(params.clone(), address, interfaces);
            return Ok((Router::Engine(Box::new(engine)), header));
        }
        header.revision = revision;
        header
            .params
            .retain(|name, _| !SINCE_REVISION_2.contains(&name.as_str()));
        Ok((Router::Player(Box::new(self.player(&header)?)), header))
    }

    fn player(&mut self, header: &Header) -> Result<Player, Error> {
        let same = |other: &Header| {
            (other.revision, &other.params, &other.interfaces)
                == (header.revision, &header.params, &header.interfaces)
        };
        if let Some((_, template)) = self.templates.iter().find(|(other, _)| same(other)) {
            return template.sibling(header.node);
        }
        if self.templates.len() == MAX_TEMPLATES {
            self.templates.remove(0);
        }
        let player = Player::new(header)?;
        self.templates
            .push((header.clone(), player.sibling(header.node)?));
        Ok(player)
    }
}

impl Router {
    pub(crate) fn engine(&self) -> Option<&Engine> {
        match self {
            Self::Engine(engine) => Some(engine),
            Self::Player(_) => None,
        }
    }

    pub(crate) fn step(
        &mut self,
        now: u64,
        input: &Input,
    ) -> Result<(Vec<Output>, Vec<RouteChange>), Error> {
        match self {
            Self::Engine(engine) => {
                let effects = engine.step(now, input);
                Ok((effects.out, effects.routes))
            }
            Self::Player(player) => player.step(now, input),
        }
    }

    pub(crate) fn next_timer(&self) -> Result<Option<(u64, Timer)>, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.next_timer()),
            Self::Player(player) => player.next_timer(),
        }
    }

    /// The own sequence number, and the last RREQ ID.
    pub(crate) fn numbers(&self) -> Result<(SeqNo, u32), Error> {
        match self {
            Self::Engine(engine) => Ok((engine.seq(), engine.rreq_id())),
            Self::Player(player) => player.numbers(),
        }
    }

    pub(crate) fn quiet_until(&self) -> Result<u64, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.quiet_until()),
            Self::Player(player) => player.quiet_until(),
        }
    }
}
