//! Compiling the lab's programs for ns-3, once for each user.

use std::env;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use aodv_terminal::Progress;
use nix::unistd::geteuid;

use crate::system::process::command;

/// A C++ program that links to ns-3.
#[derive(Hash)]
pub(crate) struct Ns3Program {
    pub(crate) name: &'static str,
    pub(crate) source: &'static str,
    pub(crate) optimization: &'static str,
    /// Debian's pkg-config files for ns-3 are broken, so the libraries are named.
    pub(crate) libraries: &'static [&'static str],
}

impl Ns3Program {
    /// The executable, from the user's cache. With no cache it is compiled anew, and unlinked.
    pub(crate) fn executable(&self) -> Result<File> {
        let name = format!("{}-{:016x}", self.name, self.fingerprint()?);
        let Some((cache, lock)) = open_cache(self.name) else {
            return Ok(File::open(self.compile(tempfile::tempdir()?.path())?)?);
        };
        // Labs that start together wait for one compiler.
        lock.lock()?;
        let cached = cache.join(name);
        if !cached.exists() {
            fs::rename(self.compile(tempfile::tempdir_in(cache)?.path())?, &cached)?;
        }
        Ok(File::open(cached)?)
    }

    /// Changes with the source, and with the installed ns-3.
    fn fingerprint(&self) -> Result<u64> {
        let found = command(&["g++", "-print-file-name=libns3-core.so"])?.output()?;
        let library = fs::metadata(String::from_utf8_lossy(&found.stdout).trim_end());
        let mut hasher = DefaultHasher::new();
        let version = library.ok().map(|file| (file.len(), file.mtime()));
        (self, version).hash(&mut hasher);
        Ok(hasher.finish())
    }

    fn compile(&self, directory: &Path) -> Result<PathBuf> {
        let progress = Progress::on_terminal();
        progress.status(|| format!("compiling the {} for ns-3", self.name));
        fs::write(directory.join("main.cc"), self.source)?;
        let done = command(&["g++", "-std=c++20", self.optimization, "main.cc"])?
            .args(self.libraries.iter().map(|name| format!("-lns3-{name}")))
            .current_dir(directory)
            .output()?;
        let errors = String::from_utf8_lossy(&done.stderr);
        let first = errors.lines().find(|line| line.contains("error"));
        ensure!(
            done.status.success(),
            "the {} for ns-3 does not compile; install libns3-dev ({})",
            self.name,
            first.unwrap_or(errors.trim_end())
        );
        Ok(directory.join("a.out"))
    }
}

/// The cache's directory, and the lock file of one program in it.
fn open_cache(program: &str) -> Option<(PathBuf, File)> {
    let absolute = |name| Some(PathBuf::from(env::var_os(name)?)).filter(|path| path.is_absolute());
    let base = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
    let cache = base.join("aodv-lab");
    // Under `sudo -E` it is another user's: root must neither write there, nor run what is there.
    let nearest = cache.ancestors().find_map(|path| path.metadata().ok())?;
    if nearest.uid() != geteuid().as_raw() {
        return None;
    }
    fs::create_dir_all(&cache).ok()?;
    let lock = File::create(cache.join(format!("{program}.lock"))).ok()?;
    Some((cache, lock))
}
