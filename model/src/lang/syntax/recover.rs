//! Goes on after a syntax error, so that one reading of a file shows them all.

use super::ast::{Decl, RuleKind};
use super::lexer::{Kind, Token};
use crate::error::{Fault, MAX_ERRORS};

const DECLARATIONS: [&str; 12] = [
    "include",
    "type",
    "enum",
    "record",
    "const",
    "fun",
    "process",
    "node",
    "invariant",
    "reachable",
    "ctl",
    "vary",
];

/// What other languages and the paper write, and what AWN has in its place.
#[rustfmt::skip]
const SLIPS: &[(&str, &str)] = &[
    ("&&", "and"), ("&", "and"), ("∧", "and"), ("||", "or"), ("∨", "or"), ("!", "not"), ("¬", "not"),
    ("==", "="), ("<>", "!="), ("/=", "!="), ("≠", "!="), ("≤", "<="), ("≥", ">="), ("∈", "in"),
    ("%", "mod"), ("⇒", "implies"), ("==>", "implies"), ("∀", "forall"), ("∃", "exists"), ("▶", "|>"),
    ("fn", "fun"), ("def", "fun"), ("function", "fun"), ("proc", "process"), ("struct", "record"),
];

/// What a file gave in spite of its errors.
#[derive(Default)]
pub(super) struct Recovered {
    pub decls: Vec<Decl>,
    pub faults: Vec<Fault>,
    /// The declarations that were left out, by name. `None` is one without which nothing can be checked.
    pub dropped: Vec<Option<String>>,
}

/// The slip that covers the token `at`: its tokens, its text, and what was meant.
fn slip(
    text: &str,
    tokens: &[Token<'_>],
    at: usize,
) -> Option<(std::ops::Range<usize>, &'static str, &'static str)> {
    let ranges = [
        at.saturating_sub(1)..at + 2,
        at.saturating_sub(1)..at + 1,
        at..at + 2,
        at..at + 1,
    ];
    ranges.into_iter().find_map(|range| {
        let (first, last) = (tokens.get(range.start)?, tokens.get(range.end - 1)?);
        let written = &text[first.span.to(last.span).range()];
        let (wrong, right) = SLIPS.iter().find(|(wrong, _)| *wrong == written)?;
        (first.text != *right || range.len() > 1).then_some((range, *wrong, *right))
    })
}

/// Advice for an error at the token `at`.
pub(super) fn hint(text: &str, tokens: &[Token<'_>], at: usize) -> Option<String> {
    if let Some((_, wrong, right)) = slip(text, tokens, at) {
        return Some(format!("write `{right}` for `{wrong}`"));
    }
    let rest = &text[tokens.get(at)?.span.start as usize..];
    let block =
        rest.starts_with("/*") || rest.starts_with('*') && at > 0 && tokens[at - 1].text == "/";
    match tokens[at].text {
        _ if block => Some("comments start with `//`"),
        "#" => Some("comments start with `//`"),
        ";" => Some("only `let` has a `;`, and `.` follows an action"),
        "?" => Some("write `if c then a else b`"),
        ":=" => Some("a process assigns by `[[x := e]]`, and an expression by `let x = e; ...`"),
        _ => None,
    }
    .map(str::to_owned)
}

/// Whether a declaration seems to begin here. Its word is not reserved, so it must begin a line.
fn begins_declaration(text: &str, token: &Token<'_>) -> bool {
    let word = token.text;
    let known = DECLARATIONS.contains(&word)
        || ["@", "override"].contains(&word)
        || RuleKind::named(word).is_some();
    known && text[..token.span.start as usize].ends_with('\n')
}

/// The name that these tokens declare, if the rest can be checked without it.
fn dispensable(tokens: &[Token<'_>]) -> Option<String> {
    let mut words = tokens
        .iter()
        .filter(|token| token.kind == Kind::Name && token.text != "override");
    let (keyword, name) = (words.next()?.text, words.next()?.text);
    let alone = tokens
        .iter()
        .filter(|token| DECLARATIONS.contains(&token.text))
        .count()
        == 1;
    (alone && DECLARATIONS[4..].contains(&keyword)).then(|| name.to_owned())
}

/// `parse` gives the declarations of some tokens, or an error and the token that it is at.
pub(super) fn declarations<'a>(
    text: &'a str,
    mut tokens: Vec<Token<'a>>,
    parse: impl Fn(&[Token<'a>]) -> Result<Vec<Decl>, (Fault, usize)>,
) -> Recovered {
    let (mut found, mut from) = (Recovered::default(), 0);
    while found.faults.len() < MAX_ERRORS {
        let at = match parse(&tokens[from..]) {
            Ok(decls) => {
                found.decls.extend(decls);
                return found;
            }
            Err((fault, at)) => {
                found.faults.push(fault);
                from + at
            }
        };
        if let Some((range, _, right)) =
            slip(text, &tokens, at).filter(|(range, ..)| range.start >= from)
        {
            let span = tokens[range.start].span.to(tokens[range.end - 1].span);
            tokens.splice(
                range,
                [Token {
                    kind: Kind::Symbol,
                    text: right,
                    span,
                }],
            );
            continue;
        }
        let begins = |index: &usize| {
            let cited = *index >= 2
                && tokens[index - 2].text == "@"
                && tokens[index - 1].kind == Kind::String;
            !cited && begins_declaration(text, &tokens[*index])
        };
        let begin_before = |end: usize| (from..end).rfind(begins).unwrap_or(from);
        let mut start = begin_before(at.min(tokens.len()));
        let end = (at.max(start + 1)..tokens.len()).find(begins);
        let mut end = end.unwrap_or(tokens.len());
        // An unfinished declaration takes the next one's first word for a name.
        if let Err((fault, _)) = parse(&tokens[from..start]) {
            found.faults.pop();
            found.faults.push(fault);
            (start, end) = (begin_before(start), start);
        }
        match parse(&tokens[from..start]) {
            Ok(decls) => found.decls.extend(decls),
            Err(_) => found.dropped.push(None),
        }
        found.dropped.push(dispensable(&tokens[start..end]));
        from = end;
    }
    found.dropped.push(None);
    found
}
