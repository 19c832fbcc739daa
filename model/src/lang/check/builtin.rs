//! The types of the built-in functions.

use super::Checker;
use super::expr::Typed;
use crate::error::{Outcome, Span};
use crate::lang::builtin::Builtin;
use crate::lang::program::Op;
use crate::lang::syntax::ast;
use crate::lang::types::{Kind, Type};

impl Checker<'_> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        args: &[ast::Expr],
        span: Span,
    ) -> Outcome<Typed> {
        let (args, types) = self.all(args)?;
        let Some(ty) = result(builtin, &types) else {
            let found = Kind::Tuple.of(types);
            let (name, takes) = builtin.description();
            return Err(span.fault(format!("`{name}` takes {takes}, not {found}")));
        };
        Ok((Op::Builtin(builtin, args), ty))
    }
}

fn result(builtin: Builtin, args: &[Type]) -> Option<Type> {
    use Builtin::*;
    use Kind::{List, Map, Set};
    let a = args.first()?;
    let (kind, inner) = a
        .parts()
        .map_or((None, &[][..]), |(kind, inner)| (Some(kind), inner));
    match (builtin, kind, &args[1..]) {
        (Size, Some(Set | Map | List), []) => Some(Type::Int),
        (Empty, Some(Set | Map | List), []) => Some(Type::Bool),
        (Insert, Some(Set), [x]) => a.join(&Set.of([x.clone()])),
        (Append, Some(List), [x]) => a.join(&List.of([x.clone()])),
        (Put, Some(Map), [k, v]) => a.join(&Map.of([k.clone(), v.clone()])),
        (Remove, Some(Set | Map), [x]) => inner[0].join(x).map(|_| a.clone()),
        (Get, Some(Map), [k]) => inner[0]
            .join(k)
            .map(|_| Kind::Option.of([inner[1].clone()])),
        (After, Some(Set | Map), [k]) => inner[0].join(k).map(|key| Kind::Option.of([key])),
        (First | Last, _, []) | (Head, Some(List), []) => a.item(),
        (Tail, Some(List), []) | (Take | Drop, Some(Set | Map | List), [Type::Int]) => {
            Some(a.clone())
        }
        (Concat, Some(List), [b]) | (Union, Some(Set | Map), [b]) | (Min | Max, _, [b]) => {
            a.join(b)
        }
        (Minus | Inter, Some(Set | Map), [b]) => {
            Set.of([inner[0].clone()]).join(b).map(|_| a.clone())
        }
        (Subset, Some(Set), [b]) => a.join(b).map(|_| Type::Bool),
        (Keys, Some(Map), []) => Some(Set.of([inner[0].clone()])),
        (The, Some(Kind::Option), []) => Some(inner[0].clone()),
        (Default, Some(Kind::Option), [x]) => inner[0].join(x),
        (IpNumber, _, []) if *a == Type::Ip => Some(Type::Int),
        (IpOf, _, []) if *a == Type::Int => Some(Type::Ip),
        (Range, _, [Type::Int]) if *a == Type::Int => Some(Set.of([Type::Int])),
        _ => None,
    }
}
