//! Text to tokens.

use crate::error::{Outcome, Span};

const RESERVED: [&str; 20] = [
    "and", "do", "else", "exists", "false", "fold", "for", "forall", "if", "implies", "in", "is",
    "let", "match", "mod", "not", "or", "then", "true", "with",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// Punctuation or a reserved word.
    Symbol,
    Number,
    Address,
    String,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

peg::parser! {
    grammar lexer(file: u32) for str {
        /// The tokens, and where they end.
        pub rule tokens() -> (Vec<Token<'input>>, usize)
            = gap() all:(t:token() gap() { t })* end:position!() [_]* { (all, end) }

        rule gap() = ([c if c.is_whitespace()] / "//" [^'\n']*)*

        rule token() -> Token<'input> = start:position!() kind:&kind() text:$(kind()) {
            let kind = if RESERVED.contains(&text) { Kind::Symbol } else { kind };
            Token { kind, text, span: Span { file, start: start as u32, end: (start + text.len()) as u32 } }
        }

        rule kind() -> Kind
            = ['a'..='z' | 'A'..='Z' | '_'] word()* "'"* { Kind::Name }
            / (digits() ".")*<3> digits() { Kind::Address }
            / digits() word()* { Kind::Number }
            / "'" [^'\'' | '\n']* "'" { Kind::Address }
            / "\"" [c if c != '"' && !c.is_control()]* "\"" { Kind::String }
            / (":=" / "->" / "=>" / "!=" / "<=" / ">=" / "<<" / "|>" / "||" / ".." / [c if "()[]{}<>=+-*/.,:;|@".contains(c)])
              { Kind::Symbol }

        rule word() = ['a'..='z' | 'A'..='Z' | '0'..='9' | '_']
        rule digits() = ['0'..='9']+
    }
}

/// The tokens of `text` from byte `from` on.
pub(super) fn tokens(file: u32, text: &str, from: usize) -> Outcome<Vec<Token<'_>>> {
    let (mut tokens, end) = lexer::tokens(&text[from..], file).unwrap_or_default();
    for token in &mut tokens {
        token.span.start += from as u32;
        token.span.end += from as u32;
    }
    let end = from + end;
    let Some(c) = text[end..].chars().next() else {
        return Ok(tokens);
    };
    let span = Span {
        file,
        start: end as u32,
        end: (end + c.len_utf8()) as u32,
    };
    Err(span.fault(match c {
        '"' | '\'' => "this quote is not closed on its line".to_owned(),
        _ => format!("unexpected character `{c}`"),
    }))
}
