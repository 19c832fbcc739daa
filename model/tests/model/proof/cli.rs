//! `awn prove`, with real solvers and with scripts that stand in for broken ones.

use std::fs;
use std::process::Command;

use crate::cli::{command, expect};

#[test]
fn the_tutorial_is_proved_and_its_broken_form_shows_a_path_and_a_state() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let text = expect(
        folder,
        &["prove", "tree.awn"],
        0,
        "Proved, under the assumptions",
    );
    assert!(text.contains("- no_forgery: Whatever arrives"), "{text}");

    let eager = "awn 1\ninclude \"tree.awn\"
        override fun accepts(round: Int, hops: Int, r: Int, h: Int): Bool = r >= round";
    fs::write(folder.join("eager.awn"), eager).unwrap();
    let text = expect(folder, &["prove", "eager.awn"], 1, "NOT PROVED");
    for part in [
        "Assumptions:",
        "FAILS: inductive ",
        "tree.awn:18  [ip != ROOT and accepts(round, hops, r, h + 1)]",
        "the node before: NODE(ip: ",
        "received: beacon(",
        "the node after: NODE(ip: ",
    ] {
        assert!(text.contains(part), "{part}\n{text}");
    }
    let first = |name| ["prove", "eager.awn", "--jobs=1", "--first", name];
    expect(folder, &first("modest"), 1, "FAILS: inductive modest");
    expect(folder, &first("uphill"), 1, "FAILS: inductive uphill");
    expect(folder, &first("downhill"), 2, "`downhill`");
    expect(folder, &["prove", "toy.awn"], 2, "nothing to prove");
}

#[test]
fn a_dump_has_each_obligation_for_a_solver_to_refute() {
    let folder = tempfile::tempdir().unwrap();
    let args = ["prove", "tree.awn", "--dump", "out"];
    let text = expect(folder.path(), &args, 0, "Proved");
    let files: Vec<_> = fs::read_dir(folder.path().join("out")).unwrap().collect();
    assert!(text.contains(&format!("\n{0} of {0} obligations hold", files.len())));
    for file in files {
        let answer = Command::new("z3").arg(file.unwrap().path()).output();
        assert_eq!(answer.expect("this test needs z3").stdout, b"unsat\n");
    }
    expect(folder.path(), &args, 2, "has .smt2 files already");
}

#[cfg(unix)]
#[test]
fn a_solver_that_is_missing_or_gives_no_answer_proves_nothing() {
    let each_question =
        |answer| format!("while read line; do [ \"$line\" != '(check-sat)' ] || {answer}; done");
    for (script, code, words) in [
        (None, 2, "apt install z3"),
        (
            Some(each_question("echo unknown")),
            3,
            "z3 answered unknown",
        ),
        (Some(each_question("true")), 3, "z3 took more than 5 s"),
        (Some(each_question("exit")), 3, "z3 ended without an answer"),
        (
            Some(each_question("{ echo '(error)'; echo unsat; }")),
            2,
            "gave no verdict",
        ),
    ] {
        let folder = tempfile::tempdir().unwrap();
        if let Some(script) = script {
            // A file that this process had open for writing might still be busy in another test's child.
            let write = "printf '#!/bin/sh\\n%s\\n' \"$0\" > z3 && chmod +x z3";
            let mut shell = Command::new("sh");
            shell
                .current_dir(folder.path())
                .args(["-c", write, &script]);
            assert!(shell.status().unwrap().success());
        }
        let mut prove = command(folder.path(), &["prove", "tree.awn", "--timeout", "5"]);
        let output = prove.env("PATH", folder.path()).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(code), "{text}");
        assert!(text.contains(words) && !text.contains("Proved"), "{text}");
    }
}
