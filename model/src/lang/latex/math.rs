//! Tokens as LaTeX. Whatever comes from the file is escaped, and so stays text.

use crate::lang::syntax::{Kind, Token};

#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("and", "\\wedge "), ("or", "\\vee "), ("not", "\\neg "), ("implies", "\\Rightarrow "), ("in", "\\in "),
    ("forall", "\\forall "), ("exists", "\\exists "), ("mod", "\\bmod "), ("!=", "\\neq "), ("<=", "\\leq "),
    (">=", "\\geq "), ("->", "\\mapsto "), ("=>", "\\rightarrow "), ("*", "\\cdot "), ("{", "\\{"), ("}", "\\}"),
    ("<<", "\\awnfeed "), ("|", "\\mid "), ("..", "\\mathrel{..}"), (",", ",\\allowbreak "), (":", "\\colon "),
    ("@", "\\mbox{@}"), (";", ";\\allowbreak\\ "),
];

pub(super) fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '<' | '>' | '|' => format!("${c}$"),
        '`' | '"' => "'".to_owned(),
        '\t' => " ".to_owned(),
        // The letters of Latin-1 that TeX's own fonts have.
        ' '..='~' | 'À'..='ÿ' if !"ÐÞðþ".contains(c) => c.to_string(),
        _ => format!("[U+{:04X}]", u32::from(c)),
    };
    text.chars().map(escape).collect()
}

/// A name, a number or an address: letters, digits, `_`, `.` and `'`.
pub(super) fn typewriter(text: &str) -> String {
    let bare = text.trim_matches('\'');
    let primes = if text.starts_with('\'') {
        ""
    } else {
        &text[bare.len()..]
    };
    format!(
        "\\awnname{{{}}}{primes}",
        escaped(bare).replace("\\_", "\\char95{}")
    )
}

pub(super) fn formula(tokens: &[Token<'_>]) -> String {
    each(tokens, false).concat()
}

fn is_word(token: &Token<'_>) -> bool {
    let is_keyword = token.text.starts_with(char::is_alphabetic) && symbol(token).is_none();
    token.kind != Kind::Symbol || is_keyword
}

fn symbol(token: &Token<'_>) -> Option<&'static str> {
    Some(SYMBOLS.iter().find(|(text, _)| *text == token.text)?.1)
}

fn ends_operand(token: &Token<'_>) -> bool {
    token.kind != Kind::Symbol || [")", "]", "}", "true", "false"].contains(&token.text)
}

/// The LaTeX for each token. A `declaration` begins with its keyword.
pub(super) fn each(tokens: &[Token<'_>], declaration: bool) -> Vec<String> {
    let text = |at: usize| tokens.get(at).map_or("", |token| token.text);
    let (mut open_types, mut after_keyword) = (0, false);
    let set = |(at, token): (usize, &Token<'_>)| {
        let before = at.checked_sub(1).map(|at| &tokens[at]);
        let (previous, next) = (text(at.wrapping_sub(1)), text(at + 1));
        // The words of a proof are not reserved, but no name can follow an operand.
        let follows_operand = before.is_some_and(ends_operand) && !after_keyword;
        let heads = declaration && (at == 0 || at == 1 && previous == "override");
        after_keyword = heads || token.kind == Kind::Name && follows_operand;
        let math = match (token.kind, token.text) {
            _ if after_keyword => format!("\\awnkey{{{}}}", escaped(token.text)),
            (Kind::String, quoted) => format!("\\awntext{{{}}}", escaped(quoted.trim_matches('"'))),
            (Kind::Number, digits) if digits.bytes().all(|b| b.is_ascii_digit()) => {
                digits.to_owned()
            }
            (Kind::Symbol, "not") if next == "in" => "\\notin ".to_owned(),
            (Kind::Symbol, "in") if previous == "not" => String::new(),
            (Kind::Symbol, "{") if next == "}" => "\\emptyset ".to_owned(),
            (Kind::Symbol, "}") if previous == "{" => String::new(),
            (Kind::Symbol, "<") if ["Set", "Map", "List", "Option"].contains(&previous) => {
                open_types += 1;
                "\\langle ".to_owned()
            }
            (Kind::Symbol, ">") if open_types > 0 => {
                open_types -= 1;
                "\\rangle ".to_owned()
            }
            (Kind::Symbol, word) if is_word(token) => format!("\\awnkey{{{word}}}"),
            (Kind::Symbol, sign) => symbol(token).unwrap_or(sign).to_owned(),
            (_, name) => typewriter(name),
        };
        let opens = |token: &Token<'_>| {
            is_word(token) || ["(", "[", "{", "not", "forall", "exists"].contains(&token.text)
        };
        let spaced = before.is_some_and(|before| {
            before.span.end < token.span.start
                && (is_word(before) || ends_operand(before))
                && opens(token)
        });
        if spaced && (token.text, next) != ("not", "in") {
            format!("\\awnspace {math}")
        } else {
            math
        }
    };
    tokens.iter().enumerate().map(set).collect()
}
