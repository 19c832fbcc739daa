//! Operations that the machine does at run time, and the compiler does on constants.

use crate::lang::syntax::ast::{Arith, Shape};
use crate::value::{Repr, Tree, Value};

/// A set, list or map of these items. Those of a map are pairs.
pub(crate) fn collect(shape: Shape, items: impl ExactSizeIterator<Item = Value>) -> Value {
    match shape {
        Shape::Set => Value::set(items),
        Shape::List => Value(Repr::List(Tree::list(items))),
        Shape::Map => Value::map(items.filter_map(|pair| match pair.fields() {
            [key, value] => Some((key.clone(), value.clone())),
            _ => None,
        })),
    }
}

/// `None` on overflow, and on division by zero.
#[inline(always)]
pub(crate) fn arith(op: Arith, a: i64, b: i64) -> Option<i64> {
    match op {
        Arith::Add => a.checked_add(b),
        Arith::Sub => a.checked_sub(b),
        Arith::Mul => a.checked_mul(b),
        Arith::Div => a.checked_div_euclid(b),
        Arith::Mod => a.checked_rem_euclid(b),
    }
}
