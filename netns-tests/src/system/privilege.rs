//! Getting the right to make namespaces, or explaining why it is denied.

use std::fs::{self, OpenOptions};
use std::io::ErrorKind;
use std::thread;

use anyhow::{Context, Result, bail};
use nix::sched::{CloneFlags, unshare};
use nix::unistd::{getegid, geteuid};

use crate::system::threads::join;

const TUN: &str = "/dev/net/tun";

/// Makes this process able to build labs.
///
/// Root needs nothing. An ordinary user moves into a user namespace of their
/// own, which Linux allows only **before the first thread is started**.
pub fn acquire_privileges() -> Result<()> {
    if may_unshare() {
        return Ok(());
    }
    enter_user_namespace().context(
        "this system lets no ordinary user make namespaces; run as root, for example with sudo",
    )
}

/// Whether the effective capabilities hold all that a lab needs.
fn may_unshare() -> bool {
    const NET_ADMIN_AND_SYS_ADMIN: u64 = 1 << 12 | 1 << 21;
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let effective = status.lines().find_map(|line| line.strip_prefix("CapEff:"));
    effective
        .and_then(|hex| u64::from_str_radix(hex.trim(), 16).ok())
        .is_some_and(|held| held & NET_ADMIN_AND_SYS_ADMIN == NET_ADMIN_AND_SYS_ADMIN)
}

fn enter_user_namespace() -> Result<()> {
    let (user, group) = (geteuid(), getegid());
    unshare(CloneFlags::CLONE_NEWUSER)?;
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("0 {group} 1"))?;
    // AppArmor can grant the namespace and withhold its capabilities.
    thread::scope(|scope| join(scope.spawn(|| unshare(CloneFlags::CLONE_NEWNS))))?;
    Ok(())
}

/// Checks the TUN device first, so that its absence gives one clear error, not one per node.
pub(crate) fn check_tun() -> Result<()> {
    match OpenOptions::new().read(true).write(true).open(TUN) {
        Ok(_) => Ok(()),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => bail!(
            "aodvd needs {TUN}, which this user may not open; \
             run as root, or have its mode set to the usual 0666"
        ),
        Err(error) => bail!("aodvd needs {TUN}: {error}; try `modprobe tun`"),
    }
}
