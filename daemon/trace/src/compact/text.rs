//! JSON with no spaces and no escapes, whose keys come in a known order.

use std::net::Ipv4Addr;

use aodv_wire::SeqNo;
use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};

use crate::{DropReason, IgnoreReason, Mark};

/// What is left to read.
pub(super) struct Text<'a>(pub(super) &'a [u8]);

pub(super) trait Read: Sized {
    fn read(text: &mut Text) -> Option<Self>;
}

// Inlining turns each comparison with a key into one of a few words.
impl<'a> Text<'a> {
    /// Steps over `part`, if it comes next.
    #[inline(always)]
    fn skip(&mut self, part: &str) -> Option<&mut Self> {
        self.0 = self.0.strip_prefix(part.as_bytes())?;
        Some(self)
    }

    /// Opens an object, and reads its first field.
    #[inline(always)]
    pub(super) fn first<T: Read>(&mut self, key: &str) -> Option<T> {
        T::read(self.skip("{\"")?.skip(key)?.skip("\":")?)
    }

    /// Opens an object whose first field names its kind.
    #[inline(always)]
    pub(super) fn tag(&mut self, key: &str) -> Option<&'a [u8]> {
        self.skip("{\"")?.skip(key)?.skip("\":")?.word()
    }

    #[inline(always)]
    fn key(&mut self, key: &str) -> Option<&mut Self> {
        self.skip(",\"")?.skip(key)?.skip("\":")
    }

    #[inline(always)]
    pub(super) fn field<T: Read>(&mut self, key: &str) -> Option<T> {
        T::read(self.key(key)?)
    }

    /// A field that may be left out.
    #[inline(always)]
    pub(super) fn optional<T: Read>(&mut self, key: &str) -> Option<Option<T>> {
        match Text(self.0).key(key) {
            Some(_) => self.field(key).map(Some),
            None => Some(None),
        }
    }

    /// Closes the object that `value` was read from.
    #[inline(always)]
    pub(super) fn close<T>(&mut self, value: T) -> Option<T> {
        self.skip("}").map(|_| value)
    }

    /// A string, to be compared with names. One with an escape is equal to none of them.
    fn word(&mut self) -> Option<&'a [u8]> {
        let rest = self.skip("\"")?.0;
        let length = rest.iter().position(|&byte| byte == b'"')?;
        self.0 = &rest[length + 1..];
        Some(&rest[..length])
    }
}

impl Read for u64 {
    #[inline]
    fn read(text: &mut Text) -> Option<Self> {
        let (mut number, mut rest) = (0_u64, text.0);
        while let [digit @ b'0'..=b'9', after @ ..] = rest {
            number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
            rest = after;
        }
        // Twenty digits may have overflowed.
        let ((1, _) | (2..20, [b'1'..=b'9', ..])) = (text.0.len() - rest.len(), text.0) else {
            return None;
        };
        text.0 = rest;
        Some(number)
    }
}

impl Read for u32 {
    #[inline]
    fn read(text: &mut Text) -> Option<Self> {
        u64::read(text)?.try_into().ok()
    }
}

impl Read for u8 {
    /// Whoever reads on refuses a further digit.
    #[inline(always)]
    fn read(text: &mut Text) -> Option<Self> {
        let value = |digit: &u8| u32::from(digit - b'0');
        let number;
        (number, text.0) = match text.0 {
            [a @ b'1'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', rest @ ..] => {
                (100 * value(a) + 10 * value(b) + value(c), rest)
            }
            [a @ b'1'..=b'9', b @ b'0'..=b'9', rest @ ..] => (10 * value(a) + value(b), rest),
            [a @ b'0'..=b'9', rest @ ..] => (value(a), rest),
            _ => return None,
        };
        number.try_into().ok()
    }
}

macro_rules! names {
    ($($name:ty),*) => {$(
        impl Read for $name {
            fn read(text: &mut Text) -> Option<Self> {
                let word = str::from_utf8(text.word()?).ok()?;
                Self::deserialize(StrDeserializer::<Error>::new(word)).ok()
            }
        }
    )*};
}

names!(DropReason, IgnoreReason, Mark);

impl Read for SeqNo {
    #[inline]
    fn read(text: &mut Text) -> Option<Self> {
        u32::read(text).map(Self::new)
    }
}

impl Read for bool {
    #[inline]
    fn read(text: &mut Text) -> Option<Self> {
        match text.skip("false") {
            Some(_) => Some(false),
            None => text.skip("true").map(|_| true),
        }
    }
}

impl Read for Ipv4Addr {
    fn read(text: &mut Text) -> Option<Self> {
        let mut rest = Text(text.0);
        let (a, b) = (u8::read(rest.skip("\"")?)?, u8::read(rest.skip(".")?)?);
        let (c, d) = (u8::read(rest.skip(".")?)?, u8::read(rest.skip(".")?)?);
        text.0 = rest.skip("\"")?.0;
        Some(Self::new(a, b, c, d))
    }
}

impl<T: Read> Read for Option<T> {
    #[inline]
    fn read(text: &mut Text) -> Option<Self> {
        match text.skip("null") {
            Some(_) => Some(None),
            None => T::read(text).map(Some),
        }
    }
}

impl<T: Read> Read for Vec<T> {
    fn read(text: &mut Text) -> Option<Self> {
        if text.skip("[]").is_some() {
            return Some(Self::new());
        }
        let mut items = vec![T::read(text.skip("[")?)?];
        while let Some(text) = text.skip(",") {
            items.push(T::read(text)?);
        }
        text.skip("]").map(|_| items)
    }
}
