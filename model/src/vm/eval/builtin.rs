//! The built-in functions on data.

use std::net::Ipv4Addr;

use super::Machine;
use super::frame::Frame;
use super::trap::{Trap, Trapped};
use crate::lang::builtin::Builtin;
use crate::value::{PRESENT, Repr, Tree, Value};
use crate::vm::code::Operand;

impl Machine<'_> {
    #[inline(never)]
    pub(super) fn query(&mut self, builtin: Builtin, a: &Value, b: &Value) -> Trapped<Value> {
        self.use_fuel(work(builtin, a, b))?;
        query(builtin, a, b).ok_or_else(|| self.undefined(builtin, a))
    }

    #[inline(never)]
    pub(super) fn update(
        &mut self,
        mut frame: Frame<'_>,
        builtin: Builtin,
        [collection, a, b]: &[Operand; 3],
    ) -> Trapped<Value> {
        use Builtin::*;
        let a = frame.take(a)?;
        let b = if builtin == Put {
            frame.take(b)?
        } else {
            PRESENT
        };
        let mut collection = frame.take(collection)?;
        match (builtin, collection.tree_mut()) {
            (Insert, Some(tree)) if tree.is_shared() && tree.get(&a).is_some() => {}
            (Insert | Put, Some(tree)) => tree.put(a, b),
            (Remove, Some(tree)) => tree.remove(&a),
            (Append, Some(tree)) => tree.push(a),
            (Tail, Some(tree)) if tree.len() > 0 => drop(tree.pop_first()),
            _ => self.update_many(builtin, &mut collection, &a)?,
        }
        Ok(collection)
    }

    #[inline(never)]
    fn update_many(
        &mut self,
        builtin: Builtin,
        collection: &mut Value,
        other: &Value,
    ) -> Trapped<()> {
        use Builtin::*;
        let count = work(builtin, collection, other);
        self.use_fuel(count)?;
        match (builtin, collection.tree_mut()) {
            (Concat, Some(tree)) => other.elements().for_each(|x| tree.push(x.clone())),
            (Union, Some(tree)) => other
                .entries()
                .for_each(|(k, v)| tree.put(k.clone(), v.clone())),
            (Minus, Some(tree)) => other.elements().for_each(|key| tree.remove(key)),
            (Drop, Some(tree)) => (0..count).for_each(|_| drop(tree.pop_first())),
            _ => return Err(self.undefined(builtin, collection)),
        }
        Ok(())
    }

    #[inline]
    pub(super) fn is_empty(&self, c: &Value) -> Trapped<bool> {
        let tree = c.tree().ok_or_else(|| self.undefined(Builtin::Empty, c))?;
        Ok(tree.root().is_none())
    }

    #[inline]
    pub(super) fn lookup<'v>(&self, map: &'v Value, key: &Value) -> Trapped<Option<&'v Value>> {
        let tree = map
            .tree()
            .ok_or_else(|| self.undefined(Builtin::Get, map))?;
        Ok(tree.get(key))
    }

    #[cold]
    #[inline(never)]
    fn undefined(&self, builtin: Builtin, first: &Value) -> Trap {
        let (name, _) = builtin.description();
        Trap::says(format!("`{name}` is not defined for {}", self.show(first)))
    }
}

/// How many of a collection's elements `take` and `drop` mean.
fn prefix(collection: &Value, n: &Value) -> usize {
    n.as_int().unwrap_or(0).clamp(0, collection.len() as i64) as usize
}

/// How many elements a call visits, which is the fuel that it costs.
#[inline]
fn work(builtin: Builtin, a: &Value, b: &Value) -> usize {
    use Builtin::*;
    match builtin {
        Concat | Union | Minus | Inter => b.len(),
        Subset => a.len(),
        Take | Drop => prefix(a, b),
        Range => match (a.as_int(), b.as_int()) {
            (Some(a), Some(b)) if a <= b => usize::try_from(b.abs_diff(a))
                .unwrap_or(usize::MAX)
                .saturating_add(1),
            _ => 0,
        },
        _ => 0,
    }
}

#[inline]
fn query(builtin: Builtin, a: &Value, b: &Value) -> Option<Value> {
    use Builtin::*;
    Some(match builtin {
        Min => a.min(b).clone(),
        Max => a.max(b).clone(),
        The => a.as_option()??.clone(),
        Default => a.as_option()?.unwrap_or(b).clone(),
        IpNumber => i64::from(u32::from(a.as_ip()?.v4()?)).into(),
        IpOf => Ipv4Addr::from(u32::try_from(a.as_int()?).ok()?).into(),
        Range => {
            let mut entries = (a.as_int()?..=b.as_int()?).map(|n| (n.into(), PRESENT));
            Value(Repr::Set(Tree::from_sorted(
                work(Range, a, b),
                &mut entries,
            )))
        }
        Size => (a.tree()?.len() as i64).into(),
        Empty => a.tree()?.root().is_none().into(),
        Get => a.tree()?.get(b).cloned().into(),
        First | Head => a.item(a.tree()?.nth(0)?),
        Last => a.item(a.tree()?.last()?),
        After => a.tree()?.after(b).map(|node| node.key.clone()).into(),
        Subset => a
            .tree()
            .map(|_| a.elements().all(|x| b.contains(x)))?
            .into(),
        Keys => Value(Repr::Set(a.tree()?.clone())),
        Inter => {
            let tree = a.tree()?;
            let entries = b
                .elements()
                .filter_map(|k| Some((k.clone(), tree.get(k)?.clone())));
            same_kind(a, Tree::from_entries(entries.collect()))?
        }
        Take => {
            let mut entries = a.entries().map(|(k, v)| (k.clone(), v.clone()));
            same_kind(a, Tree::from_sorted(prefix(a, b), &mut entries))?
        }
        _ => return None,
    })
}

/// A collection of the same kind as `model`.
fn same_kind(model: &Value, tree: Tree) -> Option<Value> {
    let mut collection = model.clone();
    *collection.tree_mut()? = tree;
    Some(collection)
}
