//! The types of the data language.

use std::fmt;
use std::sync::Arc;

use crate::value::{NONE, Repr, SOME, TUPLE, Value};

/// Values are as deep as their types, and are compared, hashed and freed by recursion.
pub(crate) const MAX_TYPE_DEPTH: usize = 64;
const MAX_TYPE_PARTS: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Type {
    /// The element type of an empty collection or of `none`. It fits every type.
    #[default]
    Never,
    Int,
    Bool,
    Ip,
    /// An enum or record.
    Named(Arc<str>),
    Of(Kind, Arc<[Type]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Tuple,
    Option,
    Set,
    Map,
    List,
}

/// Fields, parameters or variables, in order.
pub(crate) type Fields = Vec<(String, Type)>;

/// A constructor of an enum, or a record.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ctor {
    pub name: String,
    pub fields: Fields,
    pub of: Type,
}

impl Kind {
    pub fn of(self, args: impl IntoIterator<Item = Type>) -> Type {
        Type::Of(self, args.into_iter().collect())
    }
}

impl Type {
    /// The least type that both fit.
    pub fn join(&self, other: &Type) -> Option<Type> {
        match (self, other) {
            (Type::Never, only) | (only, Type::Never) => Some(only.clone()),
            (Type::Of(k, a), Type::Of(l, b)) if k == l && a.len() == b.len() => {
                let args = a.iter().zip(b.iter()).map(|(a, b)| a.join(b));
                Some(Type::Of(*k, args.collect::<Option<_>>()?))
            }
            _ => (self == other).then(|| self.clone()),
        }
    }

    pub fn fits(&self, wanted: &Type) -> bool {
        self.join(wanted).as_ref() == Some(wanted)
    }

    pub fn parts(&self) -> Option<(Kind, &[Type])> {
        if let Type::Of(kind, args) = self {
            Some((*kind, args))
        } else {
            None
        }
    }

    /// What `for` yields from a collection of this type.
    pub fn item(&self) -> Option<Type> {
        match self.parts()? {
            (Kind::Set | Kind::List, [element]) => Some(element.clone()),
            (Kind::Map, pair) => Some(Kind::Tuple.of(pair.iter().cloned())),
            _ => None,
        }
    }

    /// Whether this is small enough to walk. Sharing can double a type with each line of a file.
    pub fn is_bounded(&self) -> bool {
        fn walk(ty: &Type, depth: usize, parts: &mut usize) -> bool {
            *parts += 1;
            let args = ty.parts().map_or(&[][..], |(_, args)| args);
            depth <= MAX_TYPE_DEPTH
                && *parts <= MAX_TYPE_PARTS
                && args.iter().all(|arg| walk(arg, depth + 1, parts))
        }
        walk(self, 1, &mut 0)
    }

    /// Whether a value from outside has this type.
    pub fn admits(&self, value: &Value, ctors: &[Ctor]) -> bool {
        let all = |types: &mut dyn ExactSizeIterator<Item = &Type>| {
            types.len() == value.fields().len()
                && types.zip(value.fields()).all(|(ty, v)| ty.admits(v, ctors))
        };
        match (self, &value.0) {
            (Type::Int, _) => value.as_int().is_some(),
            (Type::Bool, _) => value.as_bool().is_some(),
            (Type::Ip, _) => value.as_ip().is_some(),
            (Type::Named(_), _) => value
                .tag()
                .and_then(|tag| ctors.get(tag))
                .is_some_and(|ctor| {
                    ctor.of == *self && all(&mut ctor.fields.iter().map(|(_, ty)| ty))
                }),
            (Type::Of(Kind::Option, _), Repr::Atom(NONE)) => true,
            (Type::Of(Kind::Option, args), Repr::Data(data)) if data.tag() == SOME => {
                all(&mut args.iter())
            }
            (Type::Of(Kind::Tuple, args), Repr::Data(data)) if data.tag() == TUPLE => {
                all(&mut args.iter())
            }
            (Type::Of(Kind::Set, args), Repr::Set(_))
            | (Type::Of(Kind::List, args), Repr::List(_)) => value
                .elements()
                .all(|element| args[0].admits(element, ctors)),
            (Type::Of(Kind::Map, args), Repr::Map(_)) => value
                .entries()
                .all(|(k, v)| args[0].admits(k, ctors) && args[1].admits(v, ctors)),
            _ => false,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Never => f.write_str("_"),
            Type::Int => f.write_str("Int"),
            Type::Bool => f.write_str("Bool"),
            Type::Ip => f.write_str("IP"),
            Type::Named(name) => f.write_str(name),
            Type::Of(kind, args) => {
                let args = args
                    .iter()
                    .map(Type::to_string)
                    .collect::<Vec<_>>()
                    .join(", ");
                match kind {
                    Kind::Tuple => write!(f, "({args})"),
                    _ => write!(f, "{kind:?}<{args}>"),
                }
            }
        }
    }
}
