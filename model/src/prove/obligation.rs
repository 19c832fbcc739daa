//! What a proof must show.

use super::encoder::Sym;
use super::term::Term;
use crate::lang::program::{Program, Site};
use crate::lang::types::Type;

#[derive(Default)]
pub(super) struct Plan {
    pub cases: Vec<Case>,
    pub obligations: Vec<Obligation>,
    /// Things that must be possible, or else the proof says nothing of them.
    pub needs: Vec<String>,
    /// What the rule of proof itself takes for granted.
    pub assumptions: Vec<String>,
}

/// One thing that can happen: the start, a path through the processes, or a step of the network.
/// Or the situation that a theorem speaks of.
pub(super) struct Case {
    pub title: String,
    pub path: Vec<Site>,
    /// What its obligations are given.
    pub premises: Term,
    /// The needs that it meets, if its premises are consistent.
    pub meets: Vec<usize>,
}

/// One goal. Many paths differ in nothing that it reads, and they share its proof.
pub(super) struct Obligation {
    /// The rule's name.
    pub name: String,
    /// Which part of it, and for which nodes.
    pub claim: String,
    /// That the goal is false; in a finished plan, also that the premises of some use hold.
    /// It must be impossible.
    pub denial: Term,
    pub uses: Vec<Use>,
}

/// A case in which a goal must hold.
pub(super) struct Use {
    pub case: usize,
    pub premises: Term,
    pub shown: Vec<Shown>,
}

/// A value that a counterexample shows.
#[derive(Clone)]
pub(super) struct Shown {
    pub label: String,
    pub value: Sym,
    pub ty: Type,
}

impl Shown {
    pub fn new(label: impl Into<String>, value: Sym, ty: &Type) -> Self {
        Self {
            label: label.into(),
            value,
            ty: ty.clone(),
        }
    }
}

impl Plan {
    /// The obligations, beginning with those that have most of these as their rule or on a path.
    pub fn ordered(&self, program: &Program, first: &[String]) -> Vec<usize> {
        let process = |site: &Site| &program.names.processes[program.term(*site).process].name;
        let mut all = Vec::from_iter(0..self.obligations.len());
        all.sort_by_cached_key(|index| {
            let Obligation { name, uses, .. } = &self.obligations[*index];
            let sites = uses.iter().flat_map(|used| &self.cases[used.case].path);
            let names = sites.map(process).chain([name]);
            let lacks = |wanted: &&String| names.clone().all(|name| name != *wanted);
            first.iter().filter(lacks).count()
        });
        all
    }

    pub fn need(&mut self, what: String) -> usize {
        self.needs
            .iter()
            .position(|known| *known == what)
            .unwrap_or_else(|| {
                self.needs.push(what);
                self.needs.len() - 1
            })
    }
}
