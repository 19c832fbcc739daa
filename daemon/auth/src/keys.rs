//! The key file.

use std::fmt;

use hmac::{Hmac, KeyInit};
use sha2::Sha256;

const MIN_KEY_LEN: usize = 16;
const MAX_KEY_LEN: usize = 64;
/// Each key adds to the work that a forged message causes.
const MAX_KEYS: usize = 16;

/// The keys of a mesh. The first signs, and all verify. `Debug` shows none of them.
#[derive(Clone)]
pub struct Keys {
    pub(crate) signing: Hmac<Sha256>,
    pub(crate) others: Vec<Hmac<Sha256>>,
}

/// Why a key file was refused. No error quotes the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// It is in UTF-16.
    #[error("the file is in UTF-16; save it as UTF-8")]
    Utf16,
    /// This line is not a key.
    #[error("line {0} is not a key: it must be an even number of hex digits, and nothing else")]
    NotHex(usize),
    /// The key on this line is too short or too long.
    #[error(
        "line {0}: a key has from {min} to {max} hex digits",
        min = 2 * MIN_KEY_LEN,
        max = 2 * MAX_KEY_LEN
    )]
    Length(usize),
    /// It has no key.
    #[error("the file has no key")]
    Empty,
    /// It has too many.
    #[error("the file has more than {MAX_KEYS} keys")]
    TooMany,
}

impl Keys {
    /// Reads one key in hex from each line. `#` starts a comment, and blank lines are skipped.
    pub fn parse(file: &[u8]) -> Result<Self, KeyError> {
        let text = match file {
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, _, ..] => {
                return Err(KeyError::Utf16);
            }
            [0xef, 0xbb, 0xbf, text @ ..] | text => String::from_utf8_lossy(text),
        };
        let mut keys = Vec::new();
        for (line, number) in text.replace("\r\n", "\n").split(['\n', '\r']).zip(1..) {
            let digits = line.split('#').next().unwrap_or_default().trim();
            if digits.is_empty() {
                continue;
            }
            if keys.len() == MAX_KEYS {
                return Err(KeyError::TooMany);
            }
            keys.push(key(digits, number)?);
        }
        let mut keys = keys.into_iter();
        Ok(Self {
            signing: keys.next().ok_or(KeyError::Empty)?,
            others: keys.collect(),
        })
    }

    /// How many keys there are.
    pub fn count(&self) -> usize {
        1 + self.others.len()
    }
}

fn key(digits: &str, line: usize) -> Result<Hmac<Sha256>, KeyError> {
    let bytes = hex::decode(digits).map_err(|_| KeyError::NotHex(line))?;
    let fits = (MIN_KEY_LEN..=MAX_KEY_LEN).contains(&bytes.len());
    let key = Hmac::new_from_slice(&bytes).ok().filter(|_| fits);
    key.ok_or(KeyError::Length(line))
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Keys({})", self.count())
    }
}
