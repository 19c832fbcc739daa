//! Finds variables that are never read. In a guard's pattern a misspelt name binds a new variable,
//! so this is the only sign of the slip.

use super::Checker;
use crate::error::{Fault, Span};
use crate::lang::program::Slot;

/// One place where a variable is bound.
struct Binding {
    name: String,
    span: Span,
    read: bool,
    /// A variable in scope there that may have been meant.
    meant: Option<String>,
}

#[derive(Default)]
pub(super) struct Bindings {
    all: Vec<Binding>,
    /// For each slot, its latest binding.
    by_slot: Vec<usize>,
}

impl Bindings {
    pub fn add(&mut self, slot: Slot, name: &str, span: Span) {
        self.by_slot.truncate(slot);
        self.by_slot.resize(slot + 1, self.all.len());
        self.all.push(Binding {
            name: name.to_owned(),
            span,
            read: name.starts_with('_'),
            meant: None,
        });
    }

    fn of(&mut self, slot: Slot) -> Option<&mut Binding> {
        self.all.get_mut(*self.by_slot.get(slot)?)
    }

    /// The variable is read, or has to be named although it need not be.
    pub fn mark(&mut self, slot: Slot) {
        self.of(slot)
            .into_iter()
            .for_each(|binding| binding.read = true);
    }

    pub fn warnings(self) -> impl Iterator<Item = Fault> {
        self.all
            .into_iter()
            .filter(|binding| !binding.read)
            .map(|binding| {
                let name = binding.name;
                binding.span.fault(match binding.meant {
                    Some(meant) => format!(
                        "`{name}` is a new variable, which is never read; did you mean `{meant}`?"
                    ),
                    None => format!("`{name}` is never read; if that is meant, write `_{name}`"),
                })
            })
    }
}

/// The name among `known` that is one slip of the keyboard away.
pub(super) fn similar<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let is_near = |other: &&str| {
        let comparable = name.len().abs_diff(other.len()) <= 1 && (2..64).contains(&name.len());
        comparable && (name.eq_ignore_ascii_case(other) || strsim::osa_distance(name, other) == 1)
    };
    known.filter(is_near).min()
}

impl Checker<'_> {
    /// Notes which variable a guard would have compared with, had it been spelt right.
    pub(super) fn suggest_for(&mut self, slot: Slot) {
        let (earlier, (name, ty)) = (&self.scope[..slot], &self.scope[slot]);
        let alike = earlier.iter().filter(|(_, other)| other == ty);
        let meant = similar(name, alike.map(|(name, _)| name.as_str())).map(str::to_owned);
        if let Some(binding) = self.bindings.of(slot) {
            binding.meant = meant;
        }
    }
}
