//! A node as its operator sees it.

use std::collections::BTreeSet;

use serde_json::Value;

use super::*;

/// Everything about a node's network that the daemon might change.
pub fn snapshot(node: &Node) -> Result<String> {
    let script = "ip -details address; ip route show table all; ip rule; nft list ruleset
        cd /proc/sys/net; grep -rs . ipv4/ip_forward ipv4/conf ipv4/neigh ipv6/conf | sort";
    shell(node, script)
}

#[track_caller]
pub fn assert_same(before: &str, after: &str) {
    let only = |a: &str, b: &str| {
        a.lines()
            .filter(|line| !b.lines().any(|other| other == *line))
            .collect::<Vec<_>>()
            .join("\n")
    };
    assert!(
        before == after,
        "gone:\n{}\nnew:\n{}",
        only(before, after),
        only(after, before)
    );
}

/// The JSON that `aodvctl COMMAND` prints.
pub fn ask(node: &Node, command: &str) -> Result<Value> {
    Ok(serde_json::from_str(&node.ctl(&["--json", command])?)?)
}

/// Runs aodvd through `wrapper`. It must fail with one error that names `cause`, and change nothing.
pub fn assert_refused(
    node: &Node,
    wrapper: &[&str],
    arguments: &[&str],
    cause: &str,
) -> Result<()> {
    let before = snapshot(node)?;
    let command = [
        &["timeout", "30"],
        wrapper,
        &[
            "aodvd",
            "--state-dir=/run/state",
            "--socket=/run/other.sock",
        ],
        arguments,
    ];
    let done = node.run(&command.concat())?;
    assert_one_error(&done, cause);
    assert_same(&before, &snapshot(node)?);
    Ok(())
}

#[track_caller]
pub fn assert_one_error(done: &std::process::Output, cause: &str) {
    let error = text(&done.stderr);
    assert!(
        matches!(done.status.code(), Some(1 | 2)),
        "{}: {error}",
        done.status
    );
    assert!(
        error
            .lines()
            .next()
            .is_some_and(|line| line.contains(cause)),
        "no {cause} in: {error}"
    );
    // A usage error adds a hint after a blank line.
    assert!(error.lines().nth(1).is_none_or(str::is_empty), "{error}");
}

pub fn shell(node: &Node, script: &str) -> Result<String> {
    node.output(&["sh", "-ec", script])
}

/// The sum of a group of the daemon's counters.
pub fn count(node: &Node, group: &str) -> Result<u64> {
    let status = ask(node, "status")?;
    let counts = status["counters"][group]
        .as_object()
        .context("no such group")?;
    // A node hears its own broadcasts, which are not worth counting here.
    Ok(counts
        .iter()
        .filter(|(name, _)| *name != "looped_back")
        .filter_map(|(_, n)| n.as_u64())
        .sum())
}

/// The destinations that the daemon has put in the kernel, but for those that lead into its TUN.
pub fn installed(node: &Node) -> Result<BTreeSet<String>> {
    let routes: Vec<Value> = serde_json::from_str(&ip(node, "-json route show proto 54")?)?;
    let routes = routes
        .iter()
        .filter(|route| route["dev"].as_str().is_some_and(|dev| dev != "aodv0"));
    Ok(routes
        .filter_map(|route| Some(route["dst"].as_str()?.to_owned()))
        .collect())
}

pub fn wait_until_kernel_agrees(node: &Node) -> Result<()> {
    wait_until("the kernel and the daemon to agree", || {
        let table = ask(node, "routes")?;
        let valid = table["routes"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|route| route["state"] == "valid");
        let valid: BTreeSet<_> = valid
            .filter_map(|route| Some(route["dest"].as_str()?.to_owned()))
            .collect();
        Ok(!valid.is_empty() && valid == installed(node)?)
    })
}

pub fn wait_for_log(node: &Node, words: &str) -> Result<()> {
    wait_until(&format!("`{words}` in the log"), || {
        Ok(node.log().contains(words))
    })
    .with_context(|| node.log())
}

/// Pings until a reply comes, for when earlier requests may rightly be lost.
pub fn wait_until_reachable(from: &Node, to: Ipv4Addr) -> Result<()> {
    wait_until(&format!("a reply from {to}"), || {
        Ok(from
            .run(&["ping", "-nc1", "-W1", &to.to_string()])?
            .status
            .success())
    })
}

/// The problems in `aodvctl status`, a line each.
pub fn problems(node: &Node) -> Result<String> {
    let problems: Vec<String> = serde_json::from_value(ask(node, "status")?["problems"].take())?;
    Ok(problems.join("\n"))
}

/// Waits until the status and the log both name a problem.
pub fn wait_for_problem(node: &Node, words: &str) -> Result<()> {
    wait_until(&format!("`{words}` in the status"), || {
        Ok(problems(node)?.contains(words))
    })
    .with_context(|| node.log())?;
    wait_for_log(node, words)
}

pub fn wait_until_routing(node: &Node) -> Result<()> {
    wait_until("the end of the quiet period", || {
        Ok(ask(node, "status")?["state"] == "routing")
    })
}

/// Restarts daemons with long timers. A first start with those would be quiet until this machine had
/// been up for the long `delete_period`, and a start after a clean stop is never quiet.
pub fn restart_with(nodes: &[&Node], setting: &str) -> Result<()> {
    for node in nodes {
        wait_until_routing(node)?;
        node.stop()?;
    }
    let argument = format!("--set={setting}");
    nodes.iter().try_for_each(|n| n.start_with(&[&argument]))
}

/// Adds a rule to the node's firewall, in the table `own`.
pub fn filter(node: &Node, hook: &str, rule: &str) -> Result<()> {
    let chain = format!("chain {hook} {{ type filter hook {hook} priority 0; {rule}; }}");
    node.output(&["nft", &format!("table ip own {{ {chain}; }}")])
        .map(drop)
}

/// Runs `aodvd --clean-up` with the settings that the lab gives the node's daemon.
pub fn clean_up(node: &Node) -> Result<std::process::Output> {
    let state = format!("--state-dir=/run/aodv-lab/{}.state", node.name());
    node.run(&["aodvd", &state, "wlan0", "--clean-up"])
}

/// The state of the daemon's entry for `dest`, if it has one.
pub fn entry_state(node: &Node, dest: Ipv4Addr) -> Result<Option<String>> {
    let table = ask(node, "routes")?;
    let mut routes = table["routes"].as_array().into_iter().flatten();
    let entry = routes.find(|route| route["dest"] == dest.to_string());
    Ok(entry.and_then(|route| route["state"].as_str().map(Into::into)))
}

/// No packet has circled until its TTL ran out, and no daemon has seen one come back.
pub fn assert_nothing_looped(lab: &Lab) -> Result<()> {
    for node in lab.nodes() {
        let expired = kernel_counter(node, "Ip", "InHdrErrors")?;
        let seen = node.all_steps()?.iter().any(|step| step.is("looped"));
        ensure!(expired == 0 && !seen, "a loop at {}", node.name());
    }
    Ok(())
}

/// Waits until no daemon has a valid route.
pub fn wait_until_idle(lab: &Lab) -> Result<()> {
    let mut running = lab.nodes().iter().filter(|node| node.daemon_id().is_some());
    running.try_for_each(|node| {
        wait_until("the routes to expire", || {
            Ok(ask(node, "status")?["valid_routes"] == 0)
        })
    })
}
