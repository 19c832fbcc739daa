//! The tests' helpers in C and C++.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::process::Command;
use std::sync::Mutex;

use super::*;

/// Compiles a file of the crate, once for each version of it.
pub fn compile(compiler: &str, source: &str, options: &[&str]) -> Result<PathBuf> {
    static COMPILING: Mutex<()> = Mutex::new(());
    let _alone = COMPILING.lock();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(source);
    let version = BuildHasherDefault::<DefaultHasher>::default().hash_one(fs::read(&source)?);
    let product = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("lab-{version:x}"));
    if !product.exists() {
        let draft = product.with_extension(std::process::id().to_string());
        let mut command = Command::new(aodv_lab::find_program(compiler)?);
        let done = command
            .arg(source)
            .arg("-o")
            .arg(&draft)
            .args(options)
            .output()?;
        ensure!(done.status.success(), "{}", text(&done.stderr));
        fs::rename(draft, &product)?;
    }
    Ok(product)
}
