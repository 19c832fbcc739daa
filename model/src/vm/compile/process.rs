//! Compiling a deterministic process, from one site up to its calls and `receive`s.

use std::{mem, slice};

use super::{Compiler, Library};
use crate::lang::program::{Clause, Expr, Field, Op, Pattern, Site, Slot, TermKind};
use crate::lang::syntax::ast::Compare;
use crate::value::Tag;
use crate::vm::code::{ActionKind, Exit, Instruction, Label, Operand, Register, Routine};

/// Which events a run logs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    All,
    /// Only guards and outputs. Logging assignments would keep old values alive, and so force
    /// copies.
    Outline,
}

#[derive(Clone, Copy)]
struct Guard<'a> {
    site: Site,
    clauses: &'a [Clause],
    then: Site,
}

/// What follows a guard that was evaluated together with others.
struct Branch {
    label: Label,
    /// The variables that the guard binds.
    variables: Vec<Operand>,
    /// A register with a tuple of them, which is to be read instead.
    kept: Option<Register>,
}

struct Handler<'a> {
    compiler: Compiler<'a>,
    detail: Detail,
    /// The steps that lead to the term at hand.
    path: Vec<Site>,
    /// The guards among them that are not yet in the outline.
    pending: Vec<Site>,
}

pub(super) fn handler(library: &Library, site: Site, detail: Detail) -> Routine {
    let mut free = library.parameter_registers.len() as Register;
    let target = |(name, _): &(String, _)| {
        library
            .parameter_registers
            .get(name)
            .copied()
            .unwrap_or_else(|| {
                free += 1;
                free - 1
            })
    };
    let parameters = library
        .program
        .term(site)
        .scope
        .iter()
        .map(target)
        .collect();
    let compiler = Compiler::with_parameters(library, parameters, free);
    let mut handler = Handler {
        compiler,
        detail,
        path: Vec::new(),
        pending: Vec::new(),
    };
    handler.term(site);
    handler.compiler.finish(0)
}

impl Handler<'_> {
    fn term(&mut self, site: Site) {
        let term = self.compiler.program.term(site);
        let c = &mut self.compiler;
        match &term.kind {
            TermKind::Guard(..) => self.choice(site, slice::from_ref(&site)),
            TermKind::Choice(branches) if c.program.is_compilable(site) => {
                self.choice(site, branches)
            }
            TermKind::Choice(_) | TermKind::Receive(..) => {
                let variables = c.scope.clone().into_iter();
                // The machine moves each out of its register, so no two may share one.
                let variables = variables.map(|v| c.copy(v, term.span)).collect();
                self.leave(site, variables, false);
            }
            TermKind::Assign(slot, e, then) => {
                let mut value = c.value(e);
                // An alias of a field would keep the old record alive, and so prevent its update in
                // place.
                if let Operand::Field { .. } = value {
                    value = c.copy(value, e.span).into();
                }
                c.bind(*slot, value);
                let [nothing] = c.padded(&[]);
                self.log(site, ActionKind::Assign, [value, nothing]);
                self.then(*then);
            }
            TermKind::Output(output, args, then) => self.act(site, (*output).into(), args, *then),
            TermKind::Unicast(args, sent, _) => self.act(site, ActionKind::Unicast, args, *sent),
            TermKind::Call(callee, args) => self.call(site, *callee, args),
        }
    }

    fn then(&mut self, site: Site) {
        stacker::maybe_grow(256 << 10, 4 << 20, || self.term(site));
    }

    fn log(&mut self, site: Site, action_kind: ActionKind, values: [Operand; 2]) {
        self.path.push(site);
        match (self.detail, action_kind) {
            (Detail::Outline, ActionKind::Guard) => return self.pending.push(site),
            (Detail::Outline, ActionKind::Assign | ActionKind::Call) => return,
            _ if self.pending.is_empty() => {}
            _ => {
                let guards = mem::take(&mut self.pending);
                self.emit(Instruction::Passed(guards.into()), site);
            }
        }
        self.emit(Instruction::Log(site, action_kind, values), site);
    }

    fn emit(&mut self, instruction: Instruction, site: Site) {
        let span = self.compiler.program.term(site).span;
        self.compiler.emit(instruction, span);
    }

    fn act(&mut self, site: Site, action_kind: ActionKind, args: &[Expr], then: Site) {
        let values = self.compiler.padded(args);
        self.log(site, action_kind, values);
        self.then(then);
    }

    fn call(&mut self, site: Site, callee: usize, args: &[Expr]) {
        let c = &mut self.compiler;
        let (body, span) = (c.program.processes[callee].body, c.program.term(site).span);
        let parameters = &c.program.names.processes[callee].params;
        let parameter_registers: Box<[_]> = parameters
            .iter()
            .map(|(name, _)| c.library.parameter_registers[name])
            .collect();
        let arguments: Vec<_> = c.all(args);
        let mut moves: Vec<_> = parameter_registers.iter().copied().zip(arguments).collect();
        moves.retain(|&(target, argument)| argument != target.into());
        for index in 0..moves.len() {
            let (_, argument) = moves[index];
            // An earlier move would overwrite this argument's register, so save it first.
            if moves[..index]
                .iter()
                .any(|(target, _)| Some(*target) == argument.register())
            {
                moves[index].1 = c.copy(argument, span).into();
            }
        }
        for (target, argument) in moves {
            c.emit(Instruction::Move(target, argument), span);
        }
        let (nothing, direct) = (c.padded(&[]), c.program.is_compilable(body));
        self.log(site, ActionKind::Call, nothing);
        self.leave(body, parameter_registers, direct);
    }

    fn leave(&mut self, site: Site, variables: Box<[Register]>, direct: bool) {
        let [path, guards] = [&self.path, &self.pending].map(|sites| sites[..].into());
        let exit = Exit {
            site,
            variables,
            direct,
            path,
            guards,
        };
        self.emit(Instruction::Leave(exit.into()), site);
    }

    fn choice(&mut self, site: Site, branches: &[Site]) {
        let program = self.compiler.program;
        let guards = branches
            .iter()
            .filter_map(|&site| match &program.term(site).kind {
                TermKind::Guard(clauses, then) => Some(Guard {
                    site,
                    clauses,
                    then: *then,
                }),
                _ => None,
            });
        let (otherwise, guards): (Vec<_>, Vec<_>) = guards.partition(|g| g.clauses.is_empty());
        let outer = self.compiler.scope.clone();
        if cannot_overlap(&guards) {
            for &guard in &guards {
                let (next, free) = (self.compiler.label(), self.compiler.free);
                self.compiler.solve(guard.clauses, next);
                self.pass(guard, &outer);
                self.compiler.free = free;
                self.compiler.place(next);
            }
            return self.otherwise(site, &otherwise, &outer);
        }
        let branches = self.enable_all(site, &guards);
        self.otherwise(site, &otherwise, &outer);
        for (guard, branch) in guards.into_iter().zip(branches) {
            self.enter(guard.site, branch);
            self.pass(guard, &outer);
        }
    }

    /// Evaluates every guard, and jumps to the branch of the one that holds.
    fn enable_all(&mut self, site: Site, guards: &[Guard]) -> Vec<Branch> {
        let (start, first) = (self.compiler.routine.code.len(), self.compiler.free);
        self.emit(Instruction::Choose(first..first), site);
        let branches: Vec<_> = guards.iter().map(|guard| self.enable(guard)).collect();
        self.compiler.routine.code[start] = Instruction::Choose(first..self.compiler.free);
        let labels = branches.iter().map(|branch| branch.label).collect();
        self.emit(Instruction::Commit(labels), site);
        branches
    }

    fn enable(&mut self, guard: &Guard) -> Branch {
        let c = &mut self.compiler;
        let (known, span) = (c.scope.len(), c.program.term(guard.site).span);
        let (label, next) = (c.label(), c.label());
        let retry = c.solve(guard.clauses, next);
        let mut kept = None;
        if retry != next {
            // The search goes on, and overwrites this solution.
            let (solution, register) = (c.tuple_from(known, span), c.fresh());
            kept = Some((register, solution));
        }
        c.emit(Instruction::Enable(guard.site, kept, label), span);
        if kept.is_some() {
            c.emit(Instruction::Jump(retry), span);
        }
        c.place(next);
        let variables = c.scope.split_off(known);
        Branch {
            label,
            variables,
            kept: kept.map(|(register, _)| register),
        }
    }

    /// Begins the branch's code, with its guard's variables bound.
    fn enter(&mut self, site: Site, branch: Branch) {
        let c = &mut self.compiler;
        c.place(branch.label);
        for (index, mut variable) in branch.variables.into_iter().enumerate() {
            if let Some(kept) = branch.kept {
                variable = c.field(kept.into(), &Field::At(index), c.program.term(site).span);
            }
            c.scope.push(variable);
        }
    }

    fn otherwise(&mut self, choice: Site, otherwise: &[Guard], outer: &[Operand]) {
        match otherwise.first() {
            Some(&guard) => self.pass(guard, outer),
            None => self.emit(Instruction::Stuck, choice),
        }
    }

    /// Compiles the guard's branch, and returns to the state of its choice.
    fn pass(&mut self, guard: Guard, outer: &[Operand]) {
        let (steps, free) = (self.path.len(), self.compiler.free);
        let pending = self.pending.clone();
        self.act(guard.site, ActionKind::Guard, &[], guard.then);
        self.pending = pending;
        self.path.truncate(steps);
        (self.compiler.scope, self.compiler.free) = (outer.to_vec(), free);
    }
}

/// Whether the first solution found is sure to be the only one, so that the search may stop there.
fn cannot_overlap(guards: &[Guard]) -> bool {
    let searches = |clause| matches!(clause, &Clause::Each(..));
    if guards.iter().flat_map(|guard| guard.clauses).any(searches) {
        return false;
    }
    let cases: Option<Vec<_>> = guards.iter().map(|guard| case(&guard.clauses[0])).collect();
    let exclusive = |mut cases: Vec<(Slot, Tag)>| {
        cases.sort_unstable();
        cases.is_sorted_by(|a, b| a.0 == b.0 && a.1 < b.1)
    };
    guards.len() <= 1 || cases.is_some_and(exclusive)
}

/// The variable and the constructor, if the clause starts by matching the one against the other.
fn case(clause: &Clause) -> Option<(Slot, Tag)> {
    match clause {
        Clause::Match(
            Pattern::Data(tag, _),
            Expr {
                op: Op::Local(slot),
                ..
            },
        ) => Some((*slot, *tag)),
        Clause::Test(Expr {
            op: Op::Compare(Compare::Eq, parts),
            ..
        }) => match (&parts[0].op, &parts[1].op) {
            (Op::Local(slot), Op::Value(value)) => Some((*slot, value.tag()?)),
            _ => None,
        },
        _ => None,
    }
}
