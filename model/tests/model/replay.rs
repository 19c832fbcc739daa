//! Driving one process, as the audit does.

use aodv_model::{Action, Event, Process, Spec, Value};

use crate::{builtin, spec};

const COUNTER: &str = r#"type DATA = Int
enum MSG = add(n: Int, to: IP) | clash | nothing | pick(from: Set<(Int, Int)>)
@"RFC 3561 6"
process P(sum: Int) = receive(m) . (
      @"RFC 3561 6.5" [m = add(n, to)] [[sum := sum + n]] unicast(to, m) . P(sum) |> stop
    + [m = clash] P(sum)
    + [m is clash] P(sum)
    + [m = pick(from) and (k, _) in from] deliver(k) . P(sum) )"#;

fn handle(spec: &Spec, process: &mut Process, message: &str) -> aodv_model::Result<Vec<Event>> {
    let mut log = Vec::new();
    spec.handle(process, spec.eval(message).unwrap(), &mut log)
        .map(|()| log)
}

#[test]
fn a_run_reports_each_step_with_its_line_and_citation() {
    let spec = spec(COUNTER);
    let mut process = spec.start("P", &[1.into()]).unwrap();
    let earlier = process.clone();
    let log = handle(&spec, &mut process, "add(2, 10.0.0.1)").unwrap();
    let sites: Vec<_> = log
        .iter()
        .map(|event| spec.site(event.site))
        .map(|at| (at.line, at.text, at.citation.unwrap(), at.variable))
        .collect();
    let (whole, part) = ("RFC 3561 6", "RFC 3561 6.5");
    assert_eq!(
        sites,
        [
            (5, "receive(m)", whole, Some("m")),
            (6, "[m = add(n, to)]", part, None),
            (6, "[[sum := sum + n]]", part, Some("sum")),
            (6, "unicast(to, m)", part, None),
            (6, "P(sum)", part, None),
        ]
    );
    assert_eq!(log[2].action, Action::Assign(3.into()));
    assert!(
        matches!(&log[3].action, Action::Unicast(to, _) if to.v4() == Some([10, 0, 0, 1].into()))
    );
    assert_eq!(
        [&earlier, &process].map(|p| spec.variable(p, "sum").unwrap().as_int()),
        [Some(1), Some(3)]
    );
    assert_eq!(
        spec.branches()
            .iter()
            .map(|site| spec.site(*site).line)
            .collect::<Vec<_>>(),
        [6, 7, 8, 9]
    );
}

#[test]
fn exactly_one_branch_must_be_enabled() {
    let spec = spec(COUNTER);
    let mut process = spec.start("P", &[1.into()]).unwrap();
    let before = process.clone();
    for (message, words) in [
        ("clash", "the one on line 7"),
        ("nothing", "no branch"),
        ("pick({(1, 0), (2, 0)})", "several solutions"),
    ] {
        let error = handle(&spec, &mut process, message).unwrap_err();
        assert!(
            error.message().contains(words) && error.location().is_some(),
            "{error}"
        );
        assert_eq!(process, before);
    }
    assert_eq!(
        handle(&spec, &mut process, "pick({(7, 0), (7, 1)})").unwrap()[2].action,
        Action::Deliver(7.into())
    );
}

#[test]
fn a_replaced_variable_is_used_and_a_wrong_type_is_an_error() {
    let spec = spec(COUNTER);
    let mut process = spec.start("P", &[1.into()]).unwrap();
    spec.set_variable(&mut process, "sum", 40.into()).unwrap();
    assert_eq!(
        handle(&spec, &mut process, "add(2, 'a')").unwrap()[2].action,
        Action::Assign(42.into())
    );
    spec.set_variable(&mut process, "sum", true.into()).unwrap();
    assert!(
        handle(&spec, &mut process, "add(2, 'a')")
            .unwrap_err()
            .message()
            .contains("wrong type")
    );
    assert!(spec.set_variable(&mut process, "m", 0.into()).is_err());
    assert!(spec.start("P", &[true.into()]).is_err() && spec.start("P", &[]).is_err());
}

#[test]
fn constructors_take_fields_in_the_callers_order() {
    let spec = spec(COUNTER);
    let add = spec.constructor("add").unwrap();
    let reversed = add.ordered(&["to", "n"]).unwrap();
    let value = reversed.build([spec.eval("'a'").unwrap(), 5.into()]);
    assert_eq!(value, spec.eval("add(5, 'a')").unwrap());
    assert_eq!(
        (reversed.read(&value, 1), add.read(&value, 0)),
        (Some(&5.into()), Some(&5.into()))
    );
    assert_eq!(spec.constructor_of(&value).unwrap().name(), "add");
    assert_eq!(
        spec.constructor("clash").unwrap().build([]),
        spec.eval("clash").unwrap()
    );
    for wrong in [&["n"][..], &["n", "to", "x"], &["n", "to", "n"]] {
        assert!(add.ordered(wrong).is_err());
    }
}

#[test]
fn the_published_node_answers_a_request_for_itself() {
    let spec = builtin("aodv.awn");
    let args = spec.eval("('s', 1, {->}, {}, {->})").unwrap();
    let mut process = spec.start("AODV", args.fields()).unwrap();
    let log = handle(
        &spec,
        &mut process,
        "rreq(0, 1, 's', 4, kno, 'a', 2, 'a', false)",
    )
    .unwrap();
    let reply = spec.eval("rrep(0, 's', 4, 'a', 's')").unwrap();
    assert!(
        log.iter()
            .any(|event| matches!(&event.action, Action::Unicast(_, m) if *m == reply))
    );
    // With a packet waiting it may also receive, and a replay cannot choose.
    assert!(
        handle(&spec, &mut process, "newpkt(1, 'd')")
            .unwrap_err()
            .message()
            .contains("more than one")
    );
    let inc = spec.function("inc").unwrap();
    assert_eq!(
        [0, 1].map(|n| spec.call(&inc, &[n.into()]).unwrap()),
        [Value::from(0), Value::from(2)]
    );
}
