//! Matching patterns, and finding the solutions of guards and comprehensions.

use super::Machine;
use crate::error::Outcome;
use crate::program::{Clause, Pattern};
use crate::value::{Node, Repr, TUPLE, Value};

/// Is called with each solution bound in the frame. It returns whether to stop.
pub(crate) type Found<'f, 'a> = &'f mut dyn FnMut(&mut Machine<'a>) -> Outcome<bool>;

impl<'a> Machine<'a> {
    /// Returns whether `found` stopped the search.
    pub fn solve(&mut self, mut clauses: &[Clause], found: Found<'_, 'a>) -> Outcome<bool> {
        while let [clause, rest @ ..] = clauses {
            clauses = rest;
            let holds = match clause {
                Clause::Test(e) => self.test(e)?,
                Clause::Match(Pattern::Data(tag, _), e)
                    if self.peek(e).is_some_and(|value| value.tag() != Some(*tag)) =>
                {
                    false
                }
                Clause::Match(pattern, e) => {
                    let value = self.eval(e)?;
                    self.matches(pattern, &value)?
                }
                Clause::Each(pattern, e) => {
                    let collection = self.eval(e)?;
                    return self.deeper(e.span, |this| {
                        for node in collection.nodes() {
                            this.spend(1, e.span)?;
                            if this.matches_item(pattern, &collection, node)?
                                && this.solve(rest, found)?
                            {
                                return Ok(true);
                            }
                        }
                        Ok(false)
                    });
                }
            };
            if !holds {
                return Ok(false);
            }
        }
        found(self)
    }

    fn matches_item(
        &mut self,
        pattern: &Pattern,
        collection: &Value,
        node: &Node,
    ) -> Outcome<bool> {
        match (pattern, &collection.0) {
            // Spares building the pair.
            (Pattern::Data(TUPLE, parts), Repr::Map(_))
                if let [(_, key), (_, value)] = &parts[..] =>
            {
                Ok(self.matches(key, &node.key)? && self.matches(value, &node.value)?)
            }
            _ => self.matches(pattern, &collection.item(node)),
        }
    }

    pub(super) fn matches(&mut self, pattern: &Pattern, value: &Value) -> Outcome<bool> {
        match pattern {
            Pattern::Any => {}
            Pattern::Bind(slot) => self.stack[self.base + slot] = value.clone(),
            Pattern::Equal(e) => return Ok(self.eval(e)? == *value),
            Pattern::Data(tag, _) if value.tag() != Some(*tag) => return Ok(false),
            Pattern::Data(_, fields) => {
                for (index, pattern) in fields {
                    match value.fields().get(*index) {
                        Some(field) if self.matches(pattern, field)? => {}
                        _ => return Ok(false),
                    }
                }
            }
        }
        Ok(true)
    }
}
