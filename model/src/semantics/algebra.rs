//! The algebra itself: the transition system of any process or network term, unreduced.
//!
//! `parallel` and `rules` follow the paper's tables rule by rule, for clarity and not for speed.
//! Tests hold the explorer to them. [`Spec::lts`] is the entry point.

mod lts;
mod parallel;
mod rules;

use crate::error::{Outcome, Result, Source};
use crate::lang::check::Checker;
use crate::lang::syntax::{self, ast, with_deep_stack};
use crate::lang::types::{Kind, Type};
use crate::spec::Spec;
use crate::value::{Ip, Value};
use crate::vm::eval::{Machine, ill_typed};
pub use lts::Lts;
use rules::{Ips, Label, Partial, Rules, System};

/// Makes the paper's rules finite, and chooses among its optional ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Semantics {
    /// The messages that the outside may send.
    pub messages: Vec<Value>,
    /// The addresses between which links may connect and disconnect.
    pub mobile: Vec<Ip>,
    /// Whether a link changes in both directions at once.
    pub symmetric: bool,
    /// Whether a node that is not listening misses a message instead of blocking its sender.
    pub non_blocking: bool,
    /// A term with more states is an error.
    pub max_states: usize,
}

impl Default for Semantics {
    fn default() -> Self {
        Self {
            messages: Vec::new(),
            mobile: Vec::new(),
            symmetric: true,
            non_blocking: false,
            max_states: 100_000,
        }
    }
}

impl Spec {
    /// The transition system of a term: a process `P(1) << Q()`, a partial network
    /// `'a' : P(1) : {'b'} || 'b' : Q() : {}`, or a complete one, in `[` and `]`.
    pub fn lts(&self, term: &str, semantics: &Semantics) -> Result<Lts> {
        let source = Source::new("term", term)?;
        let start = self.run_with_source(&source, |file, machine| {
            machine.system(&syntax::system(file, &source.text, 0..source.text.len())?)
        })?;
        let message_type = self
            .program
            .names
            .types
            .get("MSG")
            .cloned()
            .unwrap_or_default();
        semantics
            .messages
            .iter()
            .try_for_each(|message| self.check_type("a message", &message_type, message))?;
        let (newpkt, mobile) = (self.constructor("newpkt").ok(), &semantics.mobile);
        let rules = Rules {
            messages: &semantics.messages,
            is_newpkt: &|message| {
                newpkt
                    .as_ref()
                    .is_some_and(|newpkt| newpkt.matches(message))
            },
            pairs: mobile
                .iter()
                .flat_map(|a| {
                    mobile
                        .iter()
                        .filter(move |b| a != *b)
                        .map(move |b| (*a, *b))
                })
                .collect(),
            symmetric: semantics.symmetric,
            non_blocking: semantics.non_blocking,
        };
        with_deep_stack(|| {
            Lts::build(start, semantics.max_states, |system| {
                let steps = self.run(|machine| rules.steps(machine, system))?;
                Ok(steps
                    .into_iter()
                    .map(|(label, next)| (self.label(&label), next))
                    .collect())
            })
        })
    }

    fn label(&self, label: &Label) -> String {
        let set = |ips: &Ips| self.brief(&Value::set(ips.iter().map(|ip| Value::from(*ip))));
        let value = |value| self.brief(value);
        match label {
            Label::Tau => "tau".to_owned(),
            Label::Broadcast(m) => format!("broadcast({})", value(m)),
            Label::Groupcast(group, m) => format!("groupcast({}, {})", set(group), value(m)),
            Label::Unicast(dip, m) => format!("unicast({dip}, {})", value(m)),
            Label::NoUnicast(dip) => format!("not unicast({dip})"),
            Label::Send(m) => format!("send({})", value(m)),
            Label::Deliver(data) => format!("deliver({})", value(data)),
            Label::Receive(m) => format!("receive({})", value(m)),
            Label::Cast(range, m) => format!("{}:*cast({})", set(range), value(m)),
            Label::Arrive(heard, missed, m) => {
                format!("{} not {}:arrive({})", set(heard), set(missed), value(m))
            }
            Label::NodeDeliver(ip, data) => format!("{ip}:deliver({})", value(data)),
            Label::NewPkt(ip, m) => format!("{ip}:{}", value(m)),
            Label::Connect(up, a, b) => {
                format!("{}connect({a}, {b})", if *up { "" } else { "dis" })
            }
        }
    }
}

impl Machine<'_> {
    fn system(&mut self, system: &ast::System) -> Outcome<System> {
        Ok(match system {
            ast::System::Process(p) => System::Process(self.launch_written(p)?),
            ast::System::Partial(m) => System::Partial(self.partial(m)?),
            ast::System::Complete(m) => System::Complete(self.partial(m)?),
        })
    }

    fn partial(&mut self, net: &ast::Partial) -> Outcome<Partial> {
        Ok(match net {
            ast::Partial::Beside(left, right) => {
                Partial::Beside(self.partial(left)?.into(), self.partial(right)?.into())
            }
            ast::Partial::Node(ip, p, range) => {
                let address = Checker::new(&self.program.names).body(ip, Some(&Type::Ip))?;
                let address = self.run(&address, &[])?.as_ip();
                let ip = address.ok_or_else(|| ill_typed(ip.span))?;
                let range = self.run(
                    &Checker::new(&self.program.names)
                        .body(range, Some(&Kind::Set.of([Type::Ip])))?,
                    &[],
                )?;
                Partial::Node(
                    ip,
                    self.launch_written(p)?,
                    range.elements().filter_map(Value::as_ip).collect(),
                )
            }
        })
    }
}
