//! From text to declarations.
//!
//! `lexer` makes tokens, and `grammar` the trees of [`ast`]. [`load`] follows `include` lines, and
//! holds the built-in specifications.

pub(crate) mod ast;
mod context;
mod grammar;
mod include;
mod lexer;

use std::ops::Range;

use peg::error::ParseError;

use crate::error::{Outcome, Span};
use context::Context;
use grammar::parser;
pub(crate) use include::{EARLIER_REVISIONS, builtin, builtin_text, load};
use lexer::Token;

/// The version of the language that this release reads.
const VERSION: &str = "1";

/// Runs a recursive pass on a stack that holds the deepest tree allowed, whatever the caller's.
pub(crate) fn with_deep_stack<T>(pass: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(16 << 20, 32 << 20, pass)
}

fn file(file: u32, text: &str) -> Outcome<Vec<ast::Decl>> {
    let tokens = lexer::tokens(file, text, 0)?;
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
    parse(file, &tokens, 0, parser::file)
}

/// Parses part of a text as an expression.
pub(crate) fn expr(file: u32, text: &str, part: Range<usize>) -> Outcome<ast::Expr> {
    parse(
        file,
        &lexer::tokens(file, &text[..part.end], part.start)?,
        part.start,
        parser::expr,
    )
}

/// Parses part of a text as a process or a network.
pub(crate) fn system(file: u32, text: &str, part: Range<usize>) -> Outcome<ast::System> {
    let tokens = lexer::tokens(file, &text[..part.end], part.start)?;
    parse(file, &tokens, part.start, parser::system)
}

fn parse<'a, T>(
    file: u32,
    tokens: &'a [Token<'a>],
    start: usize,
    rule: impl FnOnce(&'a [Token<'a>], &Context<'a>) -> Result<T, ParseError<usize>>,
) -> Outcome<T> {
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
        return Err(fault);
    }
    parsed.map_err(|error| {
        let at = error.location;
        let found = tokens
            .get(at)
            .map_or("the end".into(), |token| format!("`{}`", token.text));
        cx.span(at, at)
            .fault(format!("expected {}, found {found}", expected(&error)))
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
