//! The data of a specification: immutable, ordered, and cheap to clone.

mod diff;
mod ip;
mod order;
mod show;
mod tree;

use std::net::Ipv4Addr;
use std::sync::Arc;

pub use ip::Ip;
pub(crate) use show::Shown;
pub(crate) use tree::{Node, Tree};

/// Names a constructor: its index among those of its specification.
pub(crate) type Tag = u32;
pub(crate) const TUPLE: Tag = 0;
pub(crate) const NONE: Tag = 1;
pub(crate) const SOME: Tag = 2;

/// What a set stores under each key.
pub(crate) const PRESENT: Value = Value(Repr::Bool(true));

/// A data value. One made by a constructor has meaning only for that constructor's specification.
#[derive(Clone)]
pub struct Value(pub(crate) Repr);

#[derive(Clone)]
pub(crate) enum Repr {
    Int(i64),
    Bool(bool),
    Ip(Ip),
    /// A constructor without fields.
    Atom(Tag),
    Data(Tag, Arc<[Value]>),
    /// Only the keys count.
    Set(Tree),
    Map(Tree),
    /// Only the values count.
    List(Tree),
}

impl Value {
    pub(crate) fn data(tag: Tag, fields: impl IntoIterator<Item = Value>) -> Self {
        let fields = fields.into_iter();
        Self(match fields.size_hint() {
            (_, Some(0)) => Repr::Atom(tag),
            _ => Repr::Data(tag, fields.collect()),
        })
    }

    /// A tuple.
    pub fn tuple(parts: impl IntoIterator<Item = Value>) -> Self {
        Self::data(TUPLE, parts)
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
        let elements: Vec<_> = elements.into_iter().collect();
        let len = elements.len();
        let mut entries = (0..).map(Value::from).zip(elements);
        Self(Repr::List(Tree::from_sorted(len, &mut entries)))
    }

    /// The integer, if this is one.
    pub fn as_int(&self) -> Option<i64> {
        if let Repr::Int(n) = self.0 {
            Some(n)
        } else {
            None
        }
    }

    /// The boolean, if this is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Repr::Bool(b) = self.0 {
            Some(b)
        } else {
            None
        }
    }

    /// The address, if this is one.
    pub fn as_ip(&self) -> Option<Ip> {
        if let Repr::Ip(ip) = self.0 {
            Some(ip)
        } else {
            None
        }
    }

    /// The option, if this is one.
    pub fn as_option(&self) -> Option<Option<&Value>> {
        matches!(self.tag()?, NONE | SOME).then(|| self.fields().first())
    }

    pub(crate) fn tag(&self) -> Option<Tag> {
        if let Repr::Atom(tag) | Repr::Data(tag, _) = self.0 {
            Some(tag)
        } else {
            None
        }
    }

    pub(crate) fn tree(&self) -> Option<&Tree> {
        if let Repr::Set(tree) | Repr::Map(tree) | Repr::List(tree) = &self.0 {
            Some(tree)
        } else {
            None
        }
    }

    /// A collection of the same kind as this one.
    pub(crate) fn like(&self, tree: Tree) -> Value {
        Self(match self.0 {
            Repr::Set(_) => Repr::Set(tree),
            Repr::List(_) => Repr::List(tree),
            _ => Repr::Map(tree),
        })
    }

    /// What `for` sees of one of this collection's nodes.
    pub(crate) fn item(&self, node: &Node) -> Value {
        match self.0 {
            Repr::Set(_) => node.key.clone(),
            Repr::List(_) => node.value.clone(),
            _ => Value::tuple([node.key.clone(), node.value.clone()]),
        }
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.tree().map(Tree::iter).into_iter().flatten()
    }

    /// The fields of a tuple, record or constructor, as declared. Empty for anything else.
    pub fn fields(&self) -> &[Value] {
        if let Repr::Data(_, fields) = &self.0 {
            fields
        } else {
            &[]
        }
    }

    /// A copy with one field replaced, if there is such a field.
    pub fn with_field(&self, index: usize, value: Value) -> Value {
        let mut copy = self.clone();
        if let Repr::Data(_, fields) = &mut copy.0
            && let Some(field) = Arc::make_mut(fields).get_mut(index)
        {
            *field = value;
        }
        copy
    }

    /// The size of a set, map or list. 0 for anything else.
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
        self.tree()
            .map_or_else(|| self.clone(), |tree| self.like(tree.put(key, value)))
    }

    /// This map or set without `key`.
    #[must_use]
    pub fn remove(&self, key: &Value) -> Value {
        self.tree()
            .map_or_else(|| self.clone(), |tree| self.like(tree.remove(key)))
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
        let mut changes = diff::diff(before, after);
        if let Repr::Set(_) = self.0 {
            changes.retain(|(_, was, is)| was.is_some() != is.is_some());
        }
        changes
    }
}

impl From<i64> for Value {
    fn from(n: i64) -> Self {
        Self(Repr::Int(n))
    }
}

impl From<bool> for Value {
    fn from(b: bool) -> Self {
        Self(Repr::Bool(b))
    }
}

impl From<Ip> for Value {
    fn from(ip: Ip) -> Self {
        Self(Repr::Ip(ip))
    }
}

impl From<Ipv4Addr> for Value {
    fn from(address: Ipv4Addr) -> Self {
        Ip::from(address).into()
    }
}

impl From<Option<Value>> for Value {
    fn from(option: Option<Value>) -> Self {
        option.map_or(Self(Repr::Atom(NONE)), |content| {
            Self::data(SOME, [content])
        })
    }
}
