//! The built-in functions on data.

use std::net::Ipv4Addr;

use super::Machine;
use crate::error::{Outcome, Span};
use crate::program::Expr;
use crate::value::{PRESENT, Repr, Tree, Value};

macro_rules! builtins {
    ($($variant:ident $name:literal $takes:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Builtin { $($variant),* }

        impl Builtin {
            pub fn named(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// Its name, and what it takes.
            pub fn description(self) -> (&'static str, &'static str) {
                match self { $(Self::$variant => ($name, $takes),)* }
            }
        }
    };
}

builtins! {
    Size "size" "a set, map or list",
    Empty "empty" "a set, map or list",
    Insert "insert" "a set and an element",
    Remove "remove" "a set and an element, or a map and a key",
    Put "put" "a map, a key and a value",
    Get "get" "a map and a key",
    First "first" "a set, map or list",
    Last "last" "a set, map or list",
    After "after" "a set and an element, or a map and a key",
    Head "head" "a list",
    Tail "tail" "a list",
    Append "append" "a list and an element",
    Concat "concat" "two lists of one type",
    Union "union" "two sets or two maps of one type",
    Minus "minus" "a set or map, and a set of its elements or keys",
    Inter "inter" "a set or map, and a set of its elements or keys",
    Subset "subset" "two sets of one type",
    Keys "keys" "a map",
    Take "take" "a set, map or list, and an Int",
    Drop "drop" "a set, map or list, and an Int",
    Min "min" "two values of one type",
    Max "max" "two values of one type",
    The "the" "an option",
    Default "default" "an option and a value of its content's type",
    IpNumber "ip_number" "an IP",
    IpOf "ip_of" "an Int",
    Range ".." "two Ints",
}

/// Stands for the arguments that a call does not have.
static ABSENT: Value = PRESENT;

impl Machine<'_> {
    #[inline(never)]
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        args: &[Expr],
        span: Span,
    ) -> Outcome<Value> {
        // Paths are borrowed in place. Only the other arguments are computed.
        let mut computed = [None, None, None];
        for (slot, arg) in computed.iter_mut().zip(args) {
            if self.peek(arg).is_none() {
                *slot = Some(self.eval(arg)?);
            }
        }
        let mut values = [&ABSENT; 3];
        for ((value, slot), arg) in values.iter_mut().zip(&computed).zip(args) {
            *value = slot.as_ref().or_else(|| self.peek(arg)).unwrap_or(&ABSENT);
        }
        let values = &values[..args.len()];
        let work = work(builtin, values);
        let result = (work <= self.fuel)
            .then(|| apply(builtin, values))
            .flatten();
        let result = result.ok_or_else(|| {
            let (name, _) = builtin.description();
            span.fault(format!(
                "`{name}` is not defined for {}",
                self.show(values[0])
            ))
        });
        self.spend(work, span)?;
        result
    }
}

/// How many of a collection's elements `take` and `drop` mean.
fn prefix(collection: &Value, n: &Value) -> usize {
    n.as_int().unwrap_or(0).clamp(0, collection.len() as i64) as usize
}

/// The elements that a call visits.
fn work(builtin: Builtin, args: &[&Value]) -> usize {
    use Builtin::*;
    match (builtin, args) {
        (Concat | Union | Minus | Inter, [_, b]) | (Subset, [b, _]) => b.len(),
        (Take | Drop, [c, n]) => prefix(c, n),
        (Range, [Value(Repr::Int(a)), Value(Repr::Int(b))]) if a <= b => {
            usize::try_from(b.abs_diff(*a))
                .unwrap_or(usize::MAX)
                .saturating_add(1)
        }
        _ => 0,
    }
}

fn apply(builtin: Builtin, args: &[&Value]) -> Option<Value> {
    use Builtin::*;
    Some(match (builtin, args) {
        (Min, [a, b]) => (*a.min(b)).clone(),
        (Max, [a, b]) => (*a.max(b)).clone(),
        (The, [option]) => option.as_option()??.clone(),
        (Default, [option, other]) => option.as_option()?.unwrap_or(other).clone(),
        (IpNumber, [ip]) => i64::from(u32::from(ip.as_ip()?.v4()?)).into(),
        (IpOf, [n]) => Ipv4Addr::from(u32::try_from(n.as_int()?).ok()?).into(),
        (Range, [a, b]) => {
            let mut entries = (a.as_int()?..=b.as_int()?).map(|n| (n.into(), PRESENT));
            Value(Repr::Set(Tree::from_sorted(
                work(Range, args),
                &mut entries,
            )))
        }
        (_, [collection, rest @ ..]) => on_collection(builtin, collection, rest)?,
        _ => return None,
    })
}

fn on_collection(builtin: Builtin, c: &Value, rest: &[&Value]) -> Option<Value> {
    use Builtin::*;
    let tree = c.tree()?;
    let changed = match (builtin, rest) {
        (Size, []) => return Some((tree.len() as i64).into()),
        (Empty, []) => return Some(c.is_empty().into()),
        (Get, [key]) => return Some(tree.get(key).cloned().into()),
        (First | Head, []) => return Some(c.item(tree.nth(0)?)),
        (Last, []) => return Some(c.item(tree.last()?)),
        (After, [key]) => return Some(tree.after(key).map(|node| node.key.clone()).into()),
        (Subset, [other]) => return Some(c.elements().all(|x| other.contains(x)).into()),
        (Keys, []) => return Some(Value(Repr::Set(tree.clone()))),
        (Insert, [x]) if tree.get(x).is_some() => tree.clone(),
        (Insert, &[x]) => tree.put(x.clone(), PRESENT),
        (Put, &[key, value]) => tree.put(key.clone(), value.clone()),
        (Remove, [key]) => tree.remove(key),
        (Tail, []) => tree.remove(&tree.nth(0)?.key),
        (Append, &[x]) => tree.push(x.clone()),
        (Concat, [b]) => b
            .elements()
            .fold(tree.clone(), |all, x| all.push(x.clone())),
        (Union, [b]) => b
            .entries()
            .fold(tree.clone(), |all, (k, v)| all.put(k.clone(), v.clone())),
        (Minus, [b]) => b
            .elements()
            .fold(tree.clone(), |left, key| left.remove(key)),
        (Inter, [b]) => Tree::from_entries(
            b.elements()
                .filter_map(|k| Some((k.clone(), tree.get(k)?.clone())))
                .collect(),
        ),
        (Take, [n]) => Tree::from_sorted(
            prefix(c, n),
            &mut c.entries().map(|(k, v)| (k.clone(), v.clone())),
        ),
        (Drop, [n]) => c
            .nodes()
            .take(prefix(c, n))
            .fold(tree.clone(), |left, node| left.remove(&node.key)),
        _ => return None,
    };
    Some(c.like(changed))
}
