//! Everything that can change a network: its start, each path of a node, and the declared steps.
//!
//! A path leads from one cut point to the next. Those are the processes that wait in a `receive`, the
//! first process, and the ones that a `cut` names. Each starts from any state that the invariants and
//! its cuts allow.

mod cuts;
mod messages;
mod steps;

use super::encoder::{Mode, Scope, Sym, deeper};
use super::network::{Change, Goal, Network, named};
use super::obligation::Shown;
use super::term::FALSE;
use crate::error::{Outcome, Span};
use crate::lang::program::{Parallel, Place, Program, Rule, Site, Start, TermKind};
use crate::lang::proof::{NODE, Role};
use crate::lang::syntax::ast::{Output, RuleKind};
use crate::lang::types::{Fields, Type};
use crate::value::Tag;

const MAX_PATHS: usize = 20_000;

struct Paths<'n, 'p> {
    network: &'n mut Network<'p>,
    program: &'p Program,
    first: &'p Start,
    /// The constructor and fields of `NODE`.
    layout: (Tag, &'p Fields),
    /// The node as any path finds it.
    actor: Sym,
    /// The cut points that some path leads to.
    cuts: Vec<usize>,
}

#[derive(Clone)]
struct Path<'p> {
    change: Change,
    scope: Scope<'p>,
    /// The node as the latest process that had its variables saw it.
    node: Sym,
    calls: Vec<usize>,
    /// Whether it has done more than test guards.
    has_acted: bool,
}

pub(super) fn follow_all(network: &mut Network) -> Outcome<()> {
    let program = network.encoder.program;
    let Some(invariant) = network.encoder.rules(RuleKind::Inductive).next() else {
        return Ok(());
    };
    let layout = program
        .names
        .record(NODE)
        .filter(|(_, fields)| matches!(fields.first(), Some((_, Type::Ip))));
    let (Some(node), Some(layout)) = (&program.node, layout) else {
        let message = format!(
            "this needs a `node` declaration, and a record `{NODE}` whose first field is an IP"
        );
        return Err(invariant.span.fault(message));
    };
    let mut row = Vec::new();
    list(node, &mut row);
    let Some(index) = row
        .iter()
        .position(|start| program.names.missing_variable(start.process).is_none())
    else {
        return Err(invariant.span.fault(format!(
            "no process of `node` has the variables of `{NODE}`"
        )));
    };
    let first = row.remove(index);
    let name = |start: &Start| &program.names.processes[start.process].name;
    let assumptions = &mut network.plan.assumptions;
    assumptions.push("No two nodes have the same address.".into());
    assumptions.push(
        "A node's step, from one `receive` to the next, takes no time and is no error.".into(),
    );
    assumptions.extend(row.iter().map(|other| {
        format!(
            "{} casts nothing, and gives {} only what the assumptions allow.",
            name(other),
            name(first)
        )
    }));
    let actor = network.encoder.unknown("node", &named(NODE));
    let mut paths = Paths {
        network,
        program,
        first,
        layout,
        actor,
        cuts: vec![first.process],
    };
    paths.start()?;
    let mut next = 0;
    while let Some(&process) = paths.cuts.get(next) {
        paths.leave(process)?;
        next += 1;
    }
    let is_step = |rule: &&Rule| matches!(rule.kind, RuleKind::Step | RuleKind::Restart);
    program
        .rules
        .iter()
        .filter(is_step)
        .try_for_each(|rule| paths.step(rule))
}

fn list<'p>(parallel: &'p Parallel<Start>, row: &mut Vec<&'p Start>) {
    match parallel {
        Parallel::One(start) => row.push(start),
        Parallel::Feed(left, right) => {
            list(left, row);
            list(right, row);
        }
    }
}

impl<'p> Paths<'_, 'p> {
    fn name(&self, process: usize) -> &'p str {
        &self.program.names.processes[process].name
    }

    fn params(&self, process: usize) -> &'p Fields {
        &self.program.names.processes[process].params
    }

    /// Follows every path from a cut point.
    fn leave(&mut self, process: usize) -> Outcome<()> {
        let title = format!("a path from {}", self.name(process));
        let mut change = Change {
            meets: vec![self.network.plan.need(title.clone())],
            title,
            ..Change::default()
        };
        let args = self.arguments(process, self.actor, &mut change.shown);
        let mut scope = Scope::new(Mode::Run, args.clone());
        let conditions = self.conditions(process, &args, self.actor, self.network.encoder.world);
        scope.facts.extend(conditions.iter().map(|goal| goal.holds));
        let mut path = Path {
            change,
            scope,
            node: self.actor,
            calls: vec![process],
            has_acted: !self.rests_at(process),
        };
        // What was assumed at the call is still true, unless it read a ghost that has changed since.
        for rule in self
            .network
            .encoder
            .rules_at(RuleKind::Assume, Place::Process(process))
        {
            if !self.rests_at(process)
                && rule.params.iter().all(|(_, ty)| Role::of(ty) != Role::Node)
            {
                let args =
                    self.network
                        .encoder
                        .by_name(rule, self.params(process), &args, Sym::NEVER);
                self.assume(rule, args, self.name(process), &mut path);
            }
        }
        self.follow(self.program.processes[process].body, path)
    }

    fn follow(&mut self, site: Site, mut path: Path<'p>) -> Outcome<()> {
        let term = self.program.term(site);
        self.network.encoder.is_exhausted();
        self.network.encoder.status()?;
        if self.network.plan.cases.len() > MAX_PATHS {
            return Err(term.span.fault(format!(
                "there are more than {MAX_PATHS} paths; a `cut` may help"
            )));
        }
        path.scope.variables.truncate(term.scope.len());
        let (encoder, mut failure) = (&mut self.network.encoder, None);
        let then = match &term.kind {
            TermKind::Choice(branches) => return self.choose(branches, site, path),
            TermKind::Guard(..) => return self.choose(&[site], site, path),
            TermKind::Call(callee, args) => {
                let args = encoder.eval_all(args, &mut path.scope);
                path.change.path.push(site);
                self.check_hints(&mut path)?;
                return self.call(*callee, args, term.span, path);
            }
            TermKind::Assign(slot, value, then) => {
                let value = encoder.eval(value, &mut path.scope);
                path.scope.set(*slot, value);
                then
            }
            TermKind::Receive(slot, then) => {
                self.receive(*slot, term.span, &mut path)?;
                then
            }
            TermKind::Output(output, args, then) => {
                let args = encoder.eval_all(args, &mut path.scope);
                if matches!(output, Output::Broadcast | Output::Groupcast) {
                    self.cast(&args, &mut path);
                }
                then
            }
            // A unicast that seems to fail may still have arrived.
            TermKind::Unicast(args, sent, failed) => {
                let args = encoder.eval_all(args, &mut path.scope);
                self.cast(&args, &mut path);
                failure = Some(*failed);
                sent
            }
        };
        path.has_acted = true;
        path.change.path.push(site);
        self.check_hints(&mut path)?;
        let failure = failure.map(|failed| (failed, path.clone()));
        deeper(|| self.follow(*then, path))?;
        failure.map_or(Ok(()), |(failed, path)| {
            deeper(|| self.follow(failed, path))
        })
    }

    fn choose(&mut self, branches: &[Site], choice: Site, path: Path<'p>) -> Outcome<()> {
        // That no guard holds, with what else is then known.
        let (mut blocked, mut can_block) = (path.clone(), true);
        for &site in branches {
            let encoder = &mut self.network.encoder;
            let TermKind::Guard(clauses, then) = &self.program.term(site).kind else {
                can_block = false;
                deeper(|| self.follow(site, path.clone()))?;
                continue;
            };
            let mut taken = if clauses.is_empty() {
                blocked.clone()
            } else {
                path.clone()
            };
            let holds = encoder.solution(clauses, &mut taken.scope);
            taken.scope.facts.push(holds);
            let holds = encoder.solvable(clauses, &mut blocked.scope);
            blocked.scope.facts.push(encoder.terms.not(holds));
            taken.change.path.push(site);
            self.check_hints(&mut taken)?;
            self.check_hints(&mut blocked)?;
            if self
                .network
                .encoder
                .terms
                .all(taken.scope.facts.iter().copied())
                != FALSE
            {
                deeper(|| self.follow(*then, taken))?;
            }
        }
        // A node that can go no further stays in the network as it is.
        if can_block
            && self
                .network
                .encoder
                .terms
                .all(blocked.scope.facts.iter().copied())
                != FALSE
        {
            blocked.node = self.with_variables(
                path.node,
                &self.program.term(choice).scope,
                &path.scope.variables,
            );
            if blocked.node != self.actor || !blocked.change.casts.is_empty() || branches.is_empty()
            {
                blocked.change.title += ", on which the node then stops";
                return self.finish(blocked, Vec::new());
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        process: usize,
        args: Vec<Sym>,
        at: Span,
        mut path: Path<'p>,
    ) -> Outcome<()> {
        let (name, params) = (self.name(process), self.params(process));
        path.node = self.with_variables(path.node, params, &args);
        for rule in self
            .network
            .encoder
            .rules_at(RuleKind::Assume, Place::Process(process))
        {
            let args = self.network.encoder.by_name(rule, params, &args, path.node);
            self.assume(rule, args, name, &mut path);
        }
        for rule in self
            .network
            .encoder
            .rules_at(RuleKind::Ghost, Place::Process(process))
        {
            let encoder = &mut self.network.encoder;
            let (ghost, defined) =
                encoder.claim(&rule.body, &encoder.by_name(rule, params, &args, path.node));
            let changed = self.with_ghost(path.node, ghost);
            path.node = self.network.encoder.choose(defined, changed, path.node);
        }
        if !self.is_cut(process) {
            if path.calls.contains(&process) {
                return Err(at.fault(format!(
                    "`{name}` gets back to itself without a `receive`; name it in a `cut`"
                )));
            }
            path.calls.push(process);
            path.scope.variables = args;
            return deeper(|| self.follow(self.program.processes[process].body, path));
        }
        if let Some((variable, ty)) = self.program.names.missing_variable(process) {
            return Err(at.fault(format!(
                "a node waits at `{name}`, which lacks the `{variable}: {ty}` of `{NODE}`"
            )));
        }
        if !self.cuts.contains(&process) {
            self.cuts.push(process);
        }
        let goals = self.conditions(process, &args, path.node, self.network.encoder.world);
        self.finish(path, goals)
    }

    fn finish(&mut self, path: Path<'p>, goals: Vec<Goal>) -> Outcome<()> {
        let change = Change {
            actor: Some((self.actor, path.node)),
            facts: path.scope.facts,
            ..path.change
        };
        self.network.keep(change, goals)
    }

    /// Adds the obligations of the folds that the path has just evaluated.
    fn check_hints(&mut self, path: &mut Path<'p>) -> Outcome<()> {
        for check in std::mem::take(&mut path.scope.checks) {
            let source = &self.program.sources[check.at.file as usize];
            let fold = format!(
                "the fold at {}:{}",
                source.name,
                source.place(check.at.start as usize).0
            );
            let mut change = Change {
                actor: Some((self.actor, self.actor)),
                facts: vec![check.given],
                casts: Vec::new(),
                meets: Vec::new(),
                ..path.change.clone()
            };
            change
                .shown
                .push(Shown::new("the accumulator", check.before, check.ty));
            change.shown.extend(
                check
                    .after
                    .map(|after| Shown::new("the next accumulator", after, check.ty)),
            );
            let when = if check.after.is_some() {
                "after a step"
            } else {
                "at the start"
            };
            self.network.keep(
                change,
                vec![Goal::new(
                    check.hint,
                    &format!(" {when} of {fold}"),
                    check.goal,
                )],
            )?;
        }
        Ok(())
    }
}
