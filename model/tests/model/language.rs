//! What expressions mean, and how files combine.

use aodv_model::{Spec, Value, Verdict};

use crate::{explore, spec};

const SAMPLE: &str = include_str!("../samples/version1.awn");

#[test]
fn expressions_have_their_documented_values() {
    let spec = spec("record P(x: Int, y: Int)\nenum E = lo | mid(n: Int) | hi");
    for (text, wanted) in [
        ("1 + 2 * 3 - 4 - 5", "-2"),
        ("(-7 / 2, -7 mod 2, 0xff, 1_000)", "(-4, 1, 255, 1000)"),
        ("(0 - 0xffffffff) mod 0x100000000", "1"),
        ("false and 1 / 0 = 0 or (false implies 1 / 0 = 0)", "true"),
        ("false implies false implies false", "true"),
        ("{hi, mid(2), lo, mid(1)}", "{lo, mid(n: 1), mid(n: 2), hi}"),
        (
            "{'b', 'ab', 10.0.0.2, 9.0.0.1, 'a'}",
            "{9.0.0.1, 10.0.0.2, 'a', 'ab', 'b'}",
        ),
        (
            "(none < some(0), [1, 9] < [2], {1} < {1, 2}, false < true)",
            "(true, true, true, true)",
        ),
        ("let y = 2; P(y, x: 1) with { x: 5 }", "P(x: 5, y: 2)"),
        (
            "match mid(3) { mid(n) if n > 3 => 1, mid(n: 3) => 2, _ => 3 }",
            "2",
        ),
        ("[n for mid(n) in {lo, mid(2), mid(1)}]", "[1, 2]"),
        (
            "{(a, b) for a in 1 .. 2 for b in a .. 2 if a + b > 2}",
            "{(1, 2), (2, 2)}",
        ),
        ("{1 -> 2, 1 -> 3}", "{1 -> 3}"),
        (
            "(forall x in 1 .. 0: false, exists x in 1 .. 3: x * x = 4)",
            "(true, true)",
        ),
        ("fold n = 0 for d in [1, 2, 3] do 10 * n + d", "123"),
        (
            "(head([1, 2]), tail([1, 2]), append(tail([1, 2]), 3) = [2, 3], concat([1], [2]))",
            "(1, [2], true, [1, 2])",
        ),
        (
            "(first({2 -> 'a', 1 -> 'b'}), last({1, 3}), after({1, 3}, 1), after({1}, 1))",
            "((1, 'b'), 3, some(3), none)",
        ),
        (
            "(get({1 -> 2}, 1), get({1 -> 2}, 2), remove({1 -> 2}, 1), put({->}, 1, 2))",
            "(some(2), none, {->}, {1 -> 2})",
        ),
        (
            "(union({1 -> 1, 2 -> 1}, {2 -> 2}), minus({1, 2}, {2, 3}), inter({1 -> 5, 2 -> 6}, {2}))",
            "({1 -> 1, 2 -> 2}, {1}, {2 -> 6})",
        ),
        (
            "(keys({1 -> 5}) = {1}, size({keys({1 -> 5}), keys({1 -> 6})}), subset({1}, {1, 2}), subset({3}, {1}))",
            "(true, 1, true, false)",
        ),
        (
            "(take([1, 2, 3], 2), drop([1, 2, 3], 2), take({1}, 5), drop({1}, -1))",
            "([1, 2], [3], {1}, {1})",
        ),
        (
            "(min(1, 2), max(lo, hi), the(some(1)), default(none, 4), 2 in [1, 2], tail([5, 6, 7])[1])",
            "(1, hi, 1, 4, true, 7)",
        ),
        ("ip_of(ip_number(10.0.0.255) + 1)", "10.0.1.0"),
    ] {
        let value = spec.eval(text).unwrap();
        assert_eq!(spec.show(&value), wanted, "{text}");
        assert_eq!(spec.eval(wanted).unwrap(), value, "{wanted} reads back");
    }
}

#[test]
fn version_1_is_still_read() {
    let spec = Spec::parse("version1.awn", SAMPLE).unwrap();
    assert_eq!(
        spec.show(spec.constant("ANSWERS").unwrap()),
        "[120, 1002, -39, 3, 1, 1, 2, 9]"
    );
    let report = explore(&spec, "links a-b; packet a b");
    let verdicts: Vec<_> = report
        .findings
        .iter()
        .map(|finding| finding.verdict)
        .collect();
    assert_eq!(
        verdicts,
        [
            Verdict::Holds,
            Verdict::Holds,
            Verdict::Reached,
            Verdict::Holds
        ]
    );
}

#[test]
fn a_byte_order_mark_and_crlf_change_nothing() {
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
    let [plain, windows] = [SAMPLE, &windows].map(|text| Spec::parse("x", text).unwrap());
    assert_eq!(plain.constant("ANSWERS"), windows.constant("ANSWERS"));
    assert_eq!(
        plain.site(plain.branches()[0]),
        windows.site(windows.branches()[0])
    );
}

#[test]
fn utf16_with_a_byte_order_mark_is_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes: Vec<_> = "\u{feff}awn 1 const A: Int = 7 // é"
            .encode_utf16()
            .flat_map(order)
            .collect();
        std::fs::write(file.path(), bytes).unwrap();
        assert_eq!(
            Spec::load(file.path()).unwrap().constant("A"),
            Some(&Value::from(7))
        );
    }
}

#[test]
fn derived_constants_follow_those_that_are_set() {
    let base = spec(
        "const C: Int = twice(B)\nconst B: Int = A + 1\nconst A: Int = 1\nfun twice(n: Int): Int = 2 * n",
    );
    let set = base.with_constants(&[("A", Value::from(10))]).unwrap();
    let both = set.with_constants(&[("B", Value::from(0))]).unwrap();
    let values = |spec: &Spec| spec.show(&spec.eval("(A, B, C)").unwrap());
    assert_eq!(
        [&base, &set, &both].map(values),
        ["(1, 2, 4)", "(10, 11, 22)", "(10, 0, 0)"]
    );
    assert!(
        base.with_constants(&[("A", Value::from(true))])
            .unwrap_err()
            .message()
            .contains("type Int")
    );
    assert!(
        base.with_constants(&[("D", Value::from(1))])
            .unwrap_err()
            .message()
            .contains("it has C, B, A")
    );
}

#[test]
fn an_override_reaches_the_callers_in_the_included_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("lib")).unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), format!("awn 1\n{text}")).unwrap()
    };
    write(
        "lib/base.awn",
        "include \"../main.awn\"\nfun f(): Int = 1\nconst C: Int = f()",
    );
    write(
        "main.awn",
        "include \"lib/base.awn\"\ninclude \"lib/base.awn\"\noverride fun f(): Int = 2",
    );
    assert_eq!(
        Spec::load(folder.path().join("main.awn"))
            .unwrap()
            .constant("C"),
        Some(&Value::from(2))
    );
}

#[test]
fn a_function_may_hide_a_built_in_one() {
    assert_eq!(
        spec("fun size(n: Int): Int = n").eval("size(3)").unwrap(),
        Value::from(3)
    );
}

#[test]
fn deep_but_allowed_work_runs_on_a_small_stack() {
    let nested = format!("{}1{}", "(1 + ".repeat(200), ")".repeat(200));
    let text = format!("fun down(n: Int): Int = if n = 0 then {nested} else down(n - 1)");
    let thread = std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(move || spec(&text).eval("down(9000)").unwrap());
    assert_eq!(thread.unwrap().join().unwrap(), Value::from(201));
}
