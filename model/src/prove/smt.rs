//! Formulas as SMT-LIB text, and a solver's values back.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::term::{Head, Symbol, Term, Terms};

pub(super) const LOGIC: &str = "(set-logic QF_UFLIA)\n";

/// Declares the unknowns of `formula`, and asserts it. Each term in `named` also gets a constant,
/// which [`request`] asks for.
pub(super) fn script(terms: &Terms, formula: Term, named: &[Term]) -> String {
    let mut declarations = BTreeMap::new();
    // One `let` for all terms of a height keeps the nesting within what parsers take.
    let (mut heights, mut layers) = (FxHashMap::default(), Vec::<String>::new());
    for term in terms.parts_of(formula) {
        let node = terms.node(term);
        if let Head::Apply(symbol) = node.head {
            declarations.entry(symbol).or_insert_with(|| {
                let args = vec!["Int"; node.args.len()].join(" ");
                format!(
                    "(declare-fun {} ({args}) {})\n",
                    name(terms, symbol),
                    sort(terms, term)
                )
            });
        }
        let height = node
            .args
            .iter()
            .map(|arg| heights[arg] + 1)
            .max()
            .unwrap_or(0);
        heights.insert(term, height);
        if height > 0 {
            layers.resize(layers.len().max(height), String::new());
            layers[height - 1] += &format!("\n (t{} {})", term.index(), definition(terms, term));
        }
    }
    let mut text: String = declarations.into_values().collect();
    let mut body = operand(terms, formula);
    if !named.is_empty() {
        body.insert_str(0, "(and ");
        for term in named {
            text += &format!(
                "(declare-fun v{} () {})\n",
                term.index(),
                sort(terms, *term)
            );
            body += &format!(" (= v{} {})", term.index(), operand(terms, *term));
        }
        body.push(')');
    }
    text += "(assert ";
    for layer in &layers {
        text += &format!("(let ({layer})\n");
    }
    text + &body + &")".repeat(layers.len() + 1) + "\n"
}

/// Asks for the values of these terms.
pub(super) fn request(named: &[Term]) -> String {
    let names: Vec<_> = named
        .iter()
        .map(|term| format!("v{}", term.index()))
        .collect();
    format!("(get-value ({}))\n", names.join(" "))
}

/// Reads the answer to [`request`]. Truth is 1.
pub(super) fn values(named: &[Term], answer: &str) -> Option<FxHashMap<Term, i128>> {
    let mut words = answer
        .split(['(', ')', ' ', '\n'])
        .filter(|word| !word.is_empty());
    let value = |term: &Term| {
        (words.next()? == format!("v{}", term.index())).then_some(())?;
        let value = match words.next()? {
            "true" => 1,
            "false" => 0,
            "-" => words.next()?.parse::<i128>().ok()?.checked_neg()?,
            digits => digits.parse().ok()?,
        };
        Some((*term, value))
    };
    named.iter().map(value).collect()
}

fn sort(terms: &Terms, term: Term) -> &'static str {
    if terms.node(term).is_bool {
        "Bool"
    } else {
        "Int"
    }
}

/// Such as `node.s.rt.hops!57`. The number alone makes it unique.
fn name(terms: &Terms, symbol: Symbol) -> String {
    let chain = std::iter::successors(Some(symbol), |symbol| terms.symbol(*symbol).parent);
    let mut labels: Vec<_> = chain
        .map(|symbol| terms.symbol(symbol).label.as_str())
        .collect();
    labels.reverse();
    format!("{}!{}", labels.join(".").replace('\'', "_"), symbol.index())
}

fn number(n: i128) -> String {
    if n < 0 {
        format!("(- {})", n.unsigned_abs())
    } else {
        n.to_string()
    }
}

fn operand(terms: &Terms, term: Term) -> String {
    let node = terms.node(term);
    match node.head {
        Head::Bool(holds) => holds.to_string(),
        Head::Int(n) => number(n),
        Head::Apply(symbol) if node.args.is_empty() => name(terms, symbol),
        _ => format!("t{}", term.index()),
    }
}

fn definition(terms: &Terms, term: Term) -> String {
    let node = terms.node(term);
    let args: Vec<_> = node.args.iter().map(|arg| operand(terms, *arg)).collect();
    let args = args.join(" ");
    match node.head {
        Head::Bool(_) | Head::Int(_) => operand(terms, term),
        Head::Apply(symbol) => format!("({} {args})", name(terms, symbol)),
        Head::Not => format!("(not {args})"),
        Head::And => format!("(and {args})"),
        Head::Ite => format!("(ite {args})"),
        Head::Eq => format!("(= {args})"),
        Head::Le => format!("(<= {args})"),
        Head::Add => format!("(+ {args})"),
        Head::Times(n) => format!("(* {} {args})", number(n)),
        Head::Div(n) => format!("(div {args} {n})"),
        Head::Mod(n) => format!("(mod {args} {n})"),
    }
}
