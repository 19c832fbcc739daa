//! The prover's meaning of an expression against the interpreter's, on generated ones.

use std::collections::BTreeSet;

use aodv_model::ProofVerdict;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::prove_with;
use crate::{seeded, spec};

const DATA: &str = "
enum Shape = dot | line(n: Int) | box(n: Int, filled: Bool)
record Row(n: Int, o: Option<Int>, s: Set<Int>)
fun twice(n: Int): Int = n + n
fun depth(n: Int): Int = if n <= 0 or n > 9 then 0 else 1 + depth(n - 1)
";

/// A type, with a letter for it. In `forms`, `$` and a letter stand for an expression of that type.
/// A form that starts with `~` is one of which the prover knows only a part.
struct Sort {
    letter: char,
    ty: &'static str,
    variables: &'static [&'static str],
    values: &'static [&'static str],
    forms: &'static [&'static str],
}

#[rustfmt::skip]
const SORTS: &[Sort] = &[
    Sort { letter: 'I', ty: "Int", variables: &["x", "y"], values: &["0", "1", "2", "3", "(-1)", "(-7)"], forms: &[
        "$I + $I", "$I - $I", "-$I", "3 * $I", "$I / 2", "$I / -3", "$I mod 3", "$I mod -2", "min($I, $I)",
        "max($I, $I)", "if $B then $I else $I", "let x = $I; $I", "twice($I)", "the($O)", "default($O, $I)",
        "$M[$I]", "$E.n", "$R.n", "$P.0", "first($S)", "last($S)", "first($M).1", "head($L)", "last($L)",
        "$L[$I]", "size($L)", "ip_number($A)", "($I + 0xffffffff) mod 0x100000000",
        "match $E { line(1) => $I, box(x, true) if $B => $I, box(n: y) => $I, dot => $I }",
        "match $O { some(x) => $I, none => $I }", "~$I * $I", "~$I / $I", "~$I mod $I", "~size($S)",
        "~size($M)", "~depth($I)", "~($I * 0x7fffffff) mod 0x100000000",
        "~fold y = $I for x in $L if $B do $I", "~fold y = 0 for x in $S do y + x",
    ] },
    Sort { letter: 'B', ty: "Bool", variables: &["b"], values: &["true", "false"], forms: &[
        "not $B", "$B and $B", "$B or $B", "$B implies $B", "$I < $I", "$I >= $I", "$I = $I", "$B < $B",
        "$A < $A", "$O <= $O", "$O = $O", "$E < $E", "$E != $E", "$P > $P", "$S = $S", "$M = $M", "$L = $L",
        "$I in $S", "$I not in $M", "~$I in $L", "$E in $N", "$A in $N[$E]", "empty($S)", "empty($M)",
        "empty($L)", "subset($S, $S)", "$E is box(filled: true)", "$E.filled", "$P.1", "$R = $R",
        "forall x in $S: $B", "exists (x, y) in $M: $B", "forall x in $S, y in $S: $B",
        "~forall x in $L: $B",
        "exists (line(x), _) in $N: $B", "~$S < $S", "~$L <= $L",
    ] },
    Sort { letter: 'A', ty: "IP", variables: &["a"], values: &["0.0.0.1", "10.0.0.1", "'b'", "'a_rather_long_1'"], forms: &[
        "ip_of($I)", "max($A, $A)", "first($N[$E])", "if $B then $A else $A",
    ] },
    Sort { letter: 'O', ty: "Option<Int>", variables: &["o"], values: &["none", "some(0)", "some(2)"], forms: &[
        "some($I)", "get($M, $I)", "after($S, $I)", "after($M, $I)", "$R.o", "if $B then none else $O", "min($O, $O)",
    ] },
    Sort { letter: 'E', ty: "Shape", variables: &["e"], values: &["dot", "line(1)", "box(1, true)", "box(2, false)"], forms: &[
        "line($I)", "box($I, $B)", "$E with { n: $I }", "if $B then $E else $E", "max($E, $E)",
    ] },
    Sort { letter: 'P', ty: "(Int, Bool)", variables: &["p"], values: &["(1, true)", "(1, false)", "(2, false)"], forms: &[
        "($I, $B)", "min($P, $P)",
    ] },
    Sort { letter: 'R', ty: "Row", variables: &["r"], values: &["Row(1, none, {})", "Row(2, some(1), {0, 3})"], forms: &[
        "Row($I, $O, $S)", "$R with { s: $S, n: $I }", "~fold r = $R for x in $S do r with { n: $I }",
    ] },
    Sort { letter: 'S', ty: "Set<Int>", variables: &["s", "t"], values: &["{}", "{1}", "{0, 2}", "{-1, 1, 2}"], forms: &[
        "{$I, $I}", "insert($S, $I)", "remove($S, $I)", "union($S, $S)", "minus($S, $S)", "inter($S, $S)",
        "keys($M)", "$R.s", "{x for x in $S if $B}", "{x for (x, y) in $M if $B}", "if $B then $S else $S",
        "~{$I for x in $S for y in $L}", "~{$I for x in $L if $B}", "~$I .. $I", "~take($S, $I)", "~drop($S, $I)",
    ] },
    Sort { letter: 'M', ty: "Map<Int, Int>", variables: &["m"], values: &["{->}", "{1 -> 2}", "{0 -> 1, 2 -> 0, 3 -> 3}"], forms: &[
        "{$I -> $I, $I -> $I}", "put($M, $I, $I)", "remove($M, $I)", "union($M, $M)", "minus($M, $S)",
        "inter($M, $S)", "{x -> $I for (x, y) in $M if $B}", "{x -> $I for x in $S}", "if $B then $M else $M",
        "~{$I -> $I for x in $L}", "~take($M, $I)", "~drop($M, $I)",
    ] },
    Sort { letter: 'L', ty: "List<Int>", variables: &["l"], values: &["[]", "[2]", "[1, 1]", "[3, 0, 1]"], forms: &[
        "[$I, $I]", "append($L, $I)", "concat($L, $L)", "if $B then $L else $L", "~tail($L)", "~take($L, $I)",
        "~drop($L, $I)", "~[$I for x in $S if $B]", "~[x for x in $L if $B]",
    ] },
    Sort { letter: 'N', ty: "Map<Shape, Set<IP>>", variables: &["shapes"],
           values: &["{dot -> {'b'}, line(1) -> {}}", "{line(1) -> {0.0.0.1, 'b'}, box(1, true) -> {10.0.0.1}}"], forms: &[
        "put($N, $E, {$A})", "remove($N, $E)",
    ] },
];

struct Generator(TestRunner);

impl Generator {
    fn pick<'a, T>(&mut self, all: &'a [T]) -> &'a T {
        let index = (0..all.len()).new_tree(&mut self.0).unwrap().current();
        &all[index]
    }

    /// Fills in a form. Clears `is_exact` if a part of it is marked.
    fn fill(&mut self, form: &str, depth: usize, is_exact: &mut bool) -> String {
        *is_exact &= !form.starts_with('~');
        let mut parts = form.trim_start_matches('~').split('$');
        let mut text = format!("({}", parts.next().unwrap());
        for part in parts {
            let sort = SORTS.iter().find(|sort| part.starts_with(sort.letter));
            let sort = sort.unwrap();
            text += &if depth > 0 && *self.pick(&[true, false]) {
                let form = self.pick(sort.forms);
                self.fill(form, depth - 1, is_exact)
            } else {
                self.pick(sort.variables).to_string()
            };
            text += &part[1..];
        }
        text + ")"
    }
}

/// Each form so many times, on a state that is given as literals or only constrained.
fn assert_agreement(repeats: usize, depth: usize) {
    let mut generator = Generator(TestRunner::new(seeded(1)));
    let variables = |sort: &'static Sort| sort.variables.iter().map(move |name| (*name, sort));
    let variables: Vec<_> = SORTS.iter().flat_map(variables).collect();
    let list = |items: Vec<String>, separator| items.join(separator);
    let declared = variables
        .iter()
        .map(|(name, sort)| format!("{name}: {}", sort.ty));
    let params = list(declared.collect(), ", ");
    let names = list(
        variables.iter().map(|(name, _)| name.to_string()).collect(),
        ", ",
    );

    let (mut text, mut cases, mut expected) = (DATA.to_owned(), Vec::new(), BTreeSet::new());
    let forms = SORTS
        .iter()
        .flat_map(|sort| sort.forms.iter().map(move |form| (sort, form)));
    for (sort, form) in forms.clone().cycle().take(forms.count() * repeats) {
        let mut is_exact = true;
        let body = generator.fill(form, depth, &mut is_exact);
        let state: Vec<_> = variables
            .iter()
            .map(|(_, sort)| generator.pick(sort.values).to_string())
            .collect();
        text += &format!("fun f{}({params}): {} = {body}\n", cases.len(), sort.ty);
        cases.push((body, state, is_exact));
    }
    let concrete = spec(&text);
    let mut compared = 0;
    for (k, (_, state, is_exact)) in cases.iter().enumerate() {
        let literal = format!("f{k}({})", state.join(", "));
        let Ok(value) = concrete.eval(&literal) else {
            continue;
        };
        let (call, given) = if *generator.pick(&[true, false, false]) {
            (literal, "true".to_owned())
        } else {
            let equations = variables
                .iter()
                .zip(state)
                .map(|((name, _), value)| format!("{name} = {value}"));
            (format!("f{k}({names})"), list(equations.collect(), " and "))
        };
        let agrees = format!("{call} = {}", concrete.show(&value));
        // The real result must be possible. If it were not, anything could be proved of this state.
        text += &format!("theorem impossible{k}({params}) = false if {given} and {agrees}\n");
        expected.insert(format!("impossible{k}"));
        if *is_exact {
            text += &format!("theorem certain{k}({params}) = {agrees} if {given}\n");
        }
        compared += 1;
    }
    assert!(compared > cases.len() / 2, "{compared} are no error");

    let proof = prove_with(&spec(&text), |options| options.keep_going = true);
    assert!(
        proof
            .failures
            .iter()
            .all(|failure| failure.verdict == ProofVerdict::Fails)
    );
    let failed: BTreeSet<_> = proof
        .failures
        .iter()
        .map(|failure| failure.name.clone())
        .collect();
    let describe = |name: &String| {
        let (body, state, _) = &cases[name
            .trim_start_matches(char::is_alphabetic)
            .parse::<usize>()
            .unwrap()];
        format!("{name}: {body}\n  where ({names}) = ({})", state.join(", "))
    };
    let wrong: Vec<_> = failed
        .symmetric_difference(&expected)
        .map(describe)
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    println!("{compared} expressions agree");
}

#[test]
fn the_prover_gives_each_form_the_interpreters_value() {
    assert_agreement(1, 1);
}

#[test]
#[ignore = "thousands of expressions"]
fn the_prover_gives_nested_forms_the_interpreters_value() {
    assert_agreement(15, 2);
}
