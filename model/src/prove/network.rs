//! The rule of proof: the invariants hold at the start, and whatever happens keeps them.
//!
//! An invariant speaks of all nodes and all casts so far. After a change it must hold for each way
//! to choose its parameters from the nodes involved, the new casts, and arbitrary others. Before the
//! change it is known for just those, so no quantifier over nodes reaches the solver.

mod theorems;

use rustc_hash::FxHashMap;

use super::encoder::{Encoder, Sym};
use super::obligation::{Case, Obligation, Plan, Shown, Use};
use super::term::{TRUE, Term};
use crate::error::Outcome;
use crate::lang::program::{Rule, Site};
use crate::lang::proof::{CAST, NODE, Role, WORLD};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::Type;

const MAX_OBLIGATIONS: usize = 100_000;

/// Something that happens, as far as the invariants can see it.
#[derive(Clone, Default)]
pub(super) struct Change {
    pub title: String,
    pub path: Vec<Site>,
    pub meets: Vec<usize>,
    /// The node that acts, before and after.
    pub actor: Option<(Sym, Sym)>,
    /// Nodes that are read and stay as they are. Any of them may be the actor, as it was before.
    pub bystanders: Vec<Sym>,
    /// The world afterwards, if that changes.
    pub world: Option<Sym>,
    /// Earlier casts that it rests on, each with the condition that there is one.
    pub heard: Vec<(Term, Sym)>,
    pub casts: Vec<Sym>,
    pub facts: Vec<Term>,
    pub shown: Vec<Shown>,
}

/// Something to prove of a change, besides the invariants.
pub(super) struct Goal {
    pub name: String,
    pub claim: String,
    pub holds: Term,
}

impl Goal {
    pub fn new(rule: &Rule, detail: &str, holds: Term) -> Self {
        let claim = format!("{} {}{detail}", rule.kind.word(), rule.name);
        Self {
            name: rule.name.clone(),
            claim,
            holds,
        }
    }
}

/// The nodes and casts that a goal speaks of, beyond those of the change itself.
#[derive(Default)]
struct Audience {
    /// None of them is the actor.
    nodes: Vec<Sym>,
    casts: Vec<Sym>,
}

pub(super) struct Network<'p> {
    pub encoder: Encoder<'p>,
    pub plan: Plan,
    /// An arbitrary node or cast for each place in an invariant's parameters.
    others: Vec<Sym>,
    earlier: Vec<Sym>,
    /// The obligation for each claim and goal.
    obliged: FxHashMap<(String, Term), usize>,
}

pub(super) fn named(name: &str) -> Type {
    Type::Named(name.into())
}

/// Every way to take one item from each list.
fn choices<T: Clone>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.into_iter().fold(vec![Vec::new()], |starts, list| {
        let longer = |start: &Vec<T>| {
            list.iter()
                .map(|item| [&start[..], std::slice::from_ref(item)].concat())
                .collect::<Vec<_>>()
        };
        starts.iter().flat_map(longer).collect()
    })
}

impl<'p> Network<'p> {
    pub fn new(mut encoder: Encoder<'p>) -> Self {
        let most = |role| {
            let count = |rule: &Rule| {
                rule.params
                    .iter()
                    .filter(|(_, ty)| Role::of(ty) == role)
                    .count()
            };
            encoder
                .rules(RuleKind::Inductive)
                .map(count)
                .max()
                .unwrap_or(0)
        };
        let (nodes, casts) = (most(Role::Node), most(Role::Cast));
        let others = (0..nodes)
            .map(|_| encoder.unknown("other", &named(NODE)))
            .collect();
        let earlier = (0..casts)
            .map(|_| encoder.unknown("earlier", &named(CAST)))
            .collect();
        Self {
            encoder,
            plan: Plan::default(),
            others,
            earlier,
            obliged: FxHashMap::default(),
        }
    }

    /// The assumptions that hold at all times.
    pub fn assumptions(&self) -> Vec<&'p Rule> {
        self.encoder
            .rules(RuleKind::Assume)
            .filter(|rule| rule.places.is_empty())
            .collect()
    }

    /// The invariants and theorems from which the rule of this name is proved.
    fn given(&self, name: &str) -> Vec<&'p Rule> {
        let rules = &self.encoder.program.rules;
        let is_given = |rule: &&Rule| {
            let mut users = rules
                .iter()
                .filter(|user| user.using.contains(&rule.name))
                .peekable();
            (rule.kind == RuleKind::Inductive && (rule.name == name || users.peek().is_none()))
                || users.any(|user| user.name == name)
        };
        rules.iter().filter(is_given).collect()
    }

    /// What the rules say of these nodes and casts.
    pub fn known(
        &mut self,
        rules: &[&'p Rule],
        nodes: &[Sym],
        casts: &[(Term, Sym)],
        world: Sym,
    ) -> Vec<Term> {
        let mut known = Vec::new();
        for rule in rules {
            let candidates = rule.params.iter().map(|(_, ty)| match Role::of(ty) {
                Role::Node => nodes.iter().map(|node| (TRUE, *node)).collect(),
                Role::Cast => casts.to_vec(),
                _ => vec![(TRUE, world)],
            });
            for choice in choices(candidates) {
                let (conditions, args): (Vec<_>, Vec<_>) = choice.into_iter().unzip();
                let holds = match rule.kind {
                    RuleKind::Assume => self.encoder.assumption(rule, &args),
                    _ => self.encoder.holds(&rule.body, &args),
                };
                let applies = self.encoder.applies(rule, &args);
                let exist = self
                    .encoder
                    .terms
                    .all(conditions.into_iter().chain([applies]));
                known.push(self.encoder.terms.implies(exist, holds));
            }
        }
        known
    }

    fn premises(&mut self, change: &Change, audience: &Audience, given: &[&'p Rule]) -> Term {
        let mut all = change.facts.clone();
        let (before, after) = change.actor.unzip();
        for node in &audience.nodes {
            let is_read = change.bystanders.contains(node);
            for distinct in before
                .iter()
                .chain(change.bystanders.iter().filter(|_| !is_read))
            {
                let same = self.encoder.equal(
                    self.encoder.field(*node, 0),
                    self.encoder.field(*distinct, 0),
                );
                all.push(self.encoder.terms.not(same));
            }
        }
        let certain = |casts: &[Sym]| casts.iter().map(|cast| (TRUE, *cast)).collect::<Vec<_>>();
        let casts = [change.heard.clone(), certain(&audience.casts)].concat();
        let nodes = [before.as_slice(), &change.bystanders, &audience.nodes].concat();
        let (world, assumptions) = (self.encoder.world, self.assumptions());
        all.extend(self.known(given, &nodes, &casts, world));
        all.extend(self.known(&assumptions, &nodes, &casts, world));
        let nodes = [after.as_slice(), &audience.nodes].concat();
        let casts = [casts, certain(&change.casts)].concat();
        all.extend(self.known(&assumptions, &nodes, &casts, change.world.unwrap_or(world)));
        self.encoder.terms.all(all)
    }

    /// Adds a case with its goals, and returns its number.
    pub fn case(
        &mut self,
        title: String,
        premises: Term,
        meets: Vec<usize>,
        goals: Vec<Goal>,
        shown: &[Shown],
    ) -> usize {
        self.plan.cases.push(Case {
            title,
            path: Vec::new(),
            premises,
            meets,
        });
        for goal in goals {
            self.oblige(premises, goal, shown.to_vec());
        }
        self.plan.cases.len() - 1
    }

    fn oblige(&mut self, premises: Term, goal: Goal, shown: Vec<Shown>) {
        if goal.holds == TRUE {
            return;
        }
        let Plan {
            cases, obligations, ..
        } = &mut self.plan;
        let index = *self
            .obliged
            .entry((goal.claim.clone(), goal.holds))
            .or_insert_with(|| {
                let denial = self.encoder.terms.not(goal.holds);
                obligations.push(Obligation {
                    name: goal.name,
                    claim: goal.claim,
                    denial,
                    uses: Vec::new(),
                });
                obligations.len() - 1
            });
        obligations[index].uses.push(Use {
            case: cases.len() - 1,
            premises,
            shown,
        });
    }

    fn shown(&self, change: &Change) -> Vec<Shown> {
        let mut shown = vec![Shown::new("the world", self.encoder.world, &named(WORLD))];
        shown.extend(
            change
                .actor
                .map(|(before, _)| Shown::new("the node before", before, &named(NODE))),
        );
        shown.extend(change.shown.iter().cloned());
        shown.extend(
            change
                .heard
                .iter()
                .map(|(_, cast)| Shown::new("cast earlier", *cast, &named(CAST))),
        );
        shown.extend(
            change
                .casts
                .iter()
                .map(|cast| Shown::new("cast now", *cast, &named(CAST))),
        );
        let changed = change.actor.filter(|(before, after)| before != after);
        shown.extend(changed.map(|(_, after)| Shown::new("the node after", after, &named(NODE))));
        shown.extend(
            change
                .world
                .map(|after| Shown::new("the world after", after, &named(WORLD))),
        );
        shown
    }

    /// Adds the obligations that a change keeps the invariants, and meets these other goals.
    pub fn keep(&mut self, change: Change, goals: Vec<Goal>) -> Outcome<()> {
        let (shown, invariants) = (
            self.shown(&change),
            Vec::from_iter(self.encoder.rules(RuleKind::Inductive)),
        );
        // There may be no cast yet, so only nodes can be asked to exist.
        let everyone = Audience {
            nodes: self.others.iter().take(1).copied().collect(),
            casts: Vec::new(),
        };
        let premises = self.premises(&change, &everyone, &invariants);
        let case = self.case(
            change.title.clone(),
            premises,
            change.meets.clone(),
            Vec::new(),
            &[],
        );
        self.plan.cases[case].path.clone_from(&change.path);
        for goal in goals {
            let premises = self.premises(&change, &Audience::default(), &self.given(&goal.name));
            self.oblige(premises, goal, shown.clone());
        }
        for rule in invariants {
            let (mut others, mut earlier) = (self.others.iter(), self.earlier.iter());
            // Each argument as it is afterwards, and as it was, if it was.
            let same = |value: &Sym| (*value, Some(*value));
            let candidates = rule.params.iter().map(|(_, ty)| match Role::of(ty) {
                Role::Node => {
                    let actor = change.actor.map(|(before, after)| (after, Some(before)));
                    actor
                        .into_iter()
                        .chain(change.bystanders.iter().chain(others.next()).map(same))
                        .collect()
                }
                Role::Cast => change
                    .casts
                    .iter()
                    .map(|cast| (*cast, None))
                    .chain(earlier.next().map(same))
                    .collect(),
                _ => vec![(
                    change.world.unwrap_or(self.encoder.world),
                    Some(self.encoder.world),
                )],
            });
            for choice in choices(candidates) {
                self.keep_for(rule, &choice, &change, shown.clone());
            }
            if self.plan.obligations.len() > MAX_OBLIGATIONS {
                let message = format!(
                    "the proof has more than {MAX_OBLIGATIONS} obligations; a `cut` may help"
                );
                return Err(rule.span.fault(message));
            }
        }
        self.encoder.status()
    }

    fn keep_for(
        &mut self,
        rule: &'p Rule,
        choice: &[(Sym, Option<Sym>)],
        change: &Change,
        mut shown: Vec<Shown>,
    ) {
        let args: Vec<_> = choice.iter().map(|(after, _)| *after).collect();
        let holds = self.encoder.holds(&rule.body, &args);
        let before: Option<Vec<_>> = choice.iter().map(|(_, before)| *before).collect();
        if holds == TRUE
            || before.is_some_and(|args| self.encoder.holds(&rule.body, &args) == holds)
        {
            return;
        }
        let (mut audience, mut roles) = (Audience::default(), Vec::new());
        for ((name, ty), (arg, before)) in rule.params.iter().zip(choice) {
            let role = match Role::of(ty) {
                Role::Node
                    if change
                        .actor
                        .is_some_and(|(actor, _)| Some(actor) == *before) =>
                {
                    "the node"
                }
                Role::Cast if before.is_none() => "cast now",
                Role::Node => {
                    audience.nodes.push(*arg);
                    shown.push(Shown::new(name, *arg, ty));
                    "another node"
                }
                Role::Cast => {
                    audience.casts.push(*arg);
                    shown.push(Shown::new(name, *arg, ty));
                    "cast earlier"
                }
                _ => continue,
            };
            roles.push(format!("{name}: {role}"));
        }
        let premises = self.premises(change, &audience, &self.given(&rule.name));
        self.oblige(
            premises,
            Goal::new(rule, &format!("({})", roles.join(", ")), holds),
            shown,
        );
    }
}
