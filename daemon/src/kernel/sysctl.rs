//! Integer settings under `/proc/sys/net`.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// `name` is relative, such as `ipv4/conf/wlan0/forwarding`.
pub(crate) fn path(name: &str) -> PathBuf {
    Path::new("/proc/sys/net").join(name)
}

pub(crate) fn read(name: &str) -> io::Result<i64> {
    let text = fs::read_to_string(path(name))?;
    text.trim().parse().map_err(io::Error::other)
}

pub(crate) fn write(name: &str, value: i64) -> io::Result<()> {
    fs::write(path(name), value.to_string())
}

/// Differs after every boot, and so tells whether the kernel has forgotten our changes.
pub(crate) fn boot_id() -> String {
    let id = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    id.trim().into()
}
