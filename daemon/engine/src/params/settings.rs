//! Parameters by name, as a user gives them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::{FLAGS, NUMBERS, ParamError, Params};

/// The parameters that a user gave. The others take their defaults, which may follow from these.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    numbers: BTreeMap<&'static str, u32>,
    flags: BTreeMap<&'static str, bool>,
}

impl Settings {
    /// The name of every parameter.
    pub fn keys() -> impl Iterator<Item = &'static str> {
        let numbers = NUMBERS.iter().map(|(key, _)| *key);
        numbers.chain(FLAGS.iter().copied())
    }

    /// Gives a parameter a value, in place of any earlier one.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), ParamError> {
        if let Some((key, range)) = NUMBERS.iter().find(|(known, _)| *known == key) {
            let number = value.parse().map_err(|_| out_of_range(key, value, range))?;
            self.numbers.insert(key, in_range(key, number, range)?);
        } else if let Some(key) = FLAGS.iter().find(|known| **known == key) {
            self.flags.insert(key, parse_flag(key, value)?);
        } else {
            return Err(ParamError::UnknownKey(key.to_owned()));
        }
        Ok(())
    }

    /// Whether a parameter has been given a value.
    pub fn has(&self, key: &str) -> bool {
        self.numbers.contains_key(key) || self.flags.contains_key(key)
    }

    /// Sets `max_rerr_dests`, which a host must fit to its MTU. `resolve` refuses 0.
    pub fn set_max_rerr_dests(&mut self, count: u8) {
        self.numbers.insert("max_rerr_dests", count.into());
    }

    /// Fills in the defaults, and checks the whole against the timer bounds.
    pub fn resolve(&self) -> Result<Params, ParamError> {
        let params = Params::derive(self)?;
        super::bounds::check(&params).map_err(ParamError::Bound)?;
        Ok(params)
    }

    pub(super) fn number(&self, key: &str, default: u64) -> u64 {
        self.numbers.get(key).map_or(default, |&given| given.into())
    }

    pub(super) fn flag(&self, key: &str, default: bool) -> bool {
        self.flags.get(key).copied().unwrap_or(default)
    }
}

pub(super) fn in_range<T: TryFrom<u32>>(
    key: &'static str,
    value: u64,
    range: &RangeInclusive<u32>,
) -> Result<T, ParamError> {
    u32::try_from(value)
        .ok()
        .filter(|value| range.contains(value))
        .and_then(|value| T::try_from(value).ok())
        .ok_or_else(|| out_of_range(key, &value.to_string(), range))
}

fn out_of_range(key: &'static str, value: &str, range: &RangeInclusive<u32>) -> ParamError {
    ParamError::BadValue {
        key,
        expected: format!("a whole number from {} to {}", range.start(), range.end()),
        value: value.to_owned(),
    }
}

fn parse_flag(key: &'static str, value: &str) -> Result<bool, ParamError> {
    match value {
        "true" | "on" | "yes" | "1" => Ok(true),
        "false" | "off" | "no" | "0" => Ok(false),
        _ => Err(ParamError::BadValue {
            key,
            expected: "true or false".to_owned(),
            value: value.to_owned(),
        }),
    }
}
