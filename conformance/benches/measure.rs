//! Times a program with GNU time.

use std::process::{Command, Stdio};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub const AUDIT: &str = env!("CARGO_BIN_EXE_aodv-audit");

/// What a program took.
pub struct Cost {
    /// Of the processor, in the program and in the kernel.
    pub seconds: f64,
    /// The peak of resident memory.
    pub mib: f64,
}

/// The run with the median time. The program may exit with 0 or 1.
pub fn median(runs: usize, words: &[&str]) -> Result<Cost> {
    let mut costs = (0..runs).map(|_| once(words)).collect::<Result<Vec<_>>>()?;
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(costs.swap_remove(runs / 2))
}

fn once(words: &[&str]) -> Result<Cost> {
    let mut time = Command::new("time");
    time.args(["-f", "%U %S %M %x"]).args(words);
    let stderr = String::from_utf8(time.stdout(Stdio::null()).output()?.stderr)?;
    let figures = stderr.lines().last().unwrap_or_default().split(' ');
    match figures.map(str::parse::<f64>).collect::<Vec<_>>()[..] {
        [Ok(user), Ok(system), Ok(kib), Ok(0.0 | 1.0)] => Ok(Cost {
            seconds: user + system,
            mib: kib / 1024.0,
        }),
        _ => Err(format!("{} failed: {stderr}", words[0]).into()),
    }
}

/// A path as a word of a command.
pub fn word(path: &std::path::Path) -> Result<&str> {
    Ok(path
        .to_str()
        .ok_or("the temporary folder has no plain name")?)
}
