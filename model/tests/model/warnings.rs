//! Warnings, and all of a file's errors at once.

use aodv_model::Spec;

use crate::spec;

const PRELUDE: &str =
    "type DATA = Int enum MSG = m(x: Int, b: Bool) | newpkt(data: DATA, dip: IP) | o\n";

fn warnings(text: &str) -> Vec<String> {
    let all = spec(&format!("{PRELUDE}{text}")).warnings();
    all.iter().map(ToString::to_string).collect()
}

/// Each error's line among those given, from 1, and its message.
fn errors(lines: &[&str]) -> Vec<(usize, String)> {
    let error =
        Spec::parse("bad.awn", &format!("awn 1\n{PRELUDE}{}", lines.join("\n"))).unwrap_err();
    assert_eq!(
        error.render().matches("error: ").count(),
        1 + error.others().len()
    );
    let all = [&error].into_iter().chain(error.others());
    all.map(|error| {
        (
            error.location().unwrap().line - 2,
            error.message().to_owned(),
        )
    })
    .collect()
}

#[test]
fn no_built_in_specification_draws_a_warning() {
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/spec")).unwrap() {
        let warnings = Spec::load(file.unwrap().path()).unwrap().warnings();
        assert!(
            warnings.is_empty(),
            "{}",
            String::from_iter(warnings.iter().map(|w| w.render()))
        );
    }
}

#[test]
fn a_slip_in_a_pattern_shows_as_a_variable_that_is_never_read() {
    let guard = |name| {
        format!("process P(ip: IP) = receive(z) . [z = newpkt(d, {name})] deliver(d) . P(ip)")
    };
    assert_eq!(
        warnings(&guard("pi")),
        ["test.awn:3:49: `pi` is a new variable, which is never read; did you mean `ip`?"]
    );
    assert!(
        ["ip", "_", "_dip"]
            .iter()
            .all(|name| warnings(&guard(name)).is_empty())
    );
    for unread in [
        "fun f(y: Int): Int = 1",
        "const C: Int = let y = 1; 2",
        "const C: Int = let y = 1; let y = 2; y",
        "const C: Set<Int> = {1 for y in {2}}",
        "process P() = [true] [[y := 1]] P() + [false] [[y := 2]] deliver(y) . P()",
    ] {
        let found = warnings(unread);
        assert!(
            found.len() == 1 && found[0].contains("`y` is never read"),
            "{unread}: {found:?}"
        );
    }
    assert!(warnings("process P(n: Int) = receive(z) . P(0)").is_empty());
}

#[test]
fn a_match_that_misses_a_case_is_shown_one() {
    for (subject, arms, missing) in [
        ("o", "m(_, _) => 1, o => 1", Some("newpkt(_, _)")),
        (
            "o",
            "m(b: true) => 1, newpkt(_, _) => 1, o => 1",
            Some("m(_, false)"),
        ),
        (
            "o",
            "m(b: true) => 1, m(b: false) => 1, newpkt(_, _) => 1, o => 1",
            None,
        ),
        (
            "(some(1), true)",
            "(none, _) => 1, (_, true) => 1",
            Some("(some(_), false)"),
        ),
        (
            "some(1)",
            "some(n) if n > 0 => 1, none => 1",
            Some("some(_)"),
        ),
        ("1", "0 => 1, 1 => 1", Some("_")),
        ("1", "0 => 1, n => n", None),
    ] {
        let found = warnings(&format!("fun f(): Int = match {subject} {{ {arms} }}"));
        let case = found.first().and_then(|text| text.split('`').nth(3));
        assert_eq!(case, missing, "{arms}");
    }
}

#[test]
fn only_a_property_may_look_at_the_network() {
    let found = warnings("process P(n: Int) = stop\nnode(ip) = P(size(nodes()))");
    assert!(found[0].contains("looks at the network"));
}

#[test]
fn all_errors_come_at_once_and_none_follows_from_another() {
    let found = errors(&[
        "fun f(x: Int): Bool = x",
        "fun broken(x: Int): Int = (x + ",
        "fun g(count: Int): Int = broken(1)",
        "fun h(count: Int): Int = cuont",
        "process P() = [1] P()",
        "  + [true] deliver(true) . P()",
        "  + [else] P()",
    ]);
    let lines = Vec::from_iter(found.iter().map(|(line, _)| *line));
    assert_eq!(lines, [1, 2, 4, 5, 6], "{found:?}");
    assert!(found[2].1.ends_with("did you mean `count`?"));
}

#[test]
fn the_operators_of_other_languages_get_a_hint() {
    let found = errors(&[
        "fun f(x: Int): Int = if !(x == 1) && x % 2 <> 0 || x ≤ 3 then x else y",
        "# note",
    ]);
    let hints = Vec::from_iter(found.iter().filter_map(|(_, text)| text.split("; ").nth(1)));
    let expected = [
        ("not", "!"),
        ("=", "=="),
        ("and", "&&"),
        ("mod", "%"),
        ("!=", "<>"),
        ("or", "||"),
        ("<=", "≤"),
    ];
    let expected = expected.map(|(right, wrong)| format!("write `{right}` for `{wrong}`"));
    assert_eq!(hints[..7], expected);
    assert_eq!(hints[7..], ["comments start with `//`"]);
    assert_eq!(errors(&["fun f(x: Int): Bool = x == y"]).len(), 2);
}
