//! Three engines in a line, 10.0.0.1 to 10.0.0.3. The first has a packet for the last, and finds
//! the route. This file is their host: it carries messages and answers probes, all at time 0.
//!
//! Run it with `cargo run -p aodv-engine --example discovery`.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_engine::{Engine, ParamError, Settings};
use aodv_trace::{Boot, Input, Link, Output, Packet, Received, Start};
use aodv_wire::SeqNo;

fn main() -> Result<(), ParamError> {
    let nodes @ [source, relay, dest] = [1, 2, 3].map(|n| Ipv4Addr::new(10, 0, 0, n));
    let in_range = |a: Ipv4Addr, b: Ipv4Addr| a.to_bits().abs_diff(b.to_bits()) == 1;

    let params = Settings::default().resolve()?;
    let (mut engines, mut inputs) = (BTreeMap::new(), VecDeque::new());
    for node in nodes {
        engines.insert(node, Engine::new(params.clone(), node, 1));
        let start = Start::new(Boot::Clean, 0, SeqNo::new(1), 0);
        inputs.push_back((node, Input::Start(start)));
    }
    inputs.push_back((source, Input::Packet(Packet::new(1, source, dest, true))));

    let mut forwarded = Vec::new();
    while let Some((node, input)) = inputs.pop_front() {
        let engine = engines.get_mut(&node).expect("inputs are only for nodes");
        for output in engine.step(0, &input).out {
            println!("{node}: {output:?}");
            match output {
                Output::Send(sent) => {
                    let broadcast = sent.to.is_broadcast();
                    let hears = |&to: &Ipv4Addr| in_range(node, to) && (broadcast || to == sent.to);
                    let received = Received::new(Link::new(node, 0), broadcast, sent.ttl, sent.msg);
                    for to in nodes.into_iter().filter(hears) {
                        inputs.push_back((to, Input::Message(received.clone())));
                    }
                }
                Output::Probe { link } => inputs.push_back((node, Input::LinkOk { link })),
                Output::Forward { id, link } => forwarded.push((node, id, link.addr)),
                // The source hears the relay pass its RREQ on.
                Output::Ignore { .. } => {}
                other => unreachable!("nothing is lost or signed here, but got {other:?}"),
            }
        }
    }

    assert_eq!(forwarded, [(source, 1, relay)]);
    assert_eq!(engines[&relay].next_hop(dest), Some(Link::new(dest, 0)));
    assert_eq!(engines[&dest].next_hop(source), Some(Link::new(relay, 0)));
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
