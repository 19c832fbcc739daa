//! Between values and Rust's own types.

use std::net::Ipv4Addr;

use super::{Ip, NONE, Repr, SOME, Value};

impl Value {
    /// The integer, if this is one.
    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        match self.0 {
            Repr::Int(n) => Some(n),
            _ => None,
        }
    }

    /// The boolean, if this is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        match self.0 {
            Repr::False => Some(false),
            Repr::True => Some(true),
            _ => None,
        }
    }

    /// The address, if this is one.
    #[inline]
    pub fn as_ip(&self) -> Option<Ip> {
        match &self.0 {
            Repr::Ip(word) => Some(Ip::unpack(*word)),
            Repr::LongIp(ip) => Some(**ip),
            _ => None,
        }
    }

    /// The option, if this is one.
    #[inline]
    pub fn as_option(&self) -> Option<Option<&Value>> {
        matches!(self.tag()?, NONE | SOME).then(|| self.fields().first())
    }
}

impl From<i64> for Value {
    #[inline]
    fn from(n: i64) -> Self {
        Self(Repr::Int(n))
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(b: bool) -> Self {
        Self(if b { Repr::True } else { Repr::False })
    }
}

impl From<Ip> for Value {
    #[inline]
    fn from(ip: Ip) -> Self {
        Self(ip.pack().map_or_else(|| Repr::LongIp(ip.into()), Repr::Ip))
    }
}

impl From<Ipv4Addr> for Value {
    #[inline]
    fn from(address: Ipv4Addr) -> Self {
        Ip::from(address).into()
    }
}

impl From<Option<Value>> for Value {
    #[inline]
    fn from(option: Option<Value>) -> Self {
        option.map_or(Self(Repr::Atom(NONE)), |content| {
            Self::data(SOME, [content])
        })
    }
}
