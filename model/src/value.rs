//! The data of a specification: immutable, ordered, and cheap to clone.
//!
//! A [`Value`] is a number, boolean, address, constructor with its fields, set, map or list.
//! Versions of a collection share their unchanged parts. Equality, order and hash go by content.

mod convert;
mod data;
mod diff;
mod ip;
mod iter;
mod order;
mod tree;

use triomphe::Arc;

pub(crate) use data::Data;
pub use ip::Ip;
pub(crate) use tree::{Tree, TreeNode};

/// Names a constructor: its index among those of its specification.
pub(crate) type Tag = usize;
pub(crate) const TUPLE: Tag = 0;
pub(crate) const NONE: Tag = 1;
pub(crate) const SOME: Tag = 2;

/// What a set stores under each key.
pub(crate) const PRESENT: Value = Value(Repr::True);

/// Fills registers and fields that hold nothing. The compiler keeps them from being read.
pub(crate) const UNSET: Value = PRESENT;

/// A data value. One made by a constructor has meaning only for that constructor's specification.
pub struct Value(pub(crate) Repr);

/// No variant holds more or less than a word, so that a value travels in two machine registers.
#[derive(Clone)]
pub(crate) enum Repr {
    Int(i64),
    False,
    True,
    /// An address that [`Ip::pack`] takes.
    Ip(u64),
    /// A constructor without fields.
    Atom(Tag),
    LongIp(Arc<Ip>),
    Data(Data),
    /// The elements are the tree's keys.
    Set(Tree),
    Map(Tree),
    /// The elements are the tree's values.
    List(Tree),
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        // The test lets rustc clone every variant without a reference count by one plain copy.
        if self.is_plain() {
            Self(self.0.clone())
        } else {
            self.share()
        }
    }
}

impl Value {
    #[inline]
    pub(crate) fn data(
        tag: Tag,
        fields: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Self {
        let fields = fields.into_iter();
        Self(match fields.len() {
            0 => Repr::Atom(tag),
            _ => Repr::Data(Data::new(tag, fields)),
        })
    }

    /// A tuple.
    pub fn tuple(parts: impl IntoIterator<Item = Value>) -> Self {
        Self::data(TUPLE, Vec::from_iter(parts))
    }

    /// A set.
    pub fn set(elements: impl IntoIterator<Item = Value>) -> Self {
        let entries = elements.into_iter().map(|element| (element, PRESENT));
        Self(Repr::Set(Tree::from_entries(entries.collect())))
    }

    /// A map. Of entries with one key, the last stays.
    pub fn map(entries: impl IntoIterator<Item = (Value, Value)>) -> Self {
        Self(Repr::Map(Tree::from_entries(entries.into_iter().collect())))
    }

    /// A list, head first.
    pub fn list(elements: impl IntoIterator<Item = Value>) -> Self {
        Self(Repr::List(Tree::list(Vec::from_iter(elements).into_iter())))
    }

    /// Whether cloning or dropping this touches no reference count.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        use Repr::*;
        matches!(self.0, Int(_) | False | True | Ip(_) | Atom(_))
    }

    #[inline(never)]
    fn share(&self) -> Self {
        Self(self.0.clone())
    }

    /// As `*self = value`, but calls no destructor if the old value needs none.
    #[inline]
    pub(crate) fn assign(&mut self, value: Value) {
        let old = std::mem::replace(self, value);
        if old.is_plain() {
            std::mem::forget(old);
        }
    }

    #[inline]
    pub(crate) fn tag(&self) -> Option<Tag> {
        match &self.0 {
            Repr::Atom(tag) => Some(*tag),
            Repr::Data(data) => Some(data.tag()),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn tree(&self) -> Option<&Tree> {
        if let Repr::Set(tree) | Repr::Map(tree) | Repr::List(tree) = &self.0 {
            Some(tree)
        } else {
            None
        }
    }

    #[inline]
    pub(crate) fn tree_mut(&mut self) -> Option<&mut Tree> {
        if let Repr::Set(tree) | Repr::Map(tree) | Repr::List(tree) = &mut self.0 {
            Some(tree)
        } else {
            None
        }
    }

    /// The item that a `for` clause gets from a tree node: an element, or a map's key and value.
    pub(crate) fn item(&self, node: &TreeNode) -> Value {
        match self.0 {
            Repr::Set(_) => node.key.clone(),
            Repr::List(_) => node.value.clone(),
            _ => Value::data(TUPLE, [node.key.clone(), node.value.clone()]),
        }
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &TreeNode> {
        self.tree().map(Tree::iter).into_iter().flatten()
    }

    /// The fields of a tuple, record or constructor, as declared. Empty for anything else.
    #[inline]
    pub fn fields(&self) -> &[Value] {
        if let Repr::Data(data) = &self.0 {
            data.fields()
        } else {
            &[]
        }
    }

    /// A copy with one field replaced, if there is such a field.
    pub fn with_field(&self, index: usize, value: Value) -> Value {
        let mut copy = self.clone();
        if let Repr::Data(data) = &mut copy.0
            && index < data.fields().len()
        {
            data.edit(|fields| fields[index] = value);
        }
        copy
    }

    /// The size of a set, map or list. 0 for anything else.
    #[inline]
    pub fn len(&self) -> usize {
        self.tree().map_or(0, Tree::len)
    }

    /// Whether [`Value::len`] is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The elements of a set or list, or the keys of a map, in order.
    pub fn elements(&self) -> impl Iterator<Item = &Value> {
        let list = matches!(self.0, Repr::List(_));
        self.nodes()
            .map(move |node| if list { &node.value } else { &node.key })
    }

    /// The entries of a map, by ascending key.
    pub fn entries(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.nodes().map(|node| (&node.key, &node.value))
    }

    /// A map's value for `key`, or a list's element at that index.
    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        match &self.0 {
            Repr::List(tree) => Some(&tree.nth(key.as_int()?.try_into().ok()?)?.value),
            _ => self.tree()?.get(key),
        }
    }

    /// Whether a set or list has this element, or a map this key.
    pub fn contains(&self, element: &Value) -> bool {
        match &self.0 {
            Repr::List(_) => self.elements().any(|other| other == element),
            _ => self.get(element).is_some(),
        }
    }

    /// This map with `key -> value`.
    #[must_use]
    pub fn put(&self, key: Value, value: Value) -> Value {
        self.changed(|tree| tree.put(key, value))
    }

    /// This map or set without `key`.
    #[must_use]
    pub fn remove(&self, key: &Value) -> Value {
        self.changed(|tree| tree.remove(key))
    }

    fn changed(&self, change: impl FnOnce(&mut Tree)) -> Value {
        let mut copy = self.clone();
        if let Some(tree) = copy.tree_mut() {
            change(tree);
        }
        copy
    }

    /// Each key at which this map or set differs from `new`, ascending, with the old and the new
    /// value. If one was made from the other, the time goes with the change and not with the size.
    pub fn diff<'a>(
        &'a self,
        new: &'a Value,
    ) -> Vec<(&'a Value, Option<&'a Value>, Option<&'a Value>)> {
        let (Some(before), Some(after)) = (self.tree(), new.tree()) else {
            return Vec::new();
        };
        let mut changes = Vec::new();
        diff::diff(before, after, &mut changes);
        if let Repr::Set(_) = self.0 {
            changes.retain(|(_, was, is)| was.is_some() != is.is_some());
        }
        changes
    }
}
