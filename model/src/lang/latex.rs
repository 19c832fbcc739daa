//! A specification as a LaTeX document, in the notation of the AWN papers.
//!
//! A process is laid out by its structure, an action to a numbered line. Every other declaration
//! keeps the lines of its source.

mod math;

use std::sync::Arc;

use math::{escaped, formula, typewriter};

use crate::error::{Result, Source, Span};
use crate::lang::syntax::ast::{Decl, DeclForm, Term, TermForm};
use crate::lang::syntax::{self, Token, with_deep_stack};

const PREAMBLE: &str = include_str!("latex/preamble.tex");

/// Deeper lines are indented no further, so that they stay on the page.
const MAX_INDENT: usize = 24;

struct Printer<'a> {
    source: &'a Source,
    tokens: &'a [Token<'a>],
    /// The text up to here has been set, with its comments.
    done: usize,
    /// The citations for the next line.
    citations: Vec<&'a str>,
    out: String,
}

/// Sets one file, without those that it includes.
pub(crate) fn document(source: &Arc<Source>) -> Result<String> {
    let (tokens, decls) = syntax::single(source)?;
    let mut printer = Printer {
        source,
        tokens: &tokens,
        done: tokens.get(1).map_or(0, |version| version.span.end as usize),
        citations: Vec::new(),
        out: PREAMBLE.to_owned() + "\\begin{document}\n",
    };
    // One piece of text may declare several things.
    for alike in decls.chunk_by(|a, b| a.span == b.span) {
        with_deep_stack(|| printer.declaration(&alike[0]));
    }
    printer.comments(source.text.len(), 0);
    Ok(printer.out + "\n\\end{document}\n")
}

impl<'a> Printer<'a> {
    fn within(&self, span: Span) -> &'a [Token<'a>] {
        let place = |at: u32| self.tokens.partition_point(|token| token.span.start < at);
        &self.tokens[place(span.start)..place(span.end)]
    }

    /// Sets the comments up to `end`. One that follows code stays on its line.
    fn comments(&mut self, end: usize, indent: usize) {
        let text = &self.source.text;
        while self.done < end {
            let next = self
                .tokens
                .partition_point(|token| (token.span.start as usize) < self.done);
            let next = self
                .tokens
                .get(next)
                .map_or(end..end, |token| token.span.range());
            let mut paragraph = Vec::new();
            for (index, line) in text[self.done..next.start.min(end)].split('\n').enumerate() {
                let comment = line
                    .trim()
                    .strip_prefix("//")
                    .map(|text| escaped(text.trim()));
                match comment.filter(|comment| !comment.is_empty()) {
                    Some(comment) if index == 0 => {
                        self.out += &format!("\\awnremark{{{comment}}}\n")
                    }
                    Some(comment) => paragraph.push(comment),
                    None => paragraph.push(String::new()),
                }
            }
            for lines in paragraph
                .split(String::is_empty)
                .filter(|lines| !lines.is_empty())
            {
                let indent = indent.min(MAX_INDENT);
                self.out += &format!("\\awncomment{{{indent}}}{{{}}}\n", lines.join("\n"));
            }
            self.done = next.end.min(end);
        }
    }

    /// Sets the comments up to `end`, and one that directly follows it.
    fn finish_line(&mut self, end: u32, indent: usize) {
        let rest = self.source.text[end as usize..].lines().next();
        let remark = rest.filter(|rest| rest.trim_start().starts_with("//"));
        self.comments(end as usize + remark.map_or(0, str::len), indent);
    }

    fn line(&mut self, kind: &str, indent: usize, math: &str) {
        self.out += &format!("\\{kind}{{{}}}{{{math}}}\n", indent.min(MAX_INDENT));
        for citation in self.citations.drain(..) {
            self.out += &format!("\\awncite{{{}}}\n", escaped(citation));
        }
    }

    fn declaration(&mut self, decl: &'a Decl) {
        self.out += "\n\\awngap\n";
        self.comments(decl.span.start as usize, 0);
        let DeclForm::Process(params, body) = &decl.form else {
            return self.as_written(decl.span);
        };
        let params = Vec::from_iter(params.iter().map(|(name, _)| typewriter(&name.text)));
        let overrides = if decl.overrides {
            "\\awnkey{override}\\ "
        } else {
            ""
        };
        let head = format!(
            "{overrides}{}({})",
            typewriter(&decl.name.text),
            params.join(",\\allowbreak ")
        );
        self.out += &format!("\\awnprocess{{{}}}{{{head}}}\n", escaped(&decl.name.text));
        self.choice(body, 0, "");
        self.finish_line(decl.span.end, 0);
        self.out += "\\awnend\n";
    }

    fn as_written(&mut self, span: Span) {
        let (source, tokens) = (self.source, self.within(span));
        let mut set = math::each(tokens, true).into_iter();
        let joined = |a: &Token, b: &Token| {
            !source.text[a.span.end as usize..b.span.start as usize].contains('\n')
        };
        for line in tokens.chunk_by(joined) {
            let start = line[0].span.start as usize;
            let indent = (source.place(start).1 - 1) / 2;
            self.comments(start, indent);
            self.line(
                "awnplain",
                indent,
                &String::from_iter(set.by_ref().take(line.len())),
            );
        }
        self.finish_line(span.end, 0);
    }

    /// Sets a term where a choice needs no brackets. `lead` goes before its first line.
    fn choice(&mut self, term: &'a Term, indent: usize, lead: &str) {
        match &term.form {
            TermForm::Cite(citation, inner) => {
                self.citations.push(citation);
                self.choice(inner, indent, lead);
            }
            TermForm::Choice(branches) => {
                for (index, branch) in branches.iter().enumerate() {
                    self.sequence(
                        branch,
                        indent,
                        if index == 0 {
                            "\\awnfirst "
                        } else {
                            "\\awnplus "
                        },
                    );
                }
            }
            _ => self.sequence(term, indent, lead),
        }
    }

    fn sequence(&mut self, term: &'a Term, indent: usize, lead: &str) {
        let tokens = self.within(term.span);
        let inner = |brackets: usize| formula(&tokens[brackets..tokens.len() - brackets]);
        let action = || {
            format!(
                "\\awnkey{{{}}}{}\\;.",
                tokens[0].text,
                formula(&tokens[1..])
            )
        };
        // What follows a `+` or a guard hangs below it.
        let below = indent + 2 * usize::from(!lead.is_empty());
        let (text, then) = match &term.form {
            TermForm::Cite(citation, inner) => {
                self.citations.push(citation);
                return self.sequence(inner, indent, lead);
            }
            TermForm::Choice(_) => {
                self.line("awnline", indent, &format!("{lead}("));
                self.choice(term, below + 1, "");
                self.finish_line(term.span.end, below);
                return self.line("awnline", below, ")");
            }
            TermForm::Stop => ("\\awnkey{stop}".to_owned(), None),
            TermForm::Call(..) => (formula(tokens), None),
            TermForm::Guard(_, then) => (
                format!("\\awnguard{{{}}}", inner(1)),
                Some((then, below + 1)),
            ),
            TermForm::Assign(_, _, then) => {
                (format!("\\awnassign{{{}}}", inner(2)), Some((then, below)))
            }
            TermForm::Receive(_, then) | TermForm::Output(_, _, then) => {
                (action(), Some((then, below)))
            }
            TermForm::Unicast(_, then, _) => (action(), Some((then, below + 2))),
        };
        self.comments(term.span.start as usize, below);
        self.line("awnline", indent, &format!("{lead}{text}"));
        self.comments(term.span.end as usize, below);
        if let Some((then, indent)) = then {
            self.sequence(then, indent, "");
        }
        if let TermForm::Unicast(_, _, failed) = &term.form {
            self.sequence(failed, below, "\\awnfails ");
        }
    }
}
