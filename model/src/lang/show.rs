//! Values in the language's notation.

use std::fmt::{self, Display, Formatter};

use crate::lang::types::Ctor;
use crate::value::{Ip, NONE, Repr, SOME, TUPLE, Value};

/// A value with the names of its constructors.
#[derive(Clone, Copy)]
pub(crate) struct Shown<'a> {
    pub value: &'a Value,
    pub ctors: &'a [Ctor],
    /// Leaves out field names and quotes, as the papers do. Otherwise the text parses back.
    pub brief: bool,
}

fn list<T>(
    f: &mut Formatter<'_>,
    [open, transitive_uses]: [&str; 2],
    items: impl Iterator<Item = T>,
    show: impl Fn(&mut Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    f.write_str(open)?;
    for (i, item) in items.enumerate() {
        f.write_str(if i == 0 { "" } else { ", " })?;
        show(f, item)?;
    }
    f.write_str(transitive_uses)
}

impl Shown<'_> {
    fn address(&self, ip: Ip, f: &mut Formatter<'_>) -> fmt::Result {
        if self.brief || ip.v4().is_some() {
            write!(f, "{ip}")
        } else {
            write!(f, "'{ip}'")
        }
    }
}

impl Display for Shown<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let of = |value| Shown { value, ..*self };
        match &self.value.0 {
            Repr::Int(n) => write!(f, "{n}"),
            Repr::False => f.write_str("false"),
            Repr::True => f.write_str("true"),
            Repr::Ip(word) => self.address(Ip::unpack(*word), f),
            Repr::LongIp(ip) => self.address(**ip, f),
            Repr::Atom(_) | Repr::Data(_) => {
                let tag = self.value.tag().unwrap_or(TUPLE);
                let ctor = self.ctors.get(tag);
                match (tag, ctor) {
                    (TUPLE, _) => {}
                    (NONE, _) => f.write_str("none")?,
                    (SOME, _) => f.write_str("some")?,
                    (_, Some(ctor)) => f.write_str(&ctor.name)?,
                    (_, None) => write!(f, "#{tag}")?,
                }
                if self.value.fields().is_empty() {
                    return Ok(());
                }
                list(
                    f,
                    ["(", ")"],
                    self.value.fields().iter().enumerate(),
                    |f, (i, field)| match ctor.and_then(|ctor| ctor.fields.get(i)) {
                        Some((name, _)) if !self.brief => write!(f, "{name}: {}", of(field)),
                        _ => of(field).fmt(f),
                    },
                )
            }
            Repr::Set(_) => list(f, ["{", "}"], self.value.elements(), |f, e| of(e).fmt(f)),
            Repr::List(_) => list(f, ["[", "]"], self.value.elements(), |f, e| of(e).fmt(f)),
            Repr::Map(_) if self.value.is_empty() => f.write_str("{->}"),
            Repr::Map(_) => list(f, ["{", "}"], self.value.entries(), |f, (key, value)| {
                write!(f, "{} -> {}", of(key), of(value))
            }),
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Shown {
            value: self,
            ctors: &[],
            brief: false,
        }
        .fmt(f)
    }
}
