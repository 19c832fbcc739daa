//! Cut points, and the node that the variables of a process make.

use super::Paths;
use crate::lang::program::{Place, Site, TermKind};
use crate::lang::proof::{GHOST, Role};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::{Fields, Type};
use crate::prove::encoder::Sym;
use crate::prove::network::Goal;
use crate::prove::obligation::Shown;

impl Paths<'_, '_> {
    fn waits(&self, site: Site) -> bool {
        match &self.program.term(site).kind {
            TermKind::Receive(..) => true,
            TermKind::Guard(_, then) => self.waits(*then),
            TermKind::Choice(branches) => branches.iter().any(|branch| self.waits(*branch)),
            _ => false,
        }
    }

    /// Whether other things can happen while a node is at this process.
    pub(super) fn rests_at(&self, process: usize) -> bool {
        process == self.first.process || self.waits(self.program.processes[process].body)
    }

    pub(super) fn is_cut(&self, process: usize) -> bool {
        self.rests_at(process)
            || self
                .network
                .encoder
                .rules_at(RuleKind::Cut, Place::Process(process))
                .next()
                .is_some()
    }

    /// `node` with those of these variables that it has. Its address and ghost stay.
    pub(super) fn with_variables(&mut self, node: Sym, names: &Fields, values: &[Sym]) -> Sym {
        let (tag, fields) = self.layout;
        let field = |(index, field): (usize, &(String, Type))| match names
            .iter()
            .rposition(|name| name == field)
            .and_then(|slot| values.get(slot))
        {
            Some(value) if index > 0 && field.0 != GHOST => *value,
            _ => self.network.encoder.field(node, index),
        };
        let fields = fields.iter().enumerate().map(field).collect();
        self.network.encoder.build(tag, fields)
    }

    pub(super) fn with_ghost(&mut self, node: Sym, ghost: Sym) -> Sym {
        let (tag, fields) = self.layout;
        let field = |(index, (name, _)): (usize, &(String, Type))| {
            if index > 0 && name == GHOST {
                ghost
            } else {
                self.network.encoder.field(node, index)
            }
        };
        let fields = fields.iter().enumerate().map(field).collect();
        self.network.encoder.build(tag, fields)
    }

    /// Any arguments of a process, at this node.
    pub(super) fn arguments(
        &mut self,
        process: usize,
        node: Sym,
        shown: &mut Vec<Shown>,
    ) -> Vec<Sym> {
        let encoder = &mut self.network.encoder;
        let argument =
            |param: &(String, Type)| match self.layout.1.iter().position(|field| field == param) {
                Some(index) if param.0 != GHOST => encoder.field(node, index),
                _ => {
                    let value = encoder.unknown(&param.0, &param.1);
                    shown.push(Shown::new(&param.0, value, &param.1));
                    value
                }
            };
        self.program.names.processes[process]
            .params
            .iter()
            .map(argument)
            .collect()
    }

    /// What must hold when a node gets to a cut point with these arguments.
    pub(super) fn conditions(
        &mut self,
        process: usize,
        args: &[Sym],
        node: Sym,
        world: Sym,
    ) -> Vec<Goal> {
        let (name, params, encoder) = (
            self.name(process),
            self.params(process),
            &mut self.network.encoder,
        );
        let mut goals = Vec::new();
        if let Some(index) = params.iter().position(|param| *param == self.layout.1[0]) {
            let (address, holds) = (
                &params[index].0,
                encoder.equal(args[index], encoder.field(node, 0)),
            );
            goals.push(Goal {
                name: address.clone(),
                claim: format!("`{address}` is the node's address at {name}"),
                holds,
            });
        }
        for rule in encoder.rules_at(RuleKind::Cut, Place::Process(process)) {
            let mut args = encoder.by_name(rule, params, args, node);
            for (arg, _) in args
                .iter_mut()
                .zip(&rule.params)
                .filter(|(_, (_, ty))| Role::of(ty) == Role::World)
            {
                *arg = world;
            }
            goals.push(Goal::new(
                rule,
                &format!(" at {name}"),
                encoder.holds(&rule.body, &args),
            ));
        }
        goals
    }
}
