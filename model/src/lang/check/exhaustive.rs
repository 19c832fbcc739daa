//! Finds a value that no arm of a `match` takes, after Maranget, "Warnings for pattern matching" (2007).

use crate::lang::program::{Arm, Names, Op, Pattern};
use crate::lang::types::{Kind, Type};
use crate::value::{NONE, Repr, SOME, TUPLE, Tag};

/// The search can take exponential time, so it gives up after looking at this many patterns.
const MAX_WORK: usize = 1_000_000;
const MAX_DEPTH: usize = 1000;

/// One way to build a value.
#[derive(Clone, Copy, PartialEq)]
enum Head {
    Bool(bool),
    Data(Tag),
}

/// The patterns that are left of an arm, the next last. `None` matches anything.
type Row<'a> = Vec<Option<&'a Pattern>>;

struct Search<'a> {
    names: &'a Names,
    work: usize,
}

/// A pattern for values that no arm takes. An arm with a condition may take none.
pub(super) fn missing_case(names: &Names, subject: &Type, arms: &[Arm]) -> Option<String> {
    let sure = arms.iter().filter(|arm| arm.condition.is_none());
    let rows = sure.map(|arm| vec![Some(&arm.pattern)]).collect();
    Search { names, work: 0 }
        .missing(rows, std::slice::from_ref(subject), 0)?
        .pop()
}

fn is_any(pattern: Option<&Pattern>) -> bool {
    matches!(pattern, None | Some(Pattern::Any | Pattern::Bind(_)))
}

fn head(pattern: Option<&Pattern>) -> Option<Head> {
    match pattern? {
        Pattern::Data(tag, _) => Some(Head::Data(*tag)),
        Pattern::Equal(e) => match &e.op {
            Op::Value(value) => match value.0 {
                Repr::False | Repr::True => value.as_bool().map(Head::Bool),
                _ => value.tag().map(Head::Data),
            },
            _ => None,
        },
        Pattern::Any | Pattern::Bind(_) => None,
    }
}

impl Search<'_> {
    /// Every way to build a value of a type, with the name and the types of its parts. None for the
    /// types that patterns cannot take apart.
    fn heads(&self, ty: &Type) -> Vec<(Head, String, Vec<Type>)> {
        let data =
            |tag, name: &str, parts: &[Type]| (Head::Data(tag), name.to_owned(), parts.to_vec());
        match (ty, ty.parts()) {
            (Type::Bool, _) => {
                Vec::from([false, true].map(|b| (Head::Bool(b), b.to_string(), vec![])))
            }
            (_, Some((Kind::Tuple, parts))) => vec![data(TUPLE, "", parts)],
            (_, Some((Kind::Option, parts))) => {
                vec![data(NONE, "none", &[]), data(SOME, "some", parts)]
            }
            (Type::Named(_), _) => {
                let own = self
                    .names
                    .ctors
                    .iter()
                    .enumerate()
                    .filter(|(_, ctor)| ctor.of == *ty);
                own.map(|(tag, ctor)| {
                    data(
                        tag,
                        &ctor.name,
                        &Vec::from_iter(ctor.fields.iter().map(|(_, ty)| ty.clone())),
                    )
                })
                .collect()
            }
            _ => Vec::new(),
        }
    }

    /// A pattern for each of `types`, such that no row matches them all.
    fn missing(&mut self, rows: Vec<Row<'_>>, types: &[Type], depth: usize) -> Option<Vec<String>> {
        self.work += 1 + rows.len() * types.len();
        let Some((ty, rest)) = types.split_last() else {
            return rows.is_empty().then(Vec::new);
        };
        if self.work > MAX_WORK || depth > MAX_DEPTH || *ty == Type::Never {
            return None;
        }
        let next = |row: &Row<'_>| head(row[rest.len()]);
        let heads = match rows.iter().any(|row| next(row).is_some()) {
            true => self.heads(ty),
            false => Vec::new(),
        };
        if heads.is_empty() {
            let open = rows.iter().filter(|row| is_any(row[rest.len()]));
            let open = open.map(|row| row[..rest.len()].to_vec()).collect();
            let mut found = self.missing(open, rest, depth + 1)?;
            found.push("_".to_owned());
            return Some(found);
        }
        heads.into_iter().find_map(|(head, name, parts)| {
            self.work += rows.len();
            let fitting = rows
                .iter()
                .filter(|row| is_any(row[rest.len()]) || next(row) == Some(head));
            let opened = fitting.map(|row| open(row, parts.len())).collect();
            let mut found = self.missing(opened, &[rest, &parts].concat(), depth + 1)?;
            let fields = found.split_off(rest.len());
            found.push(match fields.is_empty() {
                true => name,
                false => format!("{name}({})", fields.join(", ")),
            });
            Some(found)
        })
    }
}

/// Puts the patterns for its `count` parts in place of a row's next pattern.
fn open<'a>(row: &Row<'a>, count: usize) -> Row<'a> {
    let mut row = row.clone();
    let fields = match row.pop().flatten() {
        Some(Pattern::Data(_, fields)) => &fields[..],
        _ => &[],
    };
    row.extend((0..count).map(|at| {
        fields
            .iter()
            .find(|(index, _)| *index == at)
            .map(|(_, part)| part)
    }));
    row
}
