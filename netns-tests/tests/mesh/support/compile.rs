//! The tests' helpers in C.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::process::Command;
use std::sync::Mutex;

use super::*;

/// Compiles a C file of the crate to a library for `LD_PRELOAD`, once for each version of it.
pub fn compile_preload(source: &str) -> Result<PathBuf> {
    static COMPILING: Mutex<()> = Mutex::new(());
    let _alone = COMPILING.lock();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(source);
    let version = BuildHasherDefault::<DefaultHasher>::default().hash_one(fs::read(&source)?);
    let product = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("lab-{version:x}"));
    if !product.exists() {
        let draft = product.with_extension(std::process::id().to_string());
        let mut command = Command::new(aodv_lab::find_program("cc")?);
        let done = command
            .arg(source)
            .arg("-o")
            .arg(&draft)
            .args(["-shared", "-fPIC", "-ldl"])
            .output()?;
        ensure!(done.status.success(), "{}", text(&done.stderr));
        fs::rename(draft, &product)?;
    }
    Ok(product)
}
