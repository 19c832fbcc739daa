//! Anonymous namespaces, held by descriptors and entered by short-lived threads.
//!
//! Nothing here has a name on the host, so there is nothing to clean up:
//!
//! - Network and mount namespaces end with their last descriptor or process.
//! - The lab's files are on a tmpfs that only those namespaces mount.
//! - Every program runs in one PID namespace, whose first process reads a pipe
//!   from this process. When this one ends, so does that, and the kernel
//!   kills all the others.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;
use std::{env, thread};

use anyhow::{Context, Result, ensure};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

use crate::system::process::{Process, command};
use crate::system::programs::search_path;
use crate::system::threads::on_thread;

/// Where every node sees the lab's files.
pub(crate) const FILES: &str = "/run/aodv-lab";

/// What stays visible in a node's own `/run`: programs can live in these.
const KEPT: [&str; 3] = ["/run/media", "/run/user", "/run/current-system"];

/// A new namespace inherits some of these. Setting them makes a lab the same on every host.
const SYSCTLS: [(&str, &str); 6] = [
    ("ipv6/conf/all/disable_ipv6", "1"),
    ("ipv6/conf/default/disable_ipv6", "1"),
    ("ipv4/ip_forward", "0"),
    ("ipv4/conf/all/rp_filter", "0"),
    ("ipv4/conf/default/rp_filter", "0"),
    ("bridge/bridge-nf-call-iptables", "0"),
];

/// A network stack with its own `/run` and `/sys`.
#[derive(Debug)]
pub(crate) struct Namespace {
    net: File,
    mounts: File,
    shared: Arc<Shared>,
}

/// What the namespaces of one lab have in common.
#[derive(Debug)]
struct Shared {
    pids: File,
    files: File,
    _init: Process,
}

impl Namespace {
    /// The first namespace of a lab.
    pub(crate) fn first() -> Result<Self> {
        on_thread(|| {
            let (net, mounts) = isolate(None).context(
                "cannot make namespaces; run as root (in a container, a privileged one)",
            )?;
            fs::create_dir_all(FILES)?;
            unshare(CloneFlags::CLONE_NEWPID).context("cannot make a PID namespace")?;
            // PID 1 must reap orphans, which a shell does while it waits for `cat`.
            // In a process group of its own, Ctrl-C does not reach it.
            let mut init = command(&["sh", "-c", "cat; exit"])?;
            init.process_group(0).env("PATH", search_path());
            init.stdin(Stdio::piped()).stdout(Stdio::null());
            let shared = Arc::new(Shared {
                _init: Process(init.spawn().context("cannot run sh")?),
                pids: File::open("/proc/thread-self/ns/pid_for_children")?,
                files: File::open(FILES)?,
            });
            Ok(Self {
                net,
                mounts,
                shared,
            })
        })
    }

    /// Another namespace of the same lab.
    pub(crate) fn sibling(&self) -> Result<Self> {
        let (net, mounts) = self
            .enter(|| isolate(Some(FILES)))
            .context("cannot make a namespace")?;
        let shared = Arc::clone(&self.shared);
        Ok(Self {
            net,
            mounts,
            shared,
        })
    }

    /// Runs `job` on a thread that is inside.
    pub(crate) fn enter<T: Send>(&self, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_thread(|| {
            let directory = env::current_dir();
            unshare(CloneFlags::CLONE_FS)?;
            setns(&self.mounts, CloneFlags::CLONE_NEWNS)?;
            setns(&self.net, CloneFlags::CLONE_NEWNET)?;
            // Entering moved us to `/`, which will do if the directory is gone.
            let _ = directory.and_then(env::set_current_dir);
            job()
        })
    }

    /// Starts a program inside.
    pub(crate) fn spawn(&self, command: &mut Command) -> Result<Child> {
        self.enter(|| {
            setns(&self.shared.pids, CloneFlags::CLONE_NEWPID)?;
            let child = command.env("PATH", search_path()).spawn();
            child.with_context(|| format!("cannot run {}", command.get_program().display()))
        })
    }

    /// Runs `command` to its end with `input`, and collects what it prints.
    pub(crate) fn run(&self, command: &mut Command, input: &str) -> Result<Output> {
        command
            .env("LC_ALL", "C")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = self.spawn(command)?;
        let stdin = child.stdin.take();
        thread::scope(|scope| {
            // A program that stops reading says why in its exit status.
            scope.spawn(|| stdin.map(|mut pipe| pipe.write_all(input.as_bytes())));
            Ok(child.wait_with_output()?)
        })
    }

    /// Runs a program that must succeed, and returns its standard output.
    pub(crate) fn output(&self, words: &[&str], input: &str) -> Result<String> {
        let done = self.run(&mut command(words)?, input)?;
        let stdout = String::from_utf8_lossy(&done.stdout);
        ensure!(
            done.status.success(),
            "`{}` failed ({}): {}{}",
            words.join(" "),
            done.status,
            stdout,
            String::from_utf8_lossy(&done.stderr).trim_end()
        );
        Ok(stdout.into_owned())
    }

    /// A path by which `ip` can name the network namespace.
    pub(crate) fn net_path(&self) -> Result<PathBuf> {
        path_of(&self.net)
    }

    /// A path to the lab's files that works from outside.
    pub(crate) fn files(&self) -> Result<PathBuf> {
        path_of(&self.shared.files)
    }
}

/// A path to an open file, by which other processes can reach it.
pub(crate) fn path_of(file: &File) -> Result<PathBuf> {
    // `process::id()` would be wrong where /proc belongs to an outer PID namespace.
    let own = fs::canonicalize("/proc/self")?;
    Ok(own.join(format!("fd/{}", file.as_raw_fd())))
}

/// Moves this thread into new network and mount namespaces, and returns them.
fn isolate(files: Option<&str>) -> Result<(File, File)> {
    const NONE: Option<&str> = None;
    unshare(CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWNS)?;
    mount(NONE, "/", NONE, MsFlags::MS_REC | MsFlags::MS_PRIVATE, NONE)?;

    let kept = KEPT.into_iter().chain(files);
    let kept: Vec<_> = kept.map(|path| (path, File::open(path))).collect();
    mount(
        Some("lab"),
        "/run",
        Some("tmpfs"),
        MsFlags::empty(),
        Some("mode=755"),
    )?;
    for (path, directory) in kept {
        let Ok(directory) = directory else { continue };
        fs::create_dir(path)?;
        let flags = MsFlags::MS_BIND | MsFlags::MS_REC;
        mount(Some(&path_of(&directory)?), path, NONE, flags, NONE)?;
    }
    // So that /sys/class/net shows this node. Containers may refuse, and routing does not need it.
    let _ = mount(Some("lab"), "/sys", Some("sysfs"), MsFlags::MS_RDONLY, NONE);

    for (name, value) in SYSCTLS {
        set_sysctl(name, value).with_context(|| format!("cannot set net/{name}"))?;
    }
    Ok((
        File::open("/proc/thread-self/ns/net")?,
        File::open("/proc/thread-self/ns/mnt")?,
    ))
}

pub(crate) fn set_sysctl(name: &str, value: &str) -> io::Result<()> {
    match fs::write(Path::new("/proc/sys/net").join(name), value) {
        // A kernel without IPv6 or br_netfilter has nothing to turn off.
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
