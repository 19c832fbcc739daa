//! Any inputs at any times, even against the calling contract: the engine does not panic, keeps its
//! limits, sends only what can be encoded, gives each packet back once, and comes to rest.
#![no_main]

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use aodv_engine::{Engine, Settings};
use aodv_trace::{Auth, Boot, HostEvent, Input, Link, Output, Packet, Received, Start};
use aodv_wire::{Message, SeqNo};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const MAX_ROUTES: usize = 8;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = run(&mut Unstructured::new(data));
});

fn run(data: &mut Unstructured<'_>) -> Result<()> {
    let mut settings = Settings::default();
    let keys: Vec<&str> = Settings::keys().collect();
    while data.ratio(1, 2)? && !data.is_empty() {
        let value = data.choose(&["0", "1", "2", "16", "255", "65535", "86400000"])?;
        let _ = settings.set(data.choose(&keys)?, value);
    }
    settings.set("max_routes", &MAX_ROUTES.to_string()).unwrap();
    let Ok(params) = settings.resolve() else {
        return Ok(());
    };
    let mut node = Node {
        engine: Engine::new(params, Ipv4Addr::from_bits(1), data.int_in_range(0..=2)?),
        now: 0,
        held: BTreeSet::new(),
    };
    for id in 0..data.len() as u64 / 8 {
        node.now = node
            .now
            .saturating_add(data.choose(&[0, 1, 50_000, 3_000_000, 1 << 62]).copied()?);
        if data.ratio(9, 10)? {
            node.fire_until(node.now);
        }
        if let Some(input) = input(data, id)? {
            node.give(&input);
        }
    }
    // Once the clock has saturated it cannot advance, so no timer comes due.
    if node.now < 1 << 62 {
        node.fire_until(1 << 62);
        assert_eq!((node.engine.next_timer(), node.held.len()), (None, 0));
    }
    Ok(())
}

struct Node {
    engine: Engine,
    now: u64,
    held: BTreeSet<u64>,
}

impl Node {
    fn fire_until(&mut self, end: u64) {
        while let Some((at, timer)) = self
            .engine
            .next_timer()
            .filter(|&(at, _)| at <= end.min(1 << 62))
        {
            self.now = self.now.max(at);
            self.give(&Input::Timer { timer });
        }
    }

    fn give(&mut self, input: &Input) {
        if let Input::Packet(packet) = input {
            self.held.insert(packet.id);
        }
        let effects = self.engine.step(self.now, input);
        assert!(!effects.unhandled);
        for output in effects.out {
            match output {
                Output::Send(sent) => drop(sent.msg.encode().unwrap()),
                Output::Forward { id, .. }
                | Output::Unreachable { id }
                | Output::Drop { id, .. } => {
                    assert!(self.held.remove(&id));
                }
                _ => {}
            }
        }
        assert!(self.engine.routes().count() <= MAX_ROUTES);
    }
}

/// Small addresses, so that a fuzzed message full of zero bytes often names one.
fn address(data: &mut Unstructured<'_>) -> Result<Ipv4Addr> {
    data.int_in_range(0..=15).map(Ipv4Addr::from_bits)
}

fn input(data: &mut Unstructured<'_>, id: u64) -> Result<Option<Input>> {
    let (dest, link) = (
        address(data)?,
        Link::new(address(data)?, data.int_in_range(0..=2)?),
    );
    Ok(Some(match data.int_in_range(0..=22)? {
        0 => {
            let boot = *data.choose(&[Boot::Clean, Boot::Crash, Boot::Fresh])?;
            let (uptime, seq, rreq_id) = data.arbitrary()?;
            Input::Start(Start::new(boot, uptime, SeqNo::new(seq), rreq_id))
        }
        1 | 2 => Input::Packet(Packet::new(id, link.addr, dest, data.arbitrary()?)),
        3 => Input::Used {
            dest: Some(dest),
            // Half of the time it is recent, as it must be for the next hop to be watched.
            at_us: data.arbitrary::<Option<u64>>()?.unwrap_or(u64::MAX),
        },
        4 => Input::LinkFailed { link },
        5 => Input::LinkOk { link },
        6 => Input::InterfaceDown { iface: link.iface },
        7 => Input::Attach {
            dest,
            prefix_size: data.arbitrary()?,
            offered: data.arbitrary()?,
        },
        8 => Input::Detach { dest },
        9 => Input::looped(dest),
        10 => Input::host(HostEvent::route_lost(dest)),
        11 => Input::cost(link, data.arbitrary()?),
        12 => Input::relaying(data.arbitrary()?),
        13 => Input::gateway_role(data.arbitrary()?, data.arbitrary()?, data.arbitrary::<bool>()?.then_some(dest)),
        14 => Input::GatewayNeeded,
        15 => Input::GatewayRefused,
        _ => {
            let len = data.int_in_range(2..=32)?.min(data.len());
            let Ok(msg) = Message::decode(data.bytes(len)?) else {
                return Ok(None);
            };
            let mut received = Received::new(link, data.arbitrary()?, data.arbitrary()?, msg);
            if data.ratio(1, 4)? {
                let mut auth = Auth::new(data.int_in_range(0..=1)?, data.arbitrary()?);
                auth.challenge = data.ratio(1, 4)?.then_some(id);
                auth.response = data.arbitrary::<Option<u8>>()?.map(u64::from);
                received.auth = Some(auth);
            }
            Input::Message(received)
        }
    }))
}
