//! Equality, order and hash of values, by content.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use super::{Repr, Value};

impl Value {
    /// Orders values of different types, which only an ill-typed use of the API compares.
    fn rank(&self) -> u8 {
        match self.0 {
            Repr::Int(_) => 0,
            Repr::False | Repr::True => 1,
            Repr::Ip(_) | Repr::LongIp(_) => 2,
            Repr::Atom(_) | Repr::Data(..) => 3,
            Repr::Set(_) => 4,
            Repr::Map(_) => 5,
            Repr::List(_) => 6,
        }
    }

    /// Most keys are tuples and constructors. Collections are compared in `cmp_rest`, so that its
    /// large stack frame is not set up for these.
    #[inline]
    fn cmp_composite(&self, other: &Self) -> Ordering {
        let (Repr::Data(a), Repr::Data(b)) = (&self.0, &other.0) else {
            return self.cmp_rest(other);
        };
        if a.tag() != b.tag() || a.same(b) {
            return a.tag().cmp(&b.tag());
        }
        match (a.fields(), b.fields()) {
            // A fast path: a key usually starts with a time or an address, which settles the order.
            ([Value(Repr::Int(x)), ..], [Value(Repr::Int(y)), ..]) if x != y => x.cmp(y),
            ([Value(Repr::Ip(x)), ..], [Value(Repr::Ip(y)), ..]) if x != y => x.cmp(y),
            (a, b) => cmp_fields(a, b),
        }
    }

    #[inline(never)]
    fn cmp_rest(&self, other: &Self) -> Ordering {
        use Repr::*;
        match (&self.0, &other.0) {
            (False | True, False | True) => self.as_bool().cmp(&other.as_bool()),
            (Ip(_) | LongIp(_), Ip(_) | LongIp(_)) => self.as_ip().cmp(&other.as_ip()),
            (Atom(_) | Data(_), Atom(_) | Data(_)) => self.tag().cmp(&other.tag()),
            (Set(a), Set(b)) | (Map(a), Map(b)) | (List(a), List(b)) if a.same(b) => {
                Ordering::Equal
            }
            (Set(_), Set(_)) | (List(_), List(_)) => self.elements().cmp(other.elements()),
            (Map(_), Map(_)) => self.entries().cmp(other.entries()),
            _ => self.rank().cmp(&other.rank()),
        }
    }

    #[inline(never)]
    fn eq_composite(&self, other: &Self) -> bool {
        use Repr::*;
        match (&self.0, &other.0) {
            (Data(a), Data(b)) => a.same(b) || (a.tag() == b.tag() && a.fields() == b.fields()),
            (Map(a), Map(b)) | (Set(a), Set(b)) | (List(a), List(b)) if a.same(b) => true,
            // Two versions of a large table share most of their nodes, which `diff` skips.
            (Map(a), Map(b)) | (Set(a), Set(b)) if a.len() > 16 => {
                a.len() == b.len() && self.diff(other).is_empty()
            }
            _ => self.len() == other.len() && self.cmp_rest(other).is_eq(),
        }
    }
}

#[inline(never)]
fn cmp_fields(a: &[Value], b: &[Value]) -> Ordering {
    for (x, y) in a.iter().zip(b) {
        match x.cmp(y) {
            Ordering::Equal => {}
            order => return order,
        }
    }
    a.len().cmp(&b.len())
}

impl Ord for Value {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a.cmp(b),
            (Repr::Ip(a), Repr::Ip(b)) => a.cmp(b),
            (Repr::Atom(a), Repr::Atom(b)) => a.cmp(b),
            _ => self.cmp_composite(other),
        }
    }
}

impl PartialOrd for Value {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a == b,
            (Repr::Ip(a), Repr::Ip(b)) => a == b,
            (Repr::Atom(a), Repr::Atom(b)) => a == b,
            (a, b) if self.is_plain() => discriminant(a) == discriminant(b),
            _ => !other.is_plain() && self.eq_composite(other),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Repr::Int(n) => n.hash(state),
            Repr::False | Repr::True => self.as_bool().hash(state),
            Repr::LongIp(ip) => ip.hash(state),
            Repr::Ip(ip) => ip.hash(state),
            Repr::Atom(tag) => tag.hash(state),
            Repr::Data(data) => (data.tag(), data.fields()).hash(state),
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
