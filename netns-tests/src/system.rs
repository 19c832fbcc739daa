//! What the lab needs of Linux: namespaces, processes and privileges. It knows nothing of meshes.

pub(crate) mod compiler;
pub(crate) mod namespace;
pub(crate) mod privilege;
pub(crate) mod process;
pub(crate) mod programs;
pub(crate) mod threads;
pub(crate) mod wait;
