//! From text to declarations.
//!
//! `lexer` makes tokens, and `grammar` the trees of [`ast`]. [`load`] follows `include` lines, and
//! holds the built-in specifications.

pub(crate) mod ast;
mod context;
mod grammar;
mod include;
mod lexer;
mod recover;

use std::ops::Range;
use std::sync::Arc;

use peg::error::ParseError;

use crate::error::{self, Error, Fault, Outcome, Source, Span};
use context::Context;
use grammar::parser;
pub(crate) use include::{EARLIER_REVISIONS, builtin, builtin_text, load};
pub(crate) use lexer::{Kind, Token};
use recover::Recovered;

/// The version of the language that this release reads.
const VERSION: &str = "1";

/// Runs a recursive pass on a stack that holds the deepest tree allowed, whatever the caller's.
pub(crate) fn with_deep_stack<T>(pass: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(16 << 20, 32 << 20, pass)
}

/// The tokens and declarations of one file, whose `include` lines are not followed.
pub(crate) fn single(source: &Arc<Source>) -> error::Result<(Vec<Token<'_>>, Vec<ast::Decl>)> {
    let sources = std::slice::from_ref(source);
    let found = file(0, &source.text).map_err(|fault| fault.locate(sources))?;
    match Error::all(found.faults, sources) {
        Some(error) => Err(error),
        None => Ok((lexer::tokens(0, &source.text, 0), found.decls)),
    }
}

fn file(file: u32, text: &str) -> Outcome<Recovered> {
    let mut tokens = lexer::tokens(file, text, 0);
    match tokens[..] {
        [awn, version, ..] if awn.text == "awn" && version.text == VERSION => {}
        [awn, version, ..] if awn.text == "awn" && version.kind == lexer::Kind::Number => {
            let message = format!(
                "this file is in version {} of AWN; this program reads version {VERSION}",
                version.text
            );
            return Err(version.span.fault(message));
        }
        _ => {
            let span = tokens.first().map_or(
                Span {
                    file,
                    start: 0,
                    end: 0,
                },
                |token| token.span,
            );
            return Err(span.fault(format!("a specification starts with `awn {VERSION}`")));
        }
    }
    let body = tokens.split_off(2);
    let parse = |tokens: &[Token<'_>]| parse(file, text, tokens, 0, parser::file);
    Ok(recover::declarations(text, body, parse))
}

/// Parses part of a text as an expression.
pub(crate) fn expr(file: u32, text: &str, part: Range<usize>) -> Outcome<ast::Expr> {
    let tokens = lexer::tokens(file, &text[..part.end], part.start);
    parse(file, text, &tokens, part.start, parser::expr).map_err(|(fault, _)| fault)
}

/// Parses part of a text as a process or a network.
pub(crate) fn system(file: u32, text: &str, part: Range<usize>) -> Outcome<ast::System> {
    let tokens = lexer::tokens(file, &text[..part.end], part.start);
    parse(file, text, &tokens, part.start, parser::system).map_err(|(fault, _)| fault)
}

/// An error comes with the index of its token.
fn parse<'a, T>(
    file: u32,
    text: &str,
    tokens: &'a [Token<'a>],
    start: usize,
    rule: impl FnOnce(&'a [Token<'a>], &Context<'a>) -> Result<T, ParseError<usize>>,
) -> Result<T, (Fault, usize)> {
    let end = tokens.last().map_or(start as u32, |token| token.span.end);
    let cx = Context::new(
        tokens,
        Span {
            file,
            start: end,
            end,
        },
    );
    let parsed = with_deep_stack(|| rule(tokens, &cx));
    if let Some(fault) = cx.fault.take() {
        let at = tokens.partition_point(|token| token.span.start < fault.span().start);
        return Err((fault, at));
    }
    parsed.map_err(|error| {
        let at = error.location;
        let problem = match tokens.get(at).map(|token| (token.kind, token.text)) {
            Some((Kind::Stray, "\"" | "'")) => "this quote is not closed on its line".to_owned(),
            Some((Kind::Stray, stray)) => format!("unexpected character `{stray}`"),
            Some((_, found)) => format!("expected {}, found `{found}`", expected(&error)),
            None => format!("expected {}, found the end", expected(&error)),
        };
        let hint = recover::hint(text, tokens, at).map(|hint| format!("; {hint}"));
        (
            cx.span(at, at).fault(problem + &hint.unwrap_or_default()),
            at,
        )
    })
}

fn expected(error: &ParseError<usize>) -> String {
    let mut all: Vec<&str> = error
        .expected
        .tokens()
        .filter(|text| !text.is_empty())
        .collect();
    // Say "a process" or "a declaration", and not every token that can start one.
    for general in ["a process", "a declaration"] {
        if all.contains(&general) {
            all.retain(|text| *text == general || (general == "a declaration" && *text == "+"));
        }
    }
    let shown = all.iter().map(|text| match *text {
        "EOF" => "the end".to_owned(),
        text if text.contains(' ') => text.to_owned(),
        text => format!("`{text}`"),
    });
    shown.collect::<Vec<_>>().join(" or ")
}
