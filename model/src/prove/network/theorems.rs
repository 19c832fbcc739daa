//! What is proved of one state, or of one function: `theorem`, `acyclic` and `contract`.

use super::{Change, Goal, Network, named};
use crate::error::Outcome;
use crate::lang::program::{Place, Rule};
use crate::lang::proof::{NODE, Role};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::Type;
use crate::prove::encoder::{Encoder, Sym};
use crate::prove::obligation::{Plan, Shown};
use crate::prove::term::TRUE;

impl<'p> Network<'p> {
    /// Any arguments for a rule, as a change in which nothing changes.
    pub fn situation(&mut self, rule: &Rule) -> (Vec<Sym>, Change) {
        let title = format!("{} {}", rule.kind.word(), rule.name);
        let mut change = Change {
            meets: vec![self.plan.need(title.clone())],
            title,
            ..Change::default()
        };
        let mut args = Vec::new();
        for (name, ty) in &rule.params {
            if Role::of(ty) == Role::World {
                args.push(self.encoder.world);
                continue;
            }
            let value = self.encoder.unknown(name, ty);
            args.push(value);
            match Role::of(ty) {
                Role::Cast => change.heard.push((TRUE, value)),
                role => {
                    change
                        .bystanders
                        .extend((role == Role::Node).then_some(value));
                    change.shown.push(Shown::new(name, value, ty));
                }
            }
        }
        (args, change)
    }

    fn theorem(&mut self, rule: &'p Rule) -> Outcome<()> {
        let (args, mut change) = self.situation(rule);
        change.facts.push(self.encoder.applies(rule, &args));
        let holds = self.encoder.holds(&rule.body, &args);
        self.keep(change, vec![Goal::new(rule, "", holds)])
    }

    /// On a cycle each edge is followed by another. If the `if` passes along, and the rank rises from
    /// each edge to the next, then the rank would be above itself.
    fn acyclic(&mut self, rule: &'p Rule) -> Outcome<()> {
        let (first, mut change) = self.situation(rule);
        let third = self.encoder.unknown("third", &named(NODE));
        change.bystanders.push(third);
        change
            .shown
            .push(Shown::new("the next", third, &named(NODE)));
        let next = |arg: &Sym| {
            change
                .bystanders
                .iter()
                .position(|node| node == arg)
                .map_or(*arg, |at| change.bystanders[at + 1])
        };
        let second: Vec<_> = first.iter().map(next).collect();
        let encoder = &mut self.encoder;
        change.facts = vec![
            encoder.applies(rule, &first),
            encoder.holds(&rule.body, &first),
            encoder.holds(&rule.body, &second),
        ];
        let mut goals = vec![Goal::new(
            rule,
            ": its `if` passes to the next edge",
            encoder.applies(rule, &second),
        )];
        if let Some(rank) = &rule.rank {
            let ((low, first), (high, second)) =
                (encoder.claim(rank, &first), encoder.claim(rank, &second));
            let rises = encoder.less(low, high);
            goals.push(Goal::new(
                rule,
                ": its rank rises",
                encoder.terms.all([first, second, rises]),
            ));
        }
        self.keep(change, goals)
    }

    fn contract(&mut self, rule: &'p Rule, function: usize) {
        let signature = &self.encoder.program.names.functions[function];
        let param =
            |(name, ty): &(String, Type)| Shown::new(name, self.encoder.unknown(name, ty), ty);
        let mut shown: Vec<_> = signature.params.iter().map(param).collect();
        let args: Vec<_> = shown.iter().map(|param| param.value).collect();
        let (result, holds) = self.encoder.keeps_contract(rule, function, &args);
        shown.push(Shown::new("result", result, &signature.result));
        let title = format!("the function {}", signature.name);
        self.case(
            title,
            TRUE,
            Vec::new(),
            vec![Goal::new(rule, "", holds)],
            &shown,
        );
    }

    /// Adds what needs no process: theorems and contracts.
    pub fn finish(mut self) -> Outcome<(Encoder<'p>, Plan)> {
        for rule in &self.encoder.program.rules {
            match rule.kind {
                RuleKind::Theorem => self.theorem(rule)?,
                RuleKind::Acyclic => self.acyclic(rule)?,
                RuleKind::Contract => {
                    for place in &rule.places {
                        if let Place::Function(function) = place {
                            self.contract(rule, *function);
                        }
                    }
                }
                _ => {}
            }
        }
        for obligation in &mut self.plan.obligations {
            let terms = &mut self.encoder.terms;
            let premises: Vec<_> = obligation.uses.iter().map(|used| used.premises).collect();
            let premises = terms.any_factored(&premises);
            obligation.denial = terms.and(premises, obligation.denial);
        }
        self.encoder.status()?;
        Ok((self.encoder, self.plan))
    }
}
