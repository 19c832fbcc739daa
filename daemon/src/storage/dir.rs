//! Directories that we create, and remove again if nothing is left in them.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The directories that we made, innermost first.
#[derive(Debug)]
pub(crate) struct CreatedDirs(Vec<PathBuf>);

impl CreatedDirs {
    /// Makes `path` and its missing parents.
    pub(crate) fn ensure(path: &Path) -> io::Result<Self> {
        let missing = path.ancestors().take_while(|dir| !dir.exists());
        let created = Self(missing.map(Path::to_path_buf).collect());
        fs::create_dir_all(path)?;
        Ok(created)
    }
}

impl Drop for CreatedDirs {
    fn drop(&mut self) {
        for dir in &self.0 {
            // Fails, as it should, for a directory that holds anything.
            let _ = fs::remove_dir(dir);
        }
    }
}
