//! What a path receives and casts, and what it may assume of earlier casts.

use super::{Path, Paths};
use crate::error::{Outcome, Span};
use crate::lang::program::{Place, Rule};
use crate::lang::proof::{CAST, Role};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::Type;
use crate::prove::encoder::Sym;
use crate::prove::obligation::Shown;

impl<'p> Paths<'_, 'p> {
    /// Each `CAST` of an assumption at a place is some earlier cast.
    pub(super) fn assume(
        &mut self,
        rule: &'p Rule,
        mut args: Vec<Sym>,
        place: &str,
        path: &mut Path<'p>,
    ) {
        let (encoder, mut casts) = (&mut self.network.encoder, Vec::new());
        for (arg, (name, ty)) in args.iter_mut().zip(&rule.params) {
            if Role::of(ty) == Role::Cast {
                *arg = encoder.unknown(name, ty);
                casts.push(*arg);
            }
        }
        let applies = encoder.applies(rule, &args);
        path.change
            .heard
            .extend(casts.into_iter().map(|cast| (applies, cast)));
        path.scope.facts.push(encoder.assumption(rule, &args));
        path.change.meets.push(
            self.network
                .plan
                .need(format!("assume {} at {place}", rule.name)),
        );
    }

    pub(super) fn receive(&mut self, slot: usize, at: Span, path: &mut Path<'p>) -> Outcome<()> {
        if path.has_acted || path.calls.len() > 1 {
            return Err(at.fault(
                "in a proof only guards may come before `receive`; give it a process of its own",
            ));
        }
        let ty = self
            .program
            .names
            .types
            .get("MSG")
            .cloned()
            .unwrap_or_default();
        let message = self.network.encoder.unknown("received", &ty);
        path.scope.set(slot, message);
        path.change.shown.push(Shown::new("received", message, &ty));
        for rule in self
            .network
            .encoder
            .rules_at(RuleKind::Assume, Place::Receive)
        {
            let argument = |(_, ty): &(String, Type)| match Role::of(ty) {
                Role::World => self.network.encoder.world,
                Role::Node => path.node,
                _ => message,
            };
            self.assume(
                rule,
                rule.params.iter().map(argument).collect(),
                "receive",
                path,
            );
        }
        Ok(())
    }

    /// The message is the last argument. Whom it is for does not matter: anyone may get it.
    pub(super) fn cast(&mut self, args: &[Sym], path: &mut Path<'p>) {
        let encoder = &mut self.network.encoder;
        if let (Some((tag, fields @ [_, _] | fields @ [_, _, _])), Some(message)) = (
            self.program
                .names
                .record(CAST)
                .map(|(tag, fields)| (tag, &fields[..])),
            args.last(),
        ) {
            let parts = [encoder.field(self.actor, 0), *message, encoder.world];
            path.change
                .casts
                .push(encoder.build(tag, parts[..fields.len()].to_vec()));
            path.change
                .meets
                .push(self.network.plan.need("a cast".into()));
        }
    }
}
