//! Tests that the explorer's transitions are bisimilar to those of the paper's rules.

use super::{Act, Move, Network, Queries};
use crate::explore::scenario::Scenario;
use crate::semantics::algebra::{Lts, Semantics};
use crate::spec::Spec;
use crate::value::Ip;

/// The explorer's transition system, with the paper's labels.
fn explored(spec: &Spec, lines: &str) -> Lts {
    let scenario = Scenario::default()
        .with(&format!("{lines}; steps paper; check nothing"))
        .unwrap();
    let queries = Queries::new(spec, &scenario, |_| false).unwrap();
    let cache = queries.cache(spec, &scenario).unwrap();
    let network = Network::new(&cache, &scenario, &queries.uses).unwrap();
    let lts = Lts::build(
        network.initial_states().unwrap().remove(0),
        1_000_000,
        |state| {
            let mut steps = Vec::new();
            let emit = &mut |taken, next: &[u32]| {
                let labels = match taken {
                    Move::Turn(turn) => {
                        match network.steps(state, turn.node, false)?[turn.index].act {
                            Act::Deliver(data) => vec![format!(
                                "{}:deliver({})",
                                cache.ips[turn.node],
                                spec.brief(cache.value(data))
                            )],
                            _ => vec!["tau".to_owned()],
                        }
                    }
                    _ => Vec::new(),
                };
                steps.extend(labels.into_iter().map(|label| (label, next.to_vec())));
                Ok(())
            };
            network.protocol_moves(state, emit)?;
            // The paper lets a link be connected when it is up already, and so on.
            for (from, to) in
                (0..cache.ips.len()).flat_map(|a| (0..cache.ips.len()).map(move |b| (a, b)))
            {
                for up in [true, false]
                    .into_iter()
                    .filter(|_| from != to && scenario.budget.changes > 0)
                {
                    let link = crate::explore::scenario::Link {
                        from,
                        to,
                        both_ways: !scenario.rules.asymmetric,
                    };
                    let label = format!(
                        "{}connect({}, {})",
                        if up { "" } else { "dis" },
                        cache.ips[from],
                        cache.ips[to]
                    );
                    network.apply(
                        state,
                        Move::Link {
                            up,
                            link,
                            listed: false,
                        },
                        &mut |_, next| {
                            steps.push((label.clone(), next.to_vec()));
                            Ok(())
                        },
                    )?;
                }
            }
            Ok(steps)
        },
    );
    lts.unwrap()
}

fn semantics(mobile: &[&str], symmetric: bool, non_blocking: bool) -> Semantics {
    let mobile = mobile.iter().map(|name| Ip::named(name).unwrap()).collect();
    Semantics {
        mobile,
        symmetric,
        non_blocking,
        ..Semantics::default()
    }
}

#[test]
fn the_toy_protocol_agrees_under_every_choice_of_rules() {
    let spec = Spec::builtin("toy.awn").unwrap();
    let term = "['a' : X('a', 1, 'c') : {'b'} || 'b' : Y('b') : {'a', 'c'} || 'c' : X('c', 2, 'a') : {'b'}]";
    let base = "links a-b b-c; start a = X('a', 1, 'c'); start c = X('c', 2, 'a'); changes any";
    for (symmetric, non_blocking) in [(true, false), (true, true), (false, false), (false, true)] {
        let rules = [
            (!symmetric, "; asymmetric"),
            (non_blocking, "; non-blocking"),
        ];
        let lines = rules
            .iter()
            .filter(|(on, _)| *on)
            .fold(base.to_owned(), |lines, (_, line)| lines + line);
        let paper = |non_blocking| {
            spec.lts(term, &semantics(&["a", "b", "c"], symmetric, non_blocking))
                .unwrap()
        };
        assert!(
            explored(&spec, &lines).bisimilar(&paper(non_blocking)),
            "{lines}"
        );
        assert!(
            !explored(&spec, &lines).bisimilar(&paper(!non_blocking)),
            "{lines}"
        );
    }
}

#[test]
fn aodv_agrees_on_a_discovery_over_two_hops() {
    let spec = Spec::builtin("aodv.awn").unwrap();
    let runs =
        |ip: &str, queue: &str| format!("AODV('{ip}', 1, {{->}}, {{}}, {{->}}) << QMSG([{queue}])");
    let (s, a, d) = (runs("s", "newpkt(1, 'd')"), runs("a", ""), runs("d", ""));
    // With a one-way link the reply fails, which takes the other branch of the unicast.
    for (links, range) in [("s-a a-d", "{'a'}"), ("s-a a->d", "{}")] {
        let term =
            format!("['s' : {s} : {{'a'}} || 'a' : {a} : {{'s', 'd'}} || 'd' : {d} : {range}]");
        let paper = spec.lts(&term, &semantics(&[], true, false)).unwrap();
        assert!(paper.states() > 100);
        assert!(
            explored(&spec, &format!("links {links}; start s = {s}")).bisimilar(&paper),
            "{links}"
        );
    }
}
