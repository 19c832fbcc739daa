//! A bad specification gets an error at the place that is wrong.

use aodv_model::{Error, Spec};
use proptest::prelude::*;

use crate::{scenario, seeded, spec};

const PRELUDE: &str = "awn 1\ntype DATA = Int enum MSG = m(n: Int) | o\n";

fn error(line: &str) -> Error {
    Spec::parse("bad.awn", &format!("{PRELUDE}{line}")).unwrap_err()
}

/// `§` marks the place in the text.
fn assert_error(marked: &str, words: &str) {
    let error = error(&marked.replace('§', ""));
    let at = error.location().unwrap();
    assert!(error.message().contains(words), "{marked}: {error}");
    assert_eq!(
        (at.file, at.line, at.column),
        ("bad.awn", 3, marked.find('§').unwrap() + 1),
        "{marked}: {error}"
    );
}

#[test]
fn syntax_errors_say_what_was_expected() {
    assert_error("const A: Int = 1 + §)", "expected an expression, found `)`");
    assert_error("process P() = receive(x) §P()", "expected `.`");
    assert_error(
        "process P() = unicast('a', o) . P() §+ P()",
        "expected `|>`",
    );
    assert_error("process P() = [true]§", "expected a process, found the end");
    assert_error("§proces P() = stop", "a declaration");
    assert_error("const A: Int = §99999999999999999999", "64 bits");
    assert_error("const A: IP = §1.2.3.400", "IPv4");
    assert_error("const A: IP = §'a", "not closed");
    assert_error("const A: Int = 1 §? 2", "unexpected character");
    assert_error("const A: Set<Int> = {1, §2 -> 3}", "either every element");
}

#[test]
fn every_variable_must_be_bound() {
    assert_error("process P() = deliver(§x) . P()", "`x` is not bound");
    assert_error("process P() = [§x > 1] P()", "`x` is not bound");
    assert_error(
        "process P() = [x = 1] P() + deliver(§x) . P()",
        "`x` is not bound",
    );
    assert_error("process P() = [§x = 1 or x = 2] P()", "`x` is not bound");
    assert_error("process P() = [§x = y] P()", "`x` is not bound");
    assert_error(
        "process P() = unicast('a', o) . [[x := 1]] P() |> deliver(§x) . P()",
        "`x` is not bound",
    );
    assert_error(
        "process P() = [[x := 1]] Q() process Q() = deliver(§x) . Q()",
        "`x` is not bound",
    );
}

#[test]
fn types_must_agree() {
    assert_error("const A: Int = §true", "expected Int, found Bool");
    assert_error(
        "process P() = broadcast(§1) . P()",
        "expected MSG, found Int",
    );
    assert_error(
        "process P(x: Int) = [[x := §'a']] P(x)",
        "expected Int, found IP",
    );
    assert_error(
        "process P(x: Int) = receive(§x) . P(1)",
        "expected Int, found MSG",
    );
    assert_error("process P(x: Int) = [true] §P()", "takes 1 argument, not 0");
    assert_error(
        "const A: Bool = {1} = §{'a'}",
        "expected Set<Int>, found Set<IP>",
    );
    assert_error("const A: Int = §head({1})", "`head` takes a list");
    assert_error("const A: Int = §m(1).k", "no field `k`");
    assert_error("const A: §Foo = 1", "no type `Foo`");
    assert_error(
        "const A: Set<Int> = fold §s = {} for n in [1] do insert(s, n)",
        "`s: Set<Int>`",
    );
}

#[test]
fn declarations_must_make_sense_together() {
    assert_error("const A: Int = 1 const §A: Int = 2", "already");
    assert_error("fun §m(): Int = 1", "already taken");
    assert_error("fun f(§o: Int): Int = 1", "cannot be a variable");
    assert_error("override fun §f(): Int = 1", "comes before");
    assert_error("include §\"absent.awn\"", "built in are");
    assert_error(
        "process P() = receive(x) . P() + §[else] P()",
        "`[else]` belongs",
    );
    assert_error(
        "fun f(): Bool = quiet() process §P() = [f()] P()",
        "only a property",
    );
    assert_error("invariant i = §AG(true)", "`ctl` property");
}

#[test]
fn endless_definitions_are_refused() {
    assert_error(
        "process P() = Q() + receive(x) . P() process Q() = §P()",
        "calls itself endlessly",
    );
    assert_error("enum T = leaf | branch(all: List<§T>)", "contains itself");
    assert_error("const A: Int = B const B: Int = §A", "depends on itself");
    assert_error(
        "fun f(n: Int): Int = §f(n + 1) const A: Int = f(0)",
        "nested more than 10000",
    );
    assert!(
        error("fun f(n: Int): Int = if n = 0 then 1 else f(n - 1) + f(n - 1) const A: Int = f(60)")
            .message()
            .contains("gave up")
    );
    assert_error("const A: Set<Int> = §0 .. 0x7fffffffffffffff", "gave up");
}

#[test]
fn evaluation_errors_are_located() {
    assert_error("const A: Int = 1 + §(0x7fffffffffffffff + 1)", "overflow");
    assert_error("const A: Int = §1 mod 0", "division by zero");
    assert_error("const A: Int = §{1 -> 2}[3]", "no entry for 3");
    assert_error("const A: Int = §head(tail([1]))", "not defined for []");
    assert_error("const A: Int = §o.n", "no such field");
    assert_error(
        "const A: Int = match §o { m(n) => n }",
        "no pattern matches o",
    );
}

#[test]
fn a_process_that_never_communicates_is_an_error_wherever_it_runs() {
    let spec = spec("process P(n: Int) = [[n := n + 1]] P(n)\nnode(ip) = P(0)");
    for error in [
        spec.start("P", &[0.into()]).unwrap_err(),
        spec.play(&scenario("nodes a")).unwrap_err(),
    ] {
        assert!(error.message().contains("may never end"), "{error}");
        assert_eq!(error.location().unwrap().line, 2);
    }
}

#[test]
fn deep_nesting_of_any_kind_is_refused() {
    let many = |text: &str| text.repeat(50_000);
    let expressions = [
        "(",
        "not ",
        "-",
        "[",
        "{",
        "f(",
        "1 + ",
        "true implies ",
        "if true then 1 else ",
        "let x = 1; ",
        "let let ",
    ];
    let mut texts: Vec<_> = expressions
        .iter()
        .map(|open| format!("const A: Int = {}1", many(open)))
        .collect();
    texts.extend(
        ["(", "[true] ", "@\"x\" ", "deliver(1) . "]
            .map(|open| format!("process P() = {}stop", many(open))),
    );
    texts.extend([
        format!("const A: Int = x{}", many(".f")),
        format!("const A: Int = {{1 {}}}", many("for x in s ")),
        format!("process P() = [[x{} := 1]] stop", many(".f")),
        format!("type T = {}", many("Set<")),
        format!("node(ip) = {}P()", many("P() << ")),
        (0..5000)
            .map(|n| format!("type T{n} = Set<T{}> ", n + 1))
            .collect(),
        format!(
            "const A: Int = let x = 1; {}1",
            "let x = (x, x); ".repeat(100)
        ),
    ]);
    for text in texts {
        let error = error(&text);
        assert!(
            error.message().contains("nested") && error.location().is_some(),
            "{}: {error}",
            &text[..40]
        );
        assert!(error.render().len() < 1000);
    }
}

#[test]
fn other_versions_and_encodings_are_named() {
    assert!(
        Spec::parse("x", "awn 2")
            .unwrap_err()
            .message()
            .contains("version 2")
    );
    assert!(
        Spec::parse("x", "")
            .unwrap_err()
            .message()
            .contains("starts with `awn 1`")
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    for (bytes, words) in [
        (&b"a\0w\0n\0"[..], "UTF-16"),
        (b"awn 1\n// caf\xe9", ":2:7: this is not UTF-8"),
    ] {
        std::fs::write(file.path(), bytes).unwrap();
        let error = Spec::load(file.path()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn an_excerpt_cannot_drive_the_terminal() {
    let shown = error("const A: Int = \u{1b}[2J").render();
    assert!(
        shown.contains("bad.awn:3:16") && !shown.contains('\u{1b}'),
        "{shown}"
    );
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_file_loads_or_gets_a_located_error(edits in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>()), 1..3)) {
        let mut words: Vec<_> = include_str!("../samples/version1.awn").split_inclusive([' ', '(', ')', ',', '.']).collect();
        for (to, from) in edits {
            let (to, from) = (to.index(words.len()), from.index(words.len()));
            words[to] = words[from];
        }
        if let Err(error) = Spec::parse("damaged.awn", &words.concat()) {
            prop_assert!(error.location().is_some() && error.render().starts_with("error"), "{error}");
        }
    }
}
