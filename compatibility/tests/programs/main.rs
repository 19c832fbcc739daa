//! Today's programs against what the released ones offered and wrote. See `docs/development/compatibility.md`.
//!
//! They need root, and the workspace's programs built: `scripts/test` sees to both.

mod command_lines;
mod control;
mod mixed_mesh;
mod offered;
mod reports;
mod specifications;
mod stored;
mod support;
