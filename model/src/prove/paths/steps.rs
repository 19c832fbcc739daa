//! What happens to a network besides its nodes' own steps: the start, `step` and `restart`.

use super::Paths;
use crate::error::Outcome;
use crate::lang::program::{Place, Rule};
use crate::lang::proof::{NODE, Role};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::Type;
use crate::prove::encoder::Sym;
use crate::prove::network::{Goal, named};
use crate::prove::obligation::Shown;
use crate::prove::term::Term;

impl<'p> Paths<'_, 'p> {
    /// `node` as it starts, that this is no error, and what must hold then.
    fn started(&mut self, node: Sym) -> (Sym, Term, Vec<Goal>) {
        let (process, encoder) = (self.first.process, &mut self.network.encoder);
        let (tuple, defined) = encoder.claim(&self.first.args.expr, &[encoder.field(node, 0)]);
        let params = &self.program.names.processes[process].params;
        let args: Vec<_> = (0..params.len())
            .map(|index| encoder.field(tuple, index))
            .collect();
        let node = self.with_variables(node, params, &args);
        (
            node,
            defined,
            self.conditions(process, &args, node, self.network.encoder.world),
        )
    }

    pub(super) fn start(&mut self) -> Outcome<()> {
        let world = self.network.encoder.world;
        let (mut nodes, mut facts, mut goals) = (Vec::new(), Vec::new(), Vec::new());
        let count = |rule: &Rule, role| {
            rule.params
                .iter()
                .filter(|(_, ty)| Role::of(ty) == role)
                .count()
        };
        let invariants = self.network.encoder.rules(RuleKind::Inductive);
        let invariants: Vec<_> = invariants
            .filter(|rule| count(rule, Role::Cast) == 0)
            .collect();
        for _ in 0..invariants
            .iter()
            .map(|rule| count(rule, Role::Node))
            .fold(1, usize::max)
        {
            let any = self.network.encoder.unknown("node", &named(NODE));
            let (node, defined, conditions) = self.started(any);
            let encoder = &mut self.network.encoder;
            for rule in encoder.rules_at(RuleKind::Assume, Place::Start) {
                facts
                    .push(encoder.assumption(rule, &encoder.by_name(rule, &Vec::new(), &[], node)));
            }
            facts.push(defined);
            nodes.push(node);
            goals = conditions;
        }
        facts.extend(
            self.network
                .known(&self.network.assumptions(), &nodes, &[], world),
        );
        for rule in invariants {
            let mut unused = nodes.iter().copied();
            let argument = |(_, ty): &(String, Type)| {
                if Role::of(ty) == Role::Node {
                    unused.next()
                } else {
                    Some(world)
                }
            };
            let args: Vec<_> = rule.params.iter().filter_map(argument).collect();
            goals.push(Goal::new(
                rule,
                "",
                self.network.encoder.holds(&rule.body, &args),
            ));
        }
        let shown: Vec<_> = nodes
            .iter()
            .map(|node| Shown::new("a node", *node, &named(NODE)))
            .collect();
        let (premises, need) = (
            self.network.encoder.terms.all(facts),
            self.network.plan.need("the start".into()),
        );
        self.network
            .case("the start".into(), premises, vec![need], goals, &shown);
        self.network.encoder.status()
    }

    /// A `step` or `restart`.
    pub(super) fn step(&mut self, rule: &'p Rule) -> Outcome<()> {
        let (args, mut change) = self.network.situation(rule);
        let encoder = &mut self.network.encoder;
        let (value, mut defined) = encoder.claim(&rule.body, &args);
        if let Some(condition) = &rule.condition {
            let (holds, is_defined) = encoder.claim(condition, &args);
            change
                .facts
                .push(encoder.terms.implies(is_defined, encoder.truth(holds)));
            defined = encoder.terms.and(defined, is_defined);
        }
        let mut goals = vec![Goal::new(rule, " is no error", defined)];
        let (before, after) =
            if Role::of(&rule.body.ty) == Role::World || change.bystanders.is_empty() {
                change.world = Some(value);
                (self.actor, self.actor)
            } else {
                let before = change.bystanders.remove(0);
                change.shown.retain(|shown| shown.value != before);
                (before, self.with_ghost(before, value))
            };
        change.actor = Some((before, after));
        if rule.kind == RuleKind::Restart {
            let (node, defined, conditions) = self.started(after);
            change.actor = Some((before, node));
            change.facts.push(defined);
            goals.extend(conditions);
            return self.network.keep(change, goals);
        }
        // The node stays at its process, whichever that is.
        let world = self.network.encoder.world;
        for process in self
            .cuts
            .clone()
            .into_iter()
            .filter(|process| self.rests_at(*process))
            .collect::<Vec<_>>()
        {
            let args = self.arguments(process, before, &mut change.shown);
            let was = self.conditions(process, &args, before, world);
            let was = self
                .network
                .encoder
                .terms
                .all(was.iter().map(|goal| goal.holds));
            for goal in self.conditions(process, &args, after, change.world.unwrap_or(world)) {
                goals.push(Goal {
                    holds: self.network.encoder.terms.implies(was, goal.holds),
                    ..goal
                });
            }
        }
        self.network.keep(change, goals)
    }
}
