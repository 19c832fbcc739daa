//! Why an instruction failed.

use super::Machine;
use crate::error::{Fault, Span};
use crate::lang::program::Site;
use crate::value::Value;

pub(crate) const STUCK: &str = "no branch is enabled here";

/// An error that has no span yet. The machine's loop adds that of the current instruction, which
/// makes it a [`Fault`]. It is boxed to keep results small.
pub(super) struct Trap(Box<Reason>);

pub(super) type Trapped<T> = Result<T, Trap>;

enum Reason {
    IllTyped,
    NoField(Value),
    Says(String),
    /// An error from a callee, which has its span already.
    Elsewhere(Fault),
}

impl Trap {
    #[cold]
    #[inline(never)]
    pub fn ill_typed() -> Self {
        Self(Reason::IllTyped.into())
    }

    #[cold]
    #[inline(never)]
    pub fn no_field(whole: &Value) -> Self {
        Self(Reason::NoField(whole.clone()).into())
    }

    #[cold]
    #[inline(never)]
    pub fn says(message: String) -> Self {
        Self(Reason::Says(message).into())
    }

    #[cold]
    pub fn at(self, span: Span, machine: &Machine<'_>) -> Fault {
        match *self.0 {
            Reason::IllTyped => ill_typed(span),
            Reason::NoField(whole) => {
                span.fault(format!("{} has no such field", machine.show(&whole)))
            }
            Reason::Says(message) => span.fault(message),
            Reason::Elsewhere(fault) => fault,
        }
    }
}

impl From<Fault> for Trap {
    #[cold]
    #[inline(never)]
    fn from(fault: Fault) -> Self {
        Self(Reason::Elsewhere(fault).into())
    }
}

/// The checker rules this out for a specification's own values, but not for a caller's.
#[cold]
pub(crate) fn ill_typed(span: Span) -> Fault {
    span.fault("a value given to the specification has the wrong type for this")
}

impl Machine<'_> {
    /// The error for two enabled branches, where a run must be deterministic.
    #[cold]
    pub fn ambiguous(&self, first: Site, second: Site) -> Fault {
        let other = self.program.term(first).span;
        let (line, _) = self.program.sources[other.file as usize].place(other.start as usize);
        self.program.term(second).span.fault(match first == second {
            true => "more than one branch is enabled: this guard has several solutions".to_owned(),
            false => {
                format!("more than one branch is enabled: this one and the one on line {line}")
            }
        })
    }
}
