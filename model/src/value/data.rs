//! The fields of a tuple, record or constructor, behind one thin pointer.

use triomphe::{Arc, ThinArc};

use super::{Tag, Value};

#[derive(Clone)]
pub(crate) struct Data(ThinArc<Tag, Value>);

impl Data {
    #[inline]
    pub fn new(tag: Tag, fields: impl ExactSizeIterator<Item = Value>) -> Self {
        Self(ThinArc::from_header_and_iter(tag, fields))
    }

    #[inline]
    pub fn tag(&self) -> Tag {
        self.0.header.header
    }

    #[inline]
    pub fn fields(&self) -> &[Value] {
        &self.0.slice
    }

    /// Whether the two point to the same allocation.
    #[inline]
    pub fn same(&self, other: &Self) -> bool {
        self.0.as_ptr() == other.0.as_ptr()
    }

    /// Changes the fields in place, unless another value shares them.
    #[inline]
    pub fn edit_unshared<T>(&mut self, change: impl FnOnce(&mut [Value]) -> T) -> Option<T> {
        self.0
            .with_arc_mut(|data| Some(change(Arc::get_mut(data)?.slice_mut())))
    }

    /// Changes the fields, or a copy of them if they are shared.
    #[inline]
    pub fn edit<T>(&mut self, change: impl FnOnce(&mut [Value]) -> T) -> T {
        if ThinArc::strong_count(&self.0) > 1 {
            *self = self.copy();
        }
        self.edit_unshared(change)
            .expect("only this value has the fields")
    }

    #[inline(never)]
    fn copy(&self) -> Self {
        Self::new(self.tag(), self.fields().iter().cloned())
    }
}
