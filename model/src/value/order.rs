//! Equality, order and hash of values, by content.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Repr, Value};

impl Value {
    /// Orders values of different types, which only an ill-typed use of the API compares.
    fn rank(&self) -> u8 {
        match self.0 {
            Repr::Int(_) => 0,
            Repr::Bool(_) => 1,
            Repr::Ip(_) => 2,
            Repr::Atom(_) | Repr::Data(..) => 3,
            Repr::Set(_) => 4,
            Repr::Map(_) => 5,
            Repr::List(_) => 6,
        }
    }

    /// Keys are mostly tuples and constructors, so they are spared the frame that collections need.
    fn cmp_composite(&self, other: &Self) -> Ordering {
        let (Repr::Data(s, a), Repr::Data(t, b)) = (&self.0, &other.0) else {
            return self.cmp_rest(other);
        };
        if s != t || Arc::ptr_eq(a, b) {
            return s.cmp(t);
        }
        a.iter()
            .zip(b.iter())
            .map(|(x, y)| x.cmp(y))
            .find(|order| order.is_ne())
            .unwrap_or(a.len().cmp(&b.len()))
    }

    #[inline(never)]
    fn cmp_rest(&self, other: &Self) -> Ordering {
        use Repr::*;
        match (&self.0, &other.0) {
            (Bool(a), Bool(b)) => a.cmp(b),

            (Atom(s) | Data(s, _), Atom(t) | Data(t, _)) => s.cmp(t),
            (Set(a), Set(b)) | (Map(a), Map(b)) | (List(a), List(b)) if a.same(b) => {
                Ordering::Equal
            }
            (Set(_), Set(_)) | (List(_), List(_)) => self.elements().cmp(other.elements()),
            (Map(_), Map(_)) => self.entries().cmp(other.entries()),
            _ => self.rank().cmp(&other.rank()),
        }
    }

    fn eq_composite(&self, other: &Self) -> bool {
        use Repr::*;
        match (&self.0, &other.0) {
            (Data(s, a), Data(t, b)) => s == t && (Arc::ptr_eq(a, b) || a == b),
            // Two versions of a large table share all but a path.
            (Map(a), Map(b)) | (Set(a), Set(b)) if a.len() > 16 => {
                a.len() == b.len() && self.diff(other).is_empty()
            }
            _ => self.len() == other.len() && self.cmp_composite(other).is_eq(),
        }
    }
}

impl Ord for Value {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a.cmp(b),
            (Repr::Ip(a), Repr::Ip(b)) => a.cmp(b),
            _ => self.cmp_composite(other),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a == b,
            (Repr::Bool(a), Repr::Bool(b)) => a == b,
            (Repr::Ip(a), Repr::Ip(b)) => a == b,
            (Repr::Atom(a), Repr::Atom(b)) => a == b,
            _ => self.eq_composite(other),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Repr::Int(n) => n.hash(state),
            Repr::Bool(b) => b.hash(state),
            Repr::Ip(ip) => ip.hash(state),
            Repr::Atom(tag) => tag.hash(state),
            Repr::Data(tag, fields) => (tag, fields).hash(state),
            Repr::Set(tree) | Repr::List(tree) => {
                tree.len().hash(state);
                self.elements().for_each(|element| element.hash(state));
            }
            Repr::Map(tree) => {
                tree.len().hash(state);
                self.entries().for_each(|entry| entry.hash(state));
            }
        }
    }
}
