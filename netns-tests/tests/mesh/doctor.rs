//! `aodvctl doctor` names each cause within 5 s, as do the status and the log, and its cures work.

mod firewalls;
mod health;
mod neighbors;
mod programs;
mod routes;
mod twins;

use std::time::Duration;

use serde_json::Value;

use crate::support::*;

const NAMED_WITHIN: Duration = Duration::from_secs(5);

/// A - B - C, and the longer way A - D - E - C. The delay has B preferred, unless it is slow to answer.
const DETOUR: &str = "node A; node B; node C; node D; node E
    link A B; link B C; link A D; link D E delay=20ms; link E C";

/// The problems that `doctor` names. Its exit code must agree.
fn doctor(node: &Node) -> Result<Vec<Value>> {
    let done = node.run(&["aodvctl", "--json", "doctor"])?;
    let mut answer: Value =
        serde_json::from_slice(&done.stdout).with_context(|| text(&done.stderr))?;
    let problems: Vec<Value> = serde_json::from_value(answer["problems"].take())?;
    let expected = if problems.is_empty() { 0 } else { 3 };
    ensure!(done.status.code() == Some(expected), "{}", done.status);
    Ok(problems)
}

/// Waits for the log, which nobody prompts, to say `words`. `doctor` and the status must then do so too.
fn named(node: &Node, kind: &str, words: &str) -> Result<Value> {
    let logged = || Ok(node.log().contains(words).then_some(()));
    aodv_lab::wait_for(words, NAMED_WITHIN, logged).with_context(|| node.log())?;
    let all = doctor(node)?;
    let says =
        |p: &&Value| p["kind"] == kind && p["text"].as_str().is_some_and(|t| t.contains(words));
    let problem = all.iter().find(says).with_context(|| format!("{all:#?}"))?;
    ensure!(problems(node)?.contains(words), "not in the status");
    Ok(problem.clone())
}

/// Runs the problem's command as it is printed.
fn apply(node: &Node, problem: &Value) -> Result<()> {
    if problem["kind"] == "route_overridden" {
        // So that the audit finds it, however soon the cure comes.
        wait_for_step(node, "the override", |step| {
            step.input["event"]["what"] == "route_overridden"
        })?;
    }
    let command = problem["command"].as_str();
    let command = command.with_context(|| format!("no command in {problem:#}"))?;
    let printed = text(&node.run(&["aodvctl", "doctor"])?.stdout);
    ensure!(
        printed.contains(&format!("as root  {command}\n")),
        "{printed}"
    );
    shell(node, command).map(drop)
}

/// Applies the cure, after which nothing may be named.
fn cure(node: &Node, problem: &Value) -> Result<()> {
    apply(node, problem)?;
    wait_until_healthy(node)
}

fn wait_until_healthy(node: &Node) -> Result<()> {
    wait_until("a silent doctor", || Ok(doctor(node)?.is_empty())).with_context(|| node.log())
}

/// Like `mesh`, for a fault that the trace records: the audit must find that, and nothing else.
fn mesh_with_finding(
    rule: &str,
    topology: Topology,
    test: impl FnOnce(&Lab) -> Result<()>,
) -> Result<()> {
    unaudited(topology, |lab| {
        test(lab)?;
        Report::finish(lab)?.assert_findings(&[rule]);
        Ok(())
    })
}

/// 20 datagrams a second, whether they arrive or not.
fn send(lab: &Lab, from: &str, to: &str) -> Result<Flow> {
    Flow::start(&lab[from], &lab[to], ms(50), 2400)
}

fn is_relaying(node: &Node) -> Result<bool> {
    Ok(!node.log().contains("relays for nobody"))
}

/// On `DETOUR`, with B unable to forward: traffic goes around B until the cure, and through it after.
fn detour_until_cured(lab: &Lab, kind: &str, words: &str) -> Result<()> {
    let relay = &lab["B"];
    let begin = || Ok((send(lab, "A", "C")?, named(relay, kind, words)?));
    let (flow, problem) = without_detour(lab, begin)?;
    named(relay, "not_relaying", "relays for nobody")?;
    flow.wait_for_delivery(5)?;
    assert_eq!(path(lab, "A", "C")?, "ADEC");

    cure(relay, &problem)?;
    lab.cut("D", "E")?;
    flow.wait_for_delivery(5)?;
    assert_eq!(path(lab, "A", "C")?, "ABC");
    assert!(doctor(relay)?.is_empty());
    Ok(())
}

/// Leaves B as the only way meanwhile, so that no race decides the first route.
fn without_detour<T>(lab: &Lab, work: impl FnOnce() -> Result<T>) -> Result<T> {
    lab.cut("D", "E")?;
    let result = work()?;
    lab.link("D", "E")?;
    Ok(result)
}

fn with_detour(test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    mesh(plan(DETOUR)?, test)
}

fn with_overridden_relay(test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    mesh_with_finding("route_overridden", plan(DETOUR)?, test)
}
