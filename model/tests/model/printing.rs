//! LaTeX, and the grammars for editors.

use std::fs;
use std::process::Command;

use crate::{builtin, spec};

const HOSTILE: &str = "// \\input{x} 100% $ & # ^ ~ _ } é 東
    enum MSG = m(a_b': Int) // beside it
    @\"\\end{document} %\" process P(n: Int) = receive(x) . ([x = m(n) and n not in {}] P(n) + [else] stop)";

#[test]
fn a_process_is_set_as_in_the_paper() {
    let latex = builtin("aodv.awn").latex().unwrap();
    for part in [
        r"\awnprocess{AODV}{\awnname{AODV}(\awnname{ip},\allowbreak \awnname{sn}",
        r"\awnkey{receive}(\awnname{msg})\;.",
        r"\awnplus \awnguard{\awnname{dip}\in \awnname{qD}(\awnname{store})\wedge \awnname{dip}\notin ",
        r"\awnassign{\awnname{rt}:=\awnname{update}(",
        r"\awnfails \awnname{BROKEN}(",
        "{Start a route discovery.}",
    ] {
        assert!(latex.contains(part), "{part}");
    }
}

#[test]
fn no_comment_or_action_of_a_built_in_specification_is_lost() {
    let letters = |text: &str| String::from_iter(text.chars().filter(char::is_ascii_alphanumeric));
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/spec")).unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let (latex, mut sends) = (builtin(&name).latex().unwrap(), 0);
        let set = letters(&latex);
        for line in aodv_model::Spec::builtin_text(&name).unwrap().lines() {
            let (code, comment) = line.split_once("//").unwrap_or((line, ""));
            let is_plain = comment.is_ascii() && !comment.contains(['^', '~', '\\']);
            assert!(
                !is_plain || set.contains(&letters(comment)),
                "{name}: {line}"
            );
            let words = code.split(|c: char| !c.is_alphanumeric() && !"_(".contains(c));
            sends += words
                .filter(|word| word.trim_start_matches('(').starts_with("send("))
                .count();
        }
        assert_eq!(latex.matches(r"\awnkey{send}").count(), sends, "{name}");
    }
}

#[test]
fn text_from_the_file_stays_text() {
    let latex = spec(HOSTILE).latex().unwrap();
    assert!(!latex.contains(r"\input") && latex.matches(r"\end{document}").count() == 1);
    assert!(latex.contains(r"100\% \$ \& \#") && latex.contains(r"\awnremark{beside it}"));
}

#[test]
#[ignore = "long tier: needs pdflatex"]
fn pdflatex_takes_every_built_in_specification() {
    let folder = tempfile::tempdir().unwrap();
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/spec")).unwrap();
    let specs = files.map(|file| builtin(file.unwrap().file_name().to_str().unwrap()));
    for spec in specs.chain([spec(HOSTILE)]) {
        fs::write(folder.path().join("spec.tex"), spec.latex().unwrap()).unwrap();
        let mut tex = Command::new("pdflatex");
        let done = tex
            .args(["-halt-on-error", "spec.tex"])
            .current_dir(&folder)
            .output();
        let done = done.expect("this test needs pdflatex, from texlive-latex-base");
        assert!(
            done.status.success(),
            "{}",
            String::from_utf8_lossy(&done.stdout)
        );
    }
}

#[test]
fn the_editors_grammars_know_every_word_of_the_parser() {
    let parser = [
        include_str!("../../src/lang/syntax/grammar.rs"),
        include_str!("../../src/lang/syntax/ast.rs"),
    ];
    let tokens = parser[0]
        .split("t(\"")
        .skip(1)
        .chain(parser[1].split(", \"").skip(1));
    let words = tokens.filter_map(|rest| rest.split('"').next());
    let words = Vec::from_iter(words.filter(|word| word.chars().all(char::is_alphabetic)));
    assert!(words.contains(&"unicast") && words.contains(&"theorem"));
    for grammar in [
        include_str!("../../editors/awn.tmLanguage.json"),
        include_str!("../../editors/awn.vim"),
    ] {
        let known = grammar.replace(r"\\b", " ");
        for word in &words {
            assert!(
                known
                    .split(|c: char| !c.is_alphabetic())
                    .any(|other| other == *word),
                "{word}"
            );
        }
    }
}
