//! The register machine that evaluates a checked program.
//!
//! [`compile::Library`] turns each function and process into [`code`] when it is first needed, and
//! [`eval::Machine`] runs that code. Work and depth are limited, so a specification that never ends
//! gets an error. A value is updated in place only while nothing else holds it.

pub(crate) mod code;
pub(crate) mod compile;
pub(crate) mod eval;
pub(crate) mod log;
mod primitive;
