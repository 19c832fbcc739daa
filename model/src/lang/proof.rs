//! The three types through which a proof sees a network.
//!
//! A specification declares them, as it does `MSG`. A rule's parameter of one of these types stands
//! for a node, the world or a cast, whatever its name.

use crate::lang::program::Names;
use crate::lang::types::{Fields, Type};
use crate::value::Tag;

/// A record of a node's address, some of its variables, and perhaps a field [`GHOST`].
pub(crate) const NODE: &str = "NODE";
/// What all nodes share and none can read, such as the true time.
pub(crate) const WORLD: &str = "WORLD";
/// A record of a message's sender, the message, and perhaps the world in which it was sent.
pub(crate) const CAST: &str = "CAST";
/// The field of a node that only the proof reads and writes.
pub(crate) const GHOST: &str = "ghost";

/// What a rule's parameter stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Node,
    World,
    Cast,
    Plain,
}

impl Role {
    pub fn of(ty: &Type) -> Self {
        match ty {
            Type::Named(name) if **name == *NODE => Role::Node,
            Type::Named(name) if **name == *WORLD => Role::World,
            Type::Named(name) if **name == *CAST => Role::Cast,
            _ => Role::Plain,
        }
    }
}

impl Names {
    /// The constructor and fields of the record with this name.
    pub fn record(&self, name: &str) -> Option<(Tag, &Fields)> {
        let ty = Type::Named(name.into());
        let mut ctors = (0..).zip(&self.ctors).filter(|(_, ctor)| ctor.of == ty);
        let (tag, ctor) = ctors.next()?;
        ctors.next().is_none().then_some((tag, &ctor.fields))
    }

    pub fn ghost_type(&self) -> Option<&Type> {
        let (_, fields) = self.record(NODE)?;
        let ghost = fields.iter().find(|(name, _)| name == GHOST);
        ghost.map(|(_, ty)| ty)
    }

    /// The first of a node's variables that this process lacks.
    pub fn missing_variable(&self, process: usize) -> Option<&(String, Type)> {
        let (_, fields) = self.record(NODE)?;
        let params = &self.processes[process].params;
        let mut variables = fields.iter().skip(1).filter(|(name, _)| name != GHOST);
        variables.find(|variable| !params.contains(variable))
    }
}
