//! The lab leaves nothing behind, and serves an ordinary user.
//!
//! The machine in these tests is itself the one node of an outer lab.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::*;

fn machine() -> Result<Lab> {
    Lab::without_daemons(&plan("node host")?)
}

/// The `/proc` directory of each process in this network namespace.
fn processes_in(namespace: &str) -> Result<Vec<PathBuf>> {
    let all = fs::read_dir("/proc")?.filter_map(|entry| Some(entry.ok()?.path()));
    let inside = |process: &PathBuf| {
        fs::read_link(process.join("ns/net")).is_ok_and(|link| link == Path::new(namespace))
    };
    Ok(all.filter(inside).collect())
}

fn leaves_nothing_after(signal: Signal) -> Result<()> {
    let (outer, scratch) = (machine()?, tempfile::tempdir()?);
    let host = &outer["host"];
    let state = || {
        host.output(&[
            "sh",
            "-c",
            "ip address; ip route; nft list ruleset; ls /run; grep -c . /proc/self/mounts",
        ])
    };
    let before = state()?;

    let ((stdin, mut commands), (answers, stdout)) = (io::pipe()?, io::pipe()?);
    let mut lab = host.spawn(
        // A shell's background job would inherit an ignored SIGINT.
        Command::new("env")
            .args(["--default-signal=INT", LAB, "run", "chain:3"])
            .env("TMPDIR", scratch.path())
            .stdin(stdin)
            .stdout(stdout),
    )?;
    writeln!(
        commands,
        "ping A C 1\nexec A setsid --fork sleep 600\nexec A readlink /proc/self/ns/net"
    )?;
    let mut lines = BufReader::new(answers).lines().map_while(Result::ok);
    let namespace = lines
        .find(|line| line.starts_with("net:"))
        .context("the lab ended early")?;
    assert_eq!(state()?, before, "a running lab shows on its host");

    let processes = wait_for("the daemon and the stray program alone", || {
        Ok(Some(processes_in(&namespace)?).filter(|found| found.len() == 2))
    })?;
    // A veth goes when the namespace at its other end does.
    ip(
        host,
        &format!(
            "link add witness type veth peer name far netns {}/ns/net",
            processes[0].display()
        ),
    )?;

    kill(Pid::from_raw(lab.id().cast_signed()), signal)?;
    assert!(!lab.wait(PATIENCE)?.success());
    wait_until("its programs to end", || {
        Ok(processes.iter().all(|process| !process.exists()))
    })?;
    wait_until("its namespaces to go", || Ok(state()? == before))?;
    assert_eq!(fs::read_dir(&scratch)?.count(), 0);
    Ok(())
}

#[test]
fn nothing_is_left_after_sigkill() -> Result<()> {
    leaves_nothing_after(Signal::SIGKILL)
}

#[test]
fn nothing_is_left_after_ctrl_c() -> Result<()> {
    leaves_nothing_after(Signal::SIGINT)
}

#[test]
fn dropping_a_lab_ends_its_programs() -> Result<()> {
    let lab = machine()?;
    let mut sleeper = lab["host"].spawn(Command::new("sleep").arg("600"))?;
    assert_eq!(sleeper.status()?, None);
    // Dropping the lab blocks until this thread reaps the program, so another thread drops it.
    std::thread::spawn(move || drop(lab));
    assert!(!sleeper.wait(PATIENCE)?.success());
    Ok(())
}

/// Runs the demo as `nobody`, where a private /dev/net/tun has this mode.
fn demo_as_nobody(tun_mode: &str) -> Result<Output> {
    let (outer, programs) = (machine()?, tempfile::tempdir()?);
    let host = &outer["host"];
    host.output(&["mknod", "-m", tun_mode, "/run/tun", "c", "10", "200"])?;
    host.output(&["mount", "--bind", "/run/tun", "/dev/net/tun"])?;

    let lab = install(programs.path())?.display().to_string();
    host.run(&[
        "setpriv",
        "--reuid=65534",
        "--regid=65534",
        "--clear-groups",
        "env",
        "PATH=/usr/bin:/bin",
        &lab,
        "demo",
    ])
}

#[test]
fn an_ordinary_user_can_run_the_demo() -> Result<()> {
    let done = demo_as_nobody("666")?;
    assert!(
        done.status.success(),
        "{}{}",
        text(&done.stdout),
        text(&done.stderr)
    );
    assert!(text(&done.stdout).contains("every step conforms"));
    Ok(())
}

#[track_caller]
fn assert_needs_root(done: &Output, cause: &str) {
    let error = text(&done.stderr);
    assert_eq!(
        (done.status.code(), error.lines().count()),
        (Some(2), 1),
        "{error}"
    );
    assert!(
        error.contains(cause) && error.contains("run as root"),
        "{error}"
    );
}

#[test]
fn a_tun_device_for_root_alone_is_one_clear_error() -> Result<()> {
    assert_needs_root(&demo_as_nobody("600")?, "/dev/net/tun");
    Ok(())
}

#[test]
fn a_system_without_user_namespaces_is_one_clear_error() -> Result<()> {
    // The limit belongs to the user namespace that `unshare` makes, not to the machine.
    let script = "echo 0 >/proc/sys/user/max_user_namespaces && exec setpriv --bounding-set=-all \"$0\" demo";
    let programs = tempfile::tempdir()?;
    let lab = install(programs.path())?.display().to_string();
    let done = machine()?["host"].run(&["unshare", "--map-root-user", "sh", "-c", script, &lab])?;
    assert_needs_root(&done, "namespaces");
    Ok(())
}
