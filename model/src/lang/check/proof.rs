//! Checking the declarations of a proof.

use super::{Checker, FoldSite};
use crate::error::{Outcome, Span};
use crate::lang::program::{FoldArgument, Global, Names, Place, Program, Rule, Uses};
use crate::lang::proof::{CAST, GHOST, NODE, Role, WORLD};
use crate::lang::syntax::ast::{self, Decl, DeclForm, Name, RuleKind};
use crate::lang::types::{Fields, Type};

/// A rule is tried for every choice of its nodes and casts, so their number is an exponent.
const MAX_NODES_AND_CASTS: usize = 4;

/// The folds of each declaration, in written order.
type Folds<'a> = [(&'a str, Vec<FoldSite>)];

/// Adds `decl` to the program if it belongs to a proof, and returns what a rule uses.
pub(super) fn check(decl: &Decl, program: &mut Program, folds: &Folds) -> Outcome<Option<Uses>> {
    let name = &decl.name;
    match (&decl.form, program.names.values.get(&name.text)) {
        (DeclForm::Vary, Some(Global::Constant(id))) => program.varied.push(*id),
        (DeclForm::Vary, _) => {
            return Err(name
                .span
                .fault(format!("there is no constant `{}`", name.text)));
        }
        (DeclForm::Rule(written), _) => {
            let (rule, uses) = rule(name, written, &program.names, folds)?;
            program.rules.push(rule);
            return Ok(Some(uses));
        }
        _ => {}
    }
    Ok(None)
}

/// Refuses a `using` of anything but an invariant, or a theorem that can stand in for one. A theorem
/// uses no theorem, so none rests on itself.
pub(super) fn check_using(decl: &Decl, rules: &[Rule]) -> Outcome<()> {
    let DeclForm::Rule(user) = &decl.form else {
        return Ok(());
    };
    for name in &user.using {
        let problem = match rules.iter().find(|rule| rule.name == name.text) {
            Some(rule) if rule.kind == RuleKind::Inductive => continue,
            Some(rule) if rule.kind != RuleKind::Theorem => "is no `inductive` or `theorem`",
            Some(_) if user.kind == RuleKind::Theorem => "is a theorem, which another cannot use",
            Some(rule)
                if rule
                    .params
                    .iter()
                    .all(|(_, ty)| Role::of(ty) != Role::Plain) =>
            {
                continue;
            }
            Some(_) => "has a parameter that is no node, cast or world",
            None => "is no `inductive` or `theorem`",
        };
        return Err(name.span.fault(format!("`{}` {problem}", name.text)));
    }
    Ok(())
}

fn rule(name: &Name, written: &ast::Rule, names: &Names, folds: &Folds) -> Outcome<(Rule, Uses)> {
    let params = names.fields(&written.params)?;
    check_parts(name.span, written)?;
    check_roles(name.span, written, &params, names)?;
    let mut places = Vec::new();
    for (place, number) in &written.places {
        match (written.kind, number) {
            (RuleKind::Hint, _) => places.extend(hinted(place, number, &params, folds)?),
            (_, Some(number)) => return Err(number.span.fault("only a `hint` names a fold")),
            (kind, None) => places.push(resolve(kind, place, &params, names)?),
        }
    }
    let mut checker = Checker::new(names);
    checker.bind_all(&written.params, &params)?;
    let (body, found) = checker.expr(&written.body)?;
    let has_node = params.iter().any(|(_, ty)| Role::of(ty) == Role::Node);
    let wanted = match written.kind {
        RuleKind::Step if Role::of(&found) == Role::World || !has_node => {
            checker.declared(WORLD, name.span)?
        }
        RuleKind::Restart if names.ghost_type().is_none() => &Type::Bool,
        RuleKind::Step | RuleKind::Restart | RuleKind::Ghost => {
            names.ghost_type().ok_or_else(|| {
                name.span
                    .fault(format!("this needs `{NODE}` to have a field `{GHOST}`"))
            })?
        }
        _ => &Type::Bool,
    };
    if !found.fits(wanted) {
        return Err(body.span.fault(format!("expected {wanted}, found {found}")));
    }
    let condition = written
        .condition
        .as_ref()
        .map(|e| checker.expect(e, &Type::Bool));
    let rank = written.rank.as_ref().map(|e| checker.expr(e));
    let rule = Rule {
        kind: written.kind,
        name: name.text.clone(),
        span: name.span,
        text: written.text.clone(),
        params,
        places,
        body,
        condition: condition.transpose()?,
        rank: rank.transpose()?.map(|(rank, _)| rank),
        using: written.using.iter().map(|name| name.text.clone()).collect(),
    };
    Ok((rule, checker.uses))
}

/// Refuses an `at`, `if`, `by` or text that this kind of rule lacks or does not take.
fn check_parts(span: Span, rule: &ast::Rule) -> Outcome<()> {
    use RuleKind::*;
    let kind = rule.kind;
    let placed = matches!(kind, Ghost | Cut | Hint | Contract);
    let conditional = matches!(kind, Assume | Step | Restart | Theorem | Acyclic);
    let problem = if placed && rule.places.is_empty() {
        "needs `at`, and the places where it applies"
    } else if !placed && kind != Assume && !rule.places.is_empty() {
        "takes no `at`"
    } else if !conditional && rule.condition.is_some() {
        "takes no `if`"
    } else if kind == Acyclic && rule.rank.is_none() {
        "needs `by`, and a rank that rises along each edge"
    } else if kind != Acyclic && rule.rank.is_some() {
        "takes no `by`"
    } else if matches!(kind, Assume | Ghost | Contract) && !rule.using.is_empty() {
        "takes no `using`"
    } else if matches!(kind, Assume | Step | Restart) && rule.text.trim().is_empty() {
        "needs a text in quotes before `=`, which every run prints"
    } else {
        return Ok(());
    };
    Err(span.fault(format!("`{}` {problem}", kind.word())))
}

/// Refuses parameters that this kind of rule cannot be given.
fn check_roles(span: Span, rule: &ast::Rule, params: &Fields, names: &Names) -> Outcome<()> {
    use RuleKind::*;
    let count = |role| params.iter().filter(|(_, ty)| Role::of(ty) == role).count();
    let [nodes, worlds, casts, plain] =
        [Role::Node, Role::World, Role::Cast, Role::Plain].map(count);
    let types = |name| {
        let (_, fields) = names.record(name)?;
        Some(fields.iter().map(|(_, ty)| ty).collect::<Vec<_>>())
    };
    let is_node = |types: Vec<&Type>| types.first() == Some(&&Type::Ip);
    let is_cast = |types: Vec<&Type>| match types[..] {
        [Type::Ip, m] => Some(m) == names.types.get("MSG"),
        [Type::Ip, m, at] => Some(m) == names.types.get("MSG") && Role::of(at) == Role::World,
        _ => false,
    };
    let everywhere = rule.kind == Inductive || (rule.kind == Assume && rule.places.is_empty());
    let problem = match rule.kind {
        _ if nodes > 0 && !types(NODE).is_some_and(is_node) => {
            format!("needs `{NODE}` to be a record whose first field is an IP")
        }
        _ if casts > 0 && !types(CAST).is_some_and(is_cast) => {
            format!("needs `{CAST}` to be a record of an IP, a MSG and perhaps a {WORLD}")
        }
        _ if nodes + casts > MAX_NODES_AND_CASTS => {
            format!("takes at most {MAX_NODES_AND_CASTS} nodes and casts")
        }
        _ if worlds > 1 => format!("takes at most one {WORLD}"),
        _ if everywhere && plain > 0 => {
            format!("takes only {NODE}, {CAST} and {WORLD}; for any other value, `vary` a constant")
        }
        Assume | Ghost | Cut if !everywhere && nodes > 1 => {
            format!("takes at most one {NODE} here: the one that acts")
        }
        Ghost | Cut | Hint | Step | Restart | Acyclic if casts > 0 => format!("takes no {CAST}"),
        Restart if nodes == 0 => format!("needs the {NODE} that restarts"),
        Acyclic if nodes != 2 || plain > 0 => {
            format!("takes two of {NODE}, and perhaps the {WORLD}")
        }
        _ => return Ok(()),
    };
    Err(span.fault(format!("`{}` {problem}", rule.kind.word())))
}

/// Finds a place, and checks that it has what the rule's parameters ask for.
fn resolve(kind: RuleKind, name: &Name, params: &Fields, names: &Names) -> Outcome<Place> {
    let text = name.text.as_str();
    let fault = |message: String| Err(name.span.fault(message));
    let function = match names.values.get(text) {
        Some(Global::Function(id)) => Some(*id),
        _ => None,
    };
    let has = |role| params.iter().any(|(_, ty)| Role::of(ty) == role);
    let mut plain = params.iter().filter(|(_, ty)| Role::of(ty) == Role::Plain);
    let (place, given) = match (kind, names.process_ids.get(text), function) {
        (RuleKind::Contract, _, Some(id)) => {
            let signature = &names.functions[id];
            let mut given = signature.params.clone();
            given.push(("result".into(), signature.result.clone()));
            let is_simple =
                |(_, ty): &(String, Type)| matches!(ty, Type::Int | Type::Bool | Type::Ip);
            if !given.iter().chain(params).all(is_simple) {
                return fault("a contract is for a function of Int, Bool and IP alone".into());
            }
            (Place::Function(id), given)
        }
        (RuleKind::Contract, ..) => return fault(format!("there is no function `{text}`")),
        (_, Some(&id), _) => {
            if let Some((variable, ty)) = names.missing_variable(id)
                && (has(Role::Node) || kind == RuleKind::Cut)
            {
                return fault(format!(
                    "`{NODE}` has `{variable}: {ty}`, but `{text}` does not"
                ));
            }
            (Place::Process(id), names.processes[id].params.clone())
        }
        (RuleKind::Assume, ..) if text == "receive" => {
            return match plain.find(|(_, ty)| Some(ty) != names.types.get("MSG")) {
                Some((param, ty)) => {
                    fault(format!("`receive` gives a MSG, and no `{param}: {ty}`"))
                }
                None => Ok(Place::Receive),
            };
        }
        (RuleKind::Assume, ..) if text == "start" && !has(Role::Cast) => (Place::Start, Vec::new()),
        (RuleKind::Assume, _, Some(id)) if !has(Role::Node) && !has(Role::Cast) => {
            (Place::Function(id), names.functions[id].params.clone())
        }
        (RuleKind::Assume, ..) if function.is_some() || text == "start" => {
            return fault(format!(
                "`{text}` cannot give this rule its {NODE} or {CAST}"
            ));
        }
        _ => return fault(format!("there is no process `{text}`")),
    };
    match plain.find(|param| !given.contains(param)) {
        Some((param, ty)) => fault(format!("`{text}` has no parameter `{param}: {ty}`")),
        None => Ok(place),
    }
}

/// The folds that a hint is for. There may be none, since an `override` can take a fold away.
fn hinted(
    owner: &Name,
    number: &Option<Name>,
    params: &Fields,
    folds: &Folds,
) -> Outcome<Vec<Place>> {
    let mut owners = folds
        .iter()
        .filter(|(name, _)| *name == owner.text)
        .peekable();
    if owners.peek().is_none() {
        return Err(owner
            .span
            .fault(format!("there is no function or process `{}`", owner.text)));
    }
    let all = (1..).zip(owners.flat_map(|(_, folds)| folds));
    let chosen =
        all.filter(|(n, _): &(usize, _)| number.as_ref().is_none_or(|k| k.text == n.to_string()));
    let place = |(_, fold): (usize, &FoldSite)| {
        let Some(done) = &fold.done else {
            return Err(owner.span.fault("a hint is for a fold with just one `for`"));
        };
        let accumulator = fold.scope.last().map(|(_, ty)| ty);
        let argument = |(name, ty): &(String, Type)| match fold
            .scope
            .iter()
            .rposition(|(variable, _)| variable == name)
        {
            _ if Role::of(ty) == Role::World => Ok(FoldArgument::World),
            Some(slot) if fold.scope[slot].1.fits(ty) => Ok(FoldArgument::Variable(slot)),
            None if name == "start" && accumulator == Some(ty) => Ok(FoldArgument::Start),
            None if name == "done" && done.fits(ty) => Ok(FoldArgument::Done),
            _ => Err(owner.span.fault(format!(
                "the fold in `{}` has no `{name}: {ty}`",
                owner.text
            ))),
        };
        Ok(Place::Fold(
            fold.step,
            params.iter().map(argument).collect::<Outcome<_>>()?,
        ))
    };
    chosen.map(place).collect()
}
