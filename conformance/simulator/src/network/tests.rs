//! The checks that no revision of the protocol fails by itself. `tests/simulate.rs` has the others.

use aodv_replay::{Auditor, Options};

use super::event::Datagram;
use super::*;
use crate::fault::Faults;
use crate::time::SECOND;

/// Runs one signing network, set up by `prepare`. Gives its nodes at the end, and the broken promises.
fn run(prepare: impl FnOnce(&mut Network<'_>)) -> (Vec<Node>, Vec<Promise>) {
    let mut judge = Judge::new(Auditor::new(&Options::default()).unwrap());
    judge.audits = false;
    let request = Request {
        nodes: 3,
        revision: judge.promised_revision,
        signed: true,
        faults: Faults::new(),
    };
    let mut factory = Factory::default();
    let mut network = Network::new(Random::new(1), &mut judge, &mut factory, &request).unwrap();
    prepare(&mut network);
    assert!(network.run().is_ok());
    let nodes = network.nodes;
    (nodes, judge.breaches.iter().map(|b| b.promise).collect())
}

#[test]
fn a_node_that_goes_on_searching_breaks_silence_and_rest() {
    let (_, broken) = run(|network| {
        for second in 1..3600 {
            let datagram = Datagram {
                id: u64::MAX - second,
                flow: 0,
                src: 0,
                dest: address(99),
                sent: 0,
                trail: Vec::new(),
                must_arrive: false,
            };
            network
                .events
                .after(second * SECOND, Event::Data(0, datagram));
        }
    });
    assert_eq!(broken, [Promise::Silence, Promise::Rest]);
}

#[test]
fn acting_again_on_a_signed_message_is_a_breach() {
    let (earlier, broken) = run(|_| {});
    assert_eq!(broken, []);
    let (_, broken) = run(|network| {
        for (node, earlier) in network.nodes.iter_mut().zip(earlier) {
            node.acted_on = earlier.acted_on;
        }
    });
    assert_eq!(broken, [Promise::NoReplay]);
}
