//! Anonymous namespaces, held by descriptors and entered by short-lived threads.
//!
//! Nothing here has a name on the host, so there is nothing to clean up:
//!
//! - Network and mount namespaces end with their last descriptor or process.
//! - The lab's files are on a tmpfs that only those namespaces mount.
//! - Every program runs in one PID namespace, whose first process reads a pipe
//!   from us. When we end, it ends, and the kernel kills all the others.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::thread::{self, ScopedJoinHandle};
use std::{env, panic};

use anyhow::{Context, Result};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

use crate::process::{Process, command};
use crate::programs::search_path;

/// Where every node sees the lab's files.
pub(crate) const FILES: &str = "/run/aodv-lab";

/// What stays visible in a node's own `/run`: programs can live in these.
const KEPT: [&str; 3] = ["/run/media", "/run/user", "/run/current-system"];

/// A new namespace copies some of these from the host; a lab is the same everywhere.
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
            // A shell, because it reaps orphans while it waits. Its own group keeps Ctrl-C ours.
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

    /// A path by which `ip` can name the network namespace.
    pub(crate) fn net_path(&self) -> Result<PathBuf> {
        path_of(&self.net)
    }

    /// A path to the lab's files that works from outside.
    pub(crate) fn files(&self) -> Result<PathBuf> {
        path_of(&self.shared.files)
    }
}

pub(crate) fn path_of(file: &File) -> Result<PathBuf> {
    // Not our process id: /proc may belong to an outer PID namespace.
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

/// Namespaces are per thread, so a thread that ends takes the change with it.
fn on_thread<T: Send>(job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| join(thread::Builder::new().spawn_scoped(scope, job)?))
}

/// Does `job` for every item at once.
pub(crate) fn together<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    job: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    thread::scope(|scope| {
        let start = |item| thread::Builder::new().spawn_scoped(scope, || job(item));
        let threads = items
            .into_iter()
            .map(start)
            .collect::<io::Result<Vec<_>>>()?;
        threads.into_iter().map(join).collect()
    })
}

/// Joins a thread, and passes its panic on.
pub(crate) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread
        .join()
        .unwrap_or_else(|cause| panic::resume_unwind(cause))
}
