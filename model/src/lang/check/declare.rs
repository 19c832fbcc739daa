//! The first pass: every declared name and its type.

use rustc_hash::FxHashMap;

use crate::error::{Fault, Outcome};
use crate::lang::program::{Global, Names, Signature};
use crate::lang::syntax::ast::{self, Decl, DeclForm, Name};
use crate::lang::types::{Ctor, Fields, Kind, MAX_TYPE_DEPTH, Type};
use crate::value::SOME;

const BUILTIN_TYPES: [&str; 7] = ["Int", "Bool", "IP", "Set", "Map", "List", "Option"];

/// The declarations in force: an `override` takes the place of what it overrides.
pub(super) fn in_force<'a>(decls: &'a [Decl], faults: &mut Vec<Fault>) -> Vec<&'a Decl> {
    let mut places = FxHashMap::default();
    let mut kept = Vec::new();
    for decl in decls {
        let space = match decl.form {
            DeclForm::Alias(_) | DeclForm::Enum(_) | DeclForm::Include => "type",
            DeclForm::Const(..) => "constant",
            DeclForm::Fun(..) => "function",
            DeclForm::Process(..) => "process",
            DeclForm::Node(..) => "declaration",
            DeclForm::Property(..) => "property",
            DeclForm::Vary => "`vary` of",
            DeclForm::Rule(_) => "part of the proof named",
        };
        let Name { text, span } = &decl.name;
        match (places.get(&(space, text)), decl.overrides) {
            (_, true) if space == "type" => faults.push(span.fault("a type cannot be overridden")),
            (Some(&place), true) => kept[place] = decl,
            (Some(_), false) => {
                faults.push(span.fault(format!("there is already a {space} `{text}`")));
            }
            (None, true) => {
                faults.push(span.fault(format!("no {space} `{text}` comes before this override")));
            }
            (None, false) => {
                places.insert((space, text), kept.len());
                kept.push(decl);
            }
        }
    }
    kept
}

pub(super) fn declare(decls: &[&Decl], faults: &mut Vec<Fault>) -> Outcome<Names> {
    let mut names = Names {
        ctors: vec![Ctor::default(); SOME + 1],
        ..Names::default()
    };
    let types = decls
        .iter()
        .filter(|decl| matches!(decl.form, DeclForm::Alias(_) | DeclForm::Enum(_)));
    let mut order = TypeOrder {
        decls: types
            .clone()
            .map(|decl| (decl.name.text.as_str(), *decl))
            .collect(),
        depths: FxHashMap::default(),
        open: Vec::new(),
    };
    for decl in types {
        if BUILTIN_TYPES.contains(&decl.name.text.as_str()) {
            return Err(decl
                .name
                .span
                .fault(format!("`{}` is a built-in type", decl.name.text)));
        }
        order.visit(&decl.name, &mut names)?;
    }
    faults.extend(
        decls
            .iter()
            .filter_map(|decl| names.declare_value(decl).err()),
    );
    Ok(names)
}

/// Declares each type after those it mentions, and refuses cycles.
struct TypeOrder<'a> {
    decls: FxHashMap<&'a str, &'a Decl>,
    depths: FxHashMap<&'a str, usize>,
    open: Vec<&'a str>,
}

impl<'a> TypeOrder<'a> {
    fn visit(&mut self, name: &'a Name, names: &mut Names) -> Outcome<usize> {
        let text = name.text.as_str();
        let too_deep = || {
            name.span.fault(format!(
                "this type is nested more than {MAX_TYPE_DEPTH} deep"
            ))
        };
        let Some(&decl) = self.decls.get(text) else {
            return Ok(0);
        };
        if let Some(&depth) = self.depths.get(text) {
            return Ok(depth);
        } else if self.open.contains(&text) {
            return Err(name
                .span
                .fault(format!("the type `{text}` contains itself")));
        } else if self.open.len() > MAX_TYPE_DEPTH {
            return Err(too_deep());
        }
        self.open.push(text);
        let mut depth = 0;
        let ty = match &decl.form {
            DeclForm::Alias(ty) => {
                depth = self.depth(ty, names)?;
                names.resolve(ty)?
            }
            DeclForm::Enum(ctors) => {
                for (_, ty) in ctors.iter().flat_map(|(_, fields)| fields) {
                    depth = depth.max(self.depth(ty, names)?);
                }
                Type::Named(text.into())
            }
            _ => Type::Never,
        };
        self.open.pop();
        names.types.insert(text.to_owned(), ty);
        self.depths.insert(text, depth);
        if depth > MAX_TYPE_DEPTH {
            Err(too_deep())
        } else {
            Ok(depth)
        }
    }

    fn depth(&mut self, ty: &'a ast::Type, names: &mut Names) -> Outcome<usize> {
        let mut depth = self.visit(&ty.name, names)?;
        for arg in &ty.args {
            depth = depth.max(self.depth(arg, names)?);
        }
        Ok(depth + 1)
    }
}

impl Names {
    fn declare_value(&mut self, decl: &Decl) -> Outcome<()> {
        let name = decl.name.text.clone();
        match &decl.form {
            DeclForm::Enum(ctors) => {
                for (ctor, fields) in ctors {
                    self.define(ctor, Global::Ctor(self.ctors.len()))?;
                    let (fields, of) = (self.fields(fields)?, self.types[&name].clone());
                    self.ctors.push(Ctor {
                        name: ctor.text.clone(),
                        fields,
                        of,
                    });
                }
            }
            DeclForm::Const(ty, _) => {
                self.define(&decl.name, Global::Constant(self.constants.len()))?;
                self.constants.push(Signature {
                    name,
                    params: Vec::new(),
                    result: self.resolve(ty)?,
                });
            }
            DeclForm::Fun(params, ty, _) => {
                self.define(&decl.name, Global::Function(self.functions.len()))?;
                self.functions.push(Signature {
                    name,
                    params: self.fields(params)?,
                    result: self.resolve(ty)?,
                });
            }
            DeclForm::Process(params, _) => {
                self.process_ids.insert(name.clone(), self.processes.len());
                self.processes.push(Signature {
                    name,
                    params: self.fields(params)?,
                    result: Type::Never,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn define(&mut self, name: &Name, global: Global) -> Outcome<()> {
        let built_in = matches!(name.text.as_str(), "none" | "some" | "_");
        if built_in || self.values.insert(name.text.clone(), global).is_some() {
            return Err(name
                .span
                .fault(format!("the name `{}` is already taken", name.text)));
        }
        Ok(())
    }

    pub(super) fn fields(&self, fields: &ast::Fields) -> Outcome<Fields> {
        let mut seen = rustc_hash::FxHashSet::default();
        let resolved = fields
            .iter()
            .map(|(name, ty)| match seen.insert(&name.text) {
                true => Ok((name.text.clone(), self.resolve(ty)?)),
                false => Err(name.span.fault(format!("`{}` is listed twice", name.text))),
            });
        resolved.collect()
    }

    pub(super) fn resolve(&self, ty: &ast::Type) -> Outcome<Type> {
        let Name { text, span } = &ty.name;
        let mut args = ty
            .args
            .iter()
            .map(|arg| self.resolve(arg))
            .collect::<Outcome<Vec<_>>>()?;
        let resolved = match (text.as_str(), args.len()) {
            ("Int", 0) => Type::Int,
            ("Bool", 0) => Type::Bool,
            ("IP", 0) => Type::Ip,
            ("Set", 1) => Kind::Set.of(args),
            ("List", 1) => Kind::List.of(args),
            ("Option", 1) => Kind::Option.of(args),
            ("Map", 2) => Kind::Map.of(args),
            ("", 0) => return Err(span.fault("a tuple has at least two parts")),
            ("", 1) => args.remove(0),
            ("", _) => Kind::Tuple.of(args),
            (name, 0) if self.types.contains_key(name) => self.types[name].clone(),
            (name, _) if BUILTIN_TYPES.contains(&name) || self.types.contains_key(name) => {
                return Err(span.fault(format!(
                    "`{name}` does not take {} type arguments",
                    args.len()
                )));
            }
            (name, _) => return Err(span.fault(format!("there is no type `{name}`"))),
        };
        if resolved.is_bounded() {
            Ok(resolved)
        } else {
            Err(span.fault("this type is too large or too deeply nested"))
        }
    }
}
