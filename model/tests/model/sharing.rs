//! Updates in place must never show: every value stays as it was for whoever still holds it.

use aodv_model::{Action, Outline};

use crate::spec;

const RECORDS: &str = "record R(a: Set<Int>, b: Set<Int>)
fun fresh(n: Int): R = R(1 .. n, {n})
fun deep(r: R, n: Int): R = if n = 0 then r else deep(r with { a: insert(r.a, 10 * n) }, n - 1)";

#[test]
fn a_value_that_is_read_again_is_not_changed() {
    let spec = spec(RECORDS);
    for (text, wanted) in [
        ("(insert(r.a, 5), r.a)", "({1, 2, 5}, {1, 2})"),
        ("(insert(r.a, 5), r)", "({1, 2, 5}, R({1, 2}, {2}))"),
        ("r with { a: r.b, b: r.a }", "R({2}, {1, 2})"),
        ("r with { b: remove(r.a, 1) }", "R({1, 2}, {2})"),
        ("(r with { a: {} }, r.a)", "(R({}, {2}), {1, 2})"),
        ("union(r.a, {size(r.a) + 1})", "{1, 2, 3}"),
        ("minus(r.a, r.a)", "{}"),
        (
            "let a = r.a; (r with { a: {7} }, a)",
            "(R({7}, {2}), {1, 2})",
        ),
        (
            "let q = r; (deep(r, 1), q.a)",
            "(R({1, 2, 10}, {2}), {1, 2})",
        ),
        ("[insert(r.b, n) for n in 3 .. 4]", "[{2, 3}, {2, 4}]"),
        (
            "[remove(r.a, n) for _ in 1 .. 2 for n in r.b]",
            "[{1}, {1}]",
        ),
        (
            "fold q = r for n in q.a do q with { a: insert(q.a, n + 2) }",
            "R(1 .. 4, {2})",
        ),
        (
            "fold s = r.b for n in 3 .. 4 do insert(r.b, n + size(s))",
            "{2, 6}",
        ),
        (
            "match some(r) { some(q) if empty(remove(q.a, 1)) => {}, _ => r.a }",
            "{1, 2}",
        ),
    ] {
        let found = spec.eval(&format!("let r = fresh(2); {text}")).unwrap();
        assert_eq!(found, spec.eval(wanted).unwrap(), "{text}");
    }
}

#[test]
fn addresses_sort_alike_whatever_their_length() {
    let spec = spec("");
    let all = "{'b', 'abcdefghi', 255.255.255.255, 'abcdefgh', 'abcdefgi', 0.0.0.0}";
    assert_eq!(
        spec.show(&spec.eval(all).unwrap()),
        "{0.0.0.0, 255.255.255.255, 'abcdefgh', 'abcdefghi', 'abcdefgi', 'b'}"
    );
}

/// Its calls pass their arguments round in a circle, and its guards bind in every way.
const SHUFFLE: &str = "type DATA = Set<Int>
enum MSG = add(n: Int) | pick(from: Set<(Int, Int)>)
process P(r: R, x: Set<Int>, y: Set<Int>) = receive(m) . (
      [m = add(n)] [[old := r.a]] [[r.a := insert(r.a, n)]] deliver(old) . Q(y, r, x)
    + [m = pick(from) and (k, _) in from and k < 9] [[x := insert(x, k)]] (deliver(x) . P(r, x, x) + [false] stop)
    + [else] P(r, y, x) )
process Q(x: Set<Int>, r: R, y: Set<Int>) = deliver(x) . P(r with { b: x }, r.b, y)";

#[test]
fn advancing_in_place_does_what_handling_does() {
    let spec = spec(&format!("{RECORDS}\n{SHUFFLE}"));
    let start = || spec.start("P", spec.eval("(fresh(1), {20}, {30})").unwrap().fields());
    let (mut handled, mut advanced) = (start().unwrap(), start().unwrap());
    let mut outline = Outline::default();
    for text in [
        "add(2)",
        "pick({(3, 0), (3, 1), (9, 0)})",
        "pick({})",
        "add(4)",
    ] {
        let (message, mut log) = (|| spec.eval(text).unwrap(), Vec::new());
        spec.handle(&mut handled, message(), &mut log).unwrap();
        advanced = spec.advance(advanced, message(), &mut outline).unwrap();
        assert_eq!(advanced, handled);
        let guards = log.iter().filter(|event| event.action == Action::Guard);
        let guards: Vec<_> = guards.map(|event| event.site).collect();
        log.retain(|event| matches!(event.action, Action::Deliver(_)));
        assert_eq!(
            (outline.guards(), outline.outputs()),
            (&guards[..], &log[..])
        );
        assert_eq!(outline.guard_before(0), log.first().map(|_| guards[0]));
    }
    let found = ["r", "x", "y"].map(|name| spec.variable(&advanced, name).unwrap().clone());
    let wanted = spec.eval("(R({1, 2, 4}, {1, 3}), {30}, {1, 3})").unwrap();
    assert_eq!(found, wanted.fields());
}

#[test]
fn advancing_leaves_a_clone_of_the_process_as_it_was() {
    let spec = spec(&format!("{RECORDS}\n{SHUFFLE}"));
    let start = || spec.start("P", spec.eval("(fresh(9), {}, {})").unwrap().fields());
    let (kept, message) = (start().unwrap(), spec.eval("add(10)").unwrap());
    let advanced = spec.advance(kept.clone(), message, &mut Outline::default());
    assert_ne!(advanced.unwrap(), kept);
    assert_eq!(kept, start().unwrap());
}
