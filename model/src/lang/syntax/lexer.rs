//! Text to tokens.

use crate::error::Span;

const RESERVED: [&str; 20] = [
    "and", "do", "else", "exists", "false", "fold", "for", "forall", "if", "implies", "in", "is",
    "let", "match", "mod", "not", "or", "then", "true", "with",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Name,
    /// Punctuation or a reserved word.
    Symbol,
    Number,
    Address,
    String,
    /// A character that begins no token. No rule of the grammar takes it.
    Stray,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

peg::parser! {
    grammar lexer(file: u32) for str {
        pub rule tokens() -> Vec<Token<'input>> = gap() all:(t:token() gap() { t })* { all }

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
            / [_] { Kind::Stray }

        rule word() = ['a'..='z' | 'A'..='Z' | '0'..='9' | '_']
        rule digits() = ['0'..='9']+
    }
}

/// The tokens of `text` from byte `from` on.
pub(super) fn tokens(file: u32, text: &str, from: usize) -> Vec<Token<'_>> {
    let mut tokens = lexer::tokens(&text[from..], file).unwrap_or_default();
    for token in &mut tokens {
        token.span.start += from as u32;
        token.span.end += from as u32;
    }
    tokens
}
