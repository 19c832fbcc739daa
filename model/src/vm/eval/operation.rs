//! What the single instructions do to values.

use super::frame::Frame;
use super::trap::{Trap, Trapped};
use super::{Machine, Observer};
use crate::lang::program::{Field, Site};
use crate::lang::syntax::ast::{Arith, Shape};
use crate::value::{Repr, Tag, Value};
use crate::vm::code::{ActionKind, Each, Operand, Register};
use crate::vm::log::Action;
use crate::vm::primitive::collect;

#[inline]
pub(super) fn field(whole: &Value, field: &Field) -> Trapped<Value> {
    let index = whole.tag().and_then(|tag| field.index(tag));
    let found = index.and_then(|index| whole.fields().get(index));
    Ok(found.ok_or_else(|| Trap::no_field(whole))?.clone())
}

#[inline(never)]
pub(super) fn with(
    mut frame: Frame<'_>,
    whole: &Operand,
    changes: &[(Field, Operand)],
) -> Trapped<Value> {
    let mut whole = frame.take(whole)?;
    let Repr::Data(data) = &mut whole.0 else {
        return Err(Trap::no_field(&whole));
    };
    let tag = data.tag();
    let complete = data.edit(|fields| {
        for (field, value) in changes {
            match field.index(tag).and_then(|index| fields.get_mut(index)) {
                Some(field) => field.assign(frame.take(value)?),
                None => return Trapped::Ok(false),
            }
        }
        Ok(true)
    })?;
    if complete {
        Ok(whole)
    } else {
        Err(Trap::no_field(&whole))
    }
}

#[inline(never)]
pub(super) fn build(mut frame: Frame<'_>, tag: Tag, fields: &[Operand]) -> Trapped<Value> {
    let mut taken = Ok(());
    let value = Value::data(tag, frame.take_all(fields, &mut taken));
    taken.map(|()| value)
}

pub(super) fn collection(mut frame: Frame<'_>, shape: Shape, items: &[Operand]) -> Trapped<Value> {
    let mut taken = Ok(());
    let value = collect(shape, frame.take_all(items, &mut taken));
    taken.map(|()| value)
}

impl Machine<'_> {
    #[inline]
    pub(super) fn index(&self, whole: &Value, key: &Value) -> Trapped<Value> {
        let value = whole.get(key).cloned();
        value.ok_or_else(|| Trap::says(format!("there is no entry for {}", self.show(key))))
    }

    /// Advances a loop over a collection. Returns whether there was another item.
    #[inline(never)]
    pub(super) fn next(&mut self, mut frame: Frame<'_>, each: &Each) -> Trapped<bool> {
        let (collection, index) = (
            frame.read(&each.collection)?,
            frame.int(&each.cursor.into())?,
        );
        let Some(node) = collection.tree().and_then(|tree| tree.nth(index as usize)) else {
            return Ok(false);
        };
        self.use_fuel(1)?;
        if each.split {
            let (first, second) = match (&collection.0, &node.key, &node.value) {
                (Repr::Map(_), key, value) => (key.clone(), value.clone()),
                (Repr::Set(_), pair, _) | (_, _, pair) => match pair.fields() {
                    [first, second] => (first.clone(), second.clone()),
                    _ => return Err(Trap::ill_typed()),
                },
            };
            frame.set(each.item, first);
            frame.set(each.item + 1, second);
        } else {
            frame.set(each.item, collection.item(node));
        }
        frame.set(each.cursor, (index + 1).into());
        Ok(true)
    }

    #[inline(never)]
    pub(super) fn observe(
        &self,
        read: impl FnOnce(&dyn Observer, bool) -> Result<Value, String>,
    ) -> Trapped<Value> {
        let refusal = || Trap::says("only a property may look at the network".to_owned());
        read(self.observer.ok_or_else(refusal)?, self.before > 0).map_err(Trap::says)
    }

    /// A guard holds. That is an error if an `earlier` one did, or this one with another solution.
    #[inline(always)]
    pub(super) fn enable(
        &self,
        mut frame: Frame<'_>,
        guard: Site,
        solution: &Option<(Register, Operand)>,
        earlier: Option<Site>,
    ) -> Trapped<()> {
        match (earlier, solution) {
            (None, None) => {}
            (None, Some((kept, solution))) => {
                let solution = frame.take(solution)?;
                frame.set(*kept, solution);
            }
            (Some(first), Some((kept, solution)))
                if first == guard && frame.read(&(*kept).into())? == frame.read(solution)? => {}
            (Some(first), _) => return Err(self.ambiguous(first, guard).into()),
        }
        Ok(())
    }
}

impl ActionKind {
    /// `None` if a unicast has no address.
    pub fn action(self, a: Value, b: Value) -> Option<Action> {
        Some(match self {
            ActionKind::Guard => Action::Guard,
            ActionKind::Assign => Action::Assign(a),
            ActionKind::Call => Action::Call,
            ActionKind::Broadcast => Action::Broadcast(a),
            ActionKind::Groupcast => Action::Groupcast(a, b),
            ActionKind::Unicast => Action::Unicast(a.as_ip()?, b),
            ActionKind::Send => Action::Send(a),
            ActionKind::Deliver => Action::Deliver(a),
        })
    }
}

impl Field {
    #[inline]
    fn index(&self, of: Tag) -> Option<usize> {
        match self {
            Field::At(index) => Some(*index),
            Field::ByTag(places) => places
                .iter()
                .find(|(tag, _)| *tag == of)
                .map(|(_, index)| *index),
        }
    }
}

/// Why `arith` has no result.
#[cold]
pub(super) fn arith_trap(op: Arith, a: i64, b: i64) -> Trap {
    Trap::says(match op {
        Arith::Div | Arith::Mod if b == 0 => "division by zero".to_owned(),
        _ => format!("overflow: the result for {a} and {b} does not fit 64 bits"),
    })
}
