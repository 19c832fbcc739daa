//! The AWN language: from text to a checked [`program::Program`].
//!
//! [`syntax::load`] parses a file with those that it includes, and [`check::check`] resolves names
//! and checks types. Nothing here runs a specification. Nesting and sizes are bounded here, so later
//! stages may walk a program by recursion.

pub(crate) mod builtin;
pub(crate) mod check;
pub(crate) mod latex;
pub(crate) mod program;
pub(crate) mod proof;
pub(crate) mod show;
pub(crate) mod syntax;
pub(crate) mod types;
