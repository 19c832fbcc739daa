//! Building and reading a specification's values by name, with the names resolved once.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::lang::types::Ctor;
use crate::value::{Repr, Tag, UNSET, Value};

/// A constructor of an enum, or a record.
#[derive(Clone, Debug)]
pub struct Constructor {
    tag: Tag,
    name: Arc<str>,
    /// In the caller's order, each with its index as declared.
    fields: Arc<[(String, usize)]>,
    /// The two orders are the same.
    as_declared: bool,
}

impl Constructor {
    pub(crate) fn new(tag: Tag, ctor: &Ctor) -> Self {
        let fields = ctor
            .fields
            .iter()
            .map(|(name, _)| name.clone())
            .zip(0..)
            .collect();
        Self {
            tag,
            name: ctor.name.as_str().into(),
            fields,
            as_declared: true,
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of its fields, in the order of [`Self::build`] and [`Self::read`].
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &str> {
        self.fields.iter().map(|(name, _)| name.as_str())
    }

    /// A field's index in [`Value::fields`], which is always the order of the declaration.
    pub fn field(&self, name: &str) -> Result<usize> {
        let found = self.fields.iter().find(|(field, _)| field == name);
        found
            .map(|(_, index)| *index)
            .ok_or_else(|| Error::new(format!("`{}` has no field `{name}`", self.name)))
    }

    /// This constructor with its fields in the given order. `names` must be exactly its fields.
    pub fn ordered(&self, names: &[&str]) -> Result<Self> {
        let fields = names
            .iter()
            .map(|name| Ok((name.to_string(), self.field(name)?)))
            .collect::<Result<Arc<[_]>>>()?;
        if let Some(extra) = self.fields().find(|field| !names.contains(field)) {
            return Err(Error::new(format!(
                "`{}` has a field `{extra}` that this program does not know",
                self.name
            )));
        } else if fields.len() != self.fields.len() {
            return Err(Error::new(format!(
                "a field of `{}` is listed twice",
                self.name
            )));
        }
        Ok(Self {
            as_declared: fields.is_sorted_by_key(|(_, index)| *index),
            fields,
            ..self.clone()
        })
    }

    /// A value from its fields. Their number and types are the caller's to get right: a wrong one
    /// may surface only as an evaluation error. [`Self::ordered`] checks the number.
    pub fn build(&self, fields: impl IntoIterator<Item = Value>) -> Value {
        let mut fields = fields.into_iter();
        if !self.as_declared {
            return self.reordered(&mut fields);
        }
        #[expect(
            clippy::unnecessary_lazy_evaluations,
            reason = "dropping the filler is a call"
        )]
        let next = |_| fields.next().unwrap_or_else(|| UNSET);
        Value::data(self.tag, (0..self.fields.len()).map(next))
    }

    fn reordered(&self, fields: &mut dyn Iterator<Item = Value>) -> Value {
        let mut value = Value::data(self.tag, self.fields.iter().map(|_| UNSET));
        if let Repr::Data(data) = &mut value.0 {
            data.edit(|slots| {
                for ((_, index), field) in self.fields.iter().zip(fields) {
                    slots[*index].assign(field);
                }
            });
        }
        value
    }

    /// Whether this constructor made `value`.
    #[inline]
    pub fn matches(&self, value: &Value) -> bool {
        value.tag() == Some(self.tag)
    }

    /// The field at `position` of [`Self::fields`], if this constructor made `value`.
    #[inline]
    pub fn read<'v>(&self, value: &'v Value, position: usize) -> Option<&'v Value> {
        value
            .fields()
            .get(self.fields.get(position)?.1)
            .filter(|_| self.matches(value))
    }
}
