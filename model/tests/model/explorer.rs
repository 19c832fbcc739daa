//! The search itself: limits, faults of the medium, counterexamples and reductions.

use aodv_model::{Limit, Options, Spec, Verdict};
use proptest::prelude::*;

use crate::terms::three_processes;
use crate::{builtin, explore, explore_outcomes, replay, scenario, seeded, spec, verdict};

const ENDLESS: &str = "type DATA = Int
    process P(n: Int) = deliver(n) . P(n + 1) + deliver(n) . P(n + 2)
    node(ip) = P(0)
    invariant small = 'a'@n < 7
    invariant natural = 'a'@n >= 0
    reachable negative = 'a'@n < 0
    ctl always = AG('a'@n >= 0)";

#[test]
fn a_search_that_hits_a_limit_is_inconclusive() {
    let (mut states, mut memory) = (Options::default(), Options::default());
    (states.max_states, memory.max_memory) = (1000, 1);
    for (options, limit) in [(states, Limit::States), (memory, Limit::Memory)] {
        let mut ticks = 0;
        let report = spec(ENDLESS)
            .explore_with(
                &scenario("nodes a; check natural negative always"),
                &options,
                |_| ticks += 1,
            )
            .unwrap();
        assert_eq!(report.limit, Some(limit));
        assert!(
            report
                .findings
                .iter()
                .all(|finding| finding.verdict == Verdict::Inconclusive)
        );
        assert!(ticks > 0 || limit == Limit::States);
    }
}

#[test]
fn a_counterexample_is_a_shortest_one_and_ends_the_search() {
    let spec = spec(ENDLESS);
    let report = explore(&spec, "nodes a; check small");
    assert_eq!(
        replay(&spec, &report, "small")
            .violations()
            .collect::<Vec<_>>(),
        [("small", 4)]
    );
}

#[test]
fn an_error_in_a_reachable_state_comes_with_the_way_there() {
    let spec =
        spec("type DATA = Int\nprocess P(n: Int) = deliver(6 / n) . P(n - 1)\nnode(ip) = P(3)");
    let shown = spec
        .explore(&scenario("nodes a; steps paper"), &Options::default())
        .unwrap_err()
        .render();
    assert!(
        shown.contains("division by zero") && shown.contains("a delivers 6"),
        "{shown}"
    );
}

/// `a` sends 1, 2 and 3, and the others list what they get.
fn counting() -> Spec {
    spec(
        "enum MSG = m(n: Int)
        process SEND() = broadcast(m(1)) . broadcast(m(2)) . broadcast(m(3)) . stop
        process LIST(got: List<Int>) = receive(x) . LIST(append(got, x.n))
        node(ip) = LIST([])
        invariant ordered = 'b'@got != [3, 1]",
    )
}

#[test]
fn messages_are_lost_and_overtaken_within_the_budget() {
    let spec = counting();
    for (budget, wanted) in [
        ("losses 0", "123"),
        ("losses 1", "12 123 13 23"),
        ("losses any", " 1 12 123 13 2 23 3"),
        ("delays 1", "123 132 213 231"),
        ("delays any", "123 132 213 231 312 321"),
    ] {
        let report = explore_outcomes(
            &spec,
            &format!("links a-b; start a = SEND(); {budget}"),
            Some("got"),
        );
        let digits = |outcome| {
            spec.brief(outcome)
                .chars()
                .filter(char::is_ascii_digit)
                .collect::<String>()
        };
        assert_eq!(
            report
                .outcomes
                .iter()
                .map(digits)
                .collect::<Vec<_>>()
                .join(" "),
            wanted,
            "{budget}"
        );
    }
    let two = explore_outcomes(
        &spec,
        "links a-b a-c; start a = SEND(); losses any",
        Some("got"),
    );
    assert_eq!(two.outcomes.len(), 8 * 8, "each receiver loses by itself");
}

#[test]
fn a_counterexample_with_loss_and_delay_replays() {
    let spec = counting();
    let report = explore(&spec, "links a-b a-c; start a = SEND(); losses 1; delays 1");
    assert_eq!(replay(&spec, &report, "ordered").violations().count(), 1);
}

#[test]
fn any_links_means_every_connected_topology() {
    let spec = spec("process P() = stop\nnode(ip) = P()");
    let counts = ["a", "a b", "a b c", "a b c d", "a b c d e"]
        .map(|nodes| explore(&spec, &format!("nodes {nodes}; links any")).states);
    assert_eq!(counts, [1, 1, 4, 38, 728]);
    assert_eq!(
        ["", "; asymmetric"]
            .map(|rule| explore(&spec, &format!("nodes a b c; changes any{rule}")).states),
        [8, 64]
    );
}

#[test]
fn the_result_is_the_same_on_one_core_and_on_all() {
    let scenario = scenario("nodes a b c; links any; packet a b; packet c b; changes 1; delays 1");
    let [one, all] = [false, true].map(|parallel| {
        let mut options = Options::default();
        options.parallel = parallel;
        format!(
            "{:?}",
            builtin("aodv.awn").explore(&scenario, &options).unwrap()
        )
    });
    assert!(one == all && one.contains("Fails"));
}

#[test]
fn merged_and_eager_steps_give_the_verdicts_and_end_states_of_the_papers_rules() {
    let spec = spec(
        "include \"aodv.awn\"\nfun all(sn: SQN, rt: RT, rreqs: RREQS, store: STORE): (SQN, RT, RREQS, STORE) = (sn, rt, rreqs, store)",
    );
    for case in [
        "links s-a a-d; packet a d; packet s d",
        "links s-a a-d s-d; packet s d; set VARIANT_E = true",
        "links s-a a-d; packet s d; changes 1",
        "links s-a a-d; packet s d; losses 1; delays 1",
        "links s-d; packet s d; packet d s; changes 2",
    ] {
        let [paper, handlers, eager] = ["paper", "handlers", "eager"]
            .map(|steps| explore_outcomes(&spec, &format!("{case}; steps {steps}"), Some("all")));
        assert!(
            paper.states > handlers.states && handlers.states > eager.states,
            "{case}"
        );
        for reduced in [handlers, eager] {
            assert_eq!(reduced.outcomes, paper.outcomes, "{case}");
            for finding in &paper.findings {
                assert_eq!(
                    verdict(&reduced, &finding.property),
                    finding.verdict,
                    "{case}: {}",
                    finding.property
                );
            }
        }
    }
}

#[test]
fn merged_steps_give_the_timed_specification_the_same_end_states() {
    let case = "links s-a a-d; packet s d; events 1";
    let [paper, handlers] = ["paper", "handlers"].map(|steps| {
        explore_outcomes(
            &builtin("timed-net.awn"),
            &format!("{case}; steps {steps}; check nothing"),
            Some("s"),
        )
    });
    assert!(paper.outcomes.len() > 5);
    assert_eq!(paper.outcomes, handlers.outcomes);
}

proptest! {
    #![proptest_config(seeded(150))]

    /// These networks block, deadlock and choose, which AODV never does.
    #[test]
    fn merged_steps_keep_the_end_states_of_generated_networks(text in three_processes()) {
        let spec = spec(&format!("{text}node(ip) = P(0) << Q(1)\nreachable end = quiet() and size(delivered()) > 1\nctl stops = AG(EF(quiet()))"));
        let case = "links a-b b-c; start b = R(0); start c = Q(0) << R(1) << P(1); packet a b; changes 1";
        let [paper, handlers] = ["paper", "handlers"].map(|steps| explore_outcomes(&spec, &format!("{case}; steps {steps}"), Some("x")));
        prop_assert_eq!(&paper.outcomes, &handlers.outcomes);
        for finding in &handlers.findings {
            prop_assert_eq!(finding.verdict, verdict(&paper, &finding.property));
            for report in [&paper, &handlers].into_iter().filter(|_| finding.trace.is_some()) {
                replay(&spec, report, &finding.property);
            }
        }
    }
}
