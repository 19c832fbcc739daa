//! Throw-away hosts. They need unshare, nsenter, setpriv, ip, tc, nft and ping.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use aodv_trace::{Reader, Record, Step};
use serde_json::Value;
use tempfile::TempDir;

pub const AODVD: &str = env!("CARGO_BIN_EXE_aodvd");
pub const AODVCTL: &str = env!("CARGO_BIN_EXE_aodvctl");

/// The files of the daemon that `Host::start` runs, relative to the host's directory.
pub const FILES: &str = "--state-dir state --socket control --trace trace";

pub fn wait_for(what: &str, mut done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !done() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        sleep(Duration::from_millis(10));
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// A child that ends with its owner.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Sends SIGTERM, and expects exit code 0.
    pub fn stop(mut self) {
        self.signal("TERM");
        assert_eq!(self.0.wait().unwrap().code(), Some(0));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A network namespace with a directory of its own.
pub struct Host {
    holder: Process,
    dir: TempDir,
}

impl Host {
    /// 10.0.0.1 and 10.0.0.2, joined by their `wlan0`.
    pub fn pair() -> (Self, Self) {
        let a = Self::hold(Command::new("unshare").arg("-rn"));
        let b = Self::hold(a.command("unshare").arg("-n"));
        a.join(&b);
        (a, b)
    }

    /// Makes the link of a pair.
    pub fn join(&self, peer: &Self) {
        let pid = peer.holder.0.id();
        self.sh(&format!(
            "ip link add wlan0 type veth peer name wlan0 netns {pid}"
        ));
        for (n, host) in [(1, self), (2, peer)] {
            host.sh(&format!("ip address add 10.0.0.{n}/24 dev wlan0"));
            host.sh("ip link set wlan0 up; ip link set lo up");
        }
        wait_for("the link", || {
            [self, peer]
                .iter()
                .all(|host| host.sh("ip link show wlan0").contains("state UP"))
        });
    }

    /// Adds `eth0`, off the mesh, with 192.0.2.1/24. Nobody is at its other end, `eth1`.
    pub fn add_wire(&self) {
        self.sh("ip link add eth0 type veth peer name eth1; ip address add 192.0.2.1/24 dev eth0");
        self.sh("ip link set eth0 up; ip link set eth1 up");
        wait_for("the wire", || {
            self.sh("ip link show eth0").contains("state UP")
        });
    }

    fn hold(unshare: &mut Command) -> Self {
        unshare.args(["sh", "-c", "echo ready; exec cat"]);
        let child = unshare.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut holder = Process(child.expect("these tests need unshare"));
        let mut line = String::new();
        let stdout = holder.0.stdout.as_mut().unwrap();
        BufReader::new(stdout).read_line(&mut line).unwrap();
        assert_eq!(line, "ready\n", "these tests need user namespaces");
        let dir = tempfile::tempdir().unwrap();
        Self { holder, dir }
    }

    /// A process in the namespace.
    pub fn id(&self) -> u32 {
        self.holder.0.id()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The program dies with the test's thread.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["-t", &self.holder.0.id().to_string(), "-U", "-n"]);
        command.args([
            "--preserve-credentials",
            "setpriv",
            "--pdeathsig=KILL",
            program,
        ]);
        command.current_dir(self.dir.path());
        command
    }

    /// Runs a script that must succeed, and returns what it printed.
    pub fn sh(&self, script: &str) -> String {
        let script = format!("PATH=$PATH:/usr/sbin:/sbin; {script}");
        let output = self.command("sh").args(["-ec", &script]).output().unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
        text(&output.stdout)
    }

    /// Runs a daemon that is expected to refuse to start.
    pub fn refused(&self, arguments: &str) -> Output {
        let mut command = self.command("timeout");
        command.args(["30", AODVD]).args(arguments.split(' '));
        command.output().unwrap()
    }

    pub fn start(&self) -> Process {
        self.start_with(&format!("{FILES} wlan0"))
    }

    /// Dropping the result is a SIGKILL.
    pub fn start_with(&self, arguments: &str) -> Process {
        let mut command = self.command(AODVD);
        command.stderr(File::create(self.path("log")).unwrap());
        let mut daemon = Process(command.args(arguments.split(' ')).spawn().unwrap());
        wait_for("the control socket", || {
            assert_eq!(daemon.0.try_wait().unwrap(), None, "{}", self.read("log"));
            UnixStream::connect(self.path("control")).is_ok()
        });
        daemon
    }

    pub fn ask(&self, request: &str) -> Value {
        let answer = self.sh(&format!("'{AODVCTL}' --socket control --json {request}"));
        serde_json::from_str(&answer).unwrap()
    }

    /// The steps in the trace so far.
    pub fn steps(&self) -> Vec<Step> {
        let trace = self.read("trace");
        let steps = Reader::new(trace.as_bytes()).filter_map(|record| match record {
            Ok(Record::Step(step)) => Some(step),
            _ => None,
        });
        steps.collect()
    }

    /// Waits out the quiet period of a machine that has just booted.
    pub fn await_routing(&self) {
        wait_for("the quiet period", || {
            self.ask("status")["quiet_for_ms"] == 0
        });
    }

    /// One ping to the other host of the pair, which must be answered.
    pub fn ping_peer(&self) {
        self.sh("ping -c 1 -W 30 10.0.0.2");
    }

    /// All that a daemon may change in the kernel.
    pub fn snapshot(&self) -> String {
        self.sh(
            "ip -4 route; ip -br link; nft list ruleset; cd /proc/sys/net/ipv4
                 grep -r . conf neigh/wlan0 | sort",
        )
    }
}
