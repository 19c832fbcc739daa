//! Generated processes. Each has one variable, `x`, which is 0 or 1.

use proptest::prelude::*;
use proptest::sample::select;

pub const DATA: &str = "type DATA = Int\nenum MSG = newpkt(n: Int, dip: IP)\n";
pub const MESSAGES: [&str; 2] = ["newpkt(0, 'a')", "newpkt(1, 'a')"];

/// What can stand before a process.
fn prefix() -> impl Strategy<Value = &'static str> {
    select(
        &[
            "receive(m) . [[x := m.n]] ",
            "receive(m) . ",
            "receive(m) . ",
            "send(newpkt(x, 'a')) . ",
            "send(newpkt(1, 'a')) . ",
            "broadcast(newpkt(x, 'a')) . ",
            "groupcast({'a', 'c'}, newpkt(1, 'a')) . ",
            "deliver(x) . ",
            "[[x := 1 - x]] ",
            "[x = 0] ",
        ][..],
    )
}

/// A term over all sequential operators, whose leaves are drawn from `leaves`.
pub fn term(leaves: &[&str]) -> BoxedStrategy<String> {
    let leaf = (
        prefix(),
        select(
            leaves
                .iter()
                .map(|leaf| leaf.to_string())
                .collect::<Vec<_>>(),
        ),
    );
    let terms = leaf.prop_map(|(prefix, leaf)| format!("{prefix}{leaf}")).prop_recursive(3, 6, 2, |inner| {
        prop_oneof![
            3 => (prefix(), inner.clone()).prop_map(|(prefix, p)| format!("{prefix}{p}")),
            3 => (inner.clone(), inner.clone()).prop_map(|(p, q)| format!("({p} + {q})")),
            1 => (inner.clone(), inner).prop_map(|(p, q)| format!("(unicast('b', newpkt(x, 'a')) . {p} |> {q})")),
        ]
    });
    terms.boxed()
}

/// Definitions of `P`, `Q` and `R`, each of which may call itself.
pub fn three_processes() -> impl Strategy<Value = String> {
    let process = |name: &'static str| {
        let call = format!("{name}(x)");
        term(&[&call, &call, "stop"])
            .prop_map(move |body| format!("process {name}(x: Int) = {body}\n"))
    };
    (process("P"), process("Q"), process("R")).prop_map(|(p, q, r)| format!("{DATA}{p}{q}{r}"))
}
