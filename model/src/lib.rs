//! AWN, the process algebra for wireless networks, as a language that runs, with AODV written in it.
//!
//! A specification is a text file of data types, functions and processes. Processes receive
//! messages, test and set their variables, and send to the nodes in radio range. `docs/research/awn.md`
//! describes the language. The Rust code knows nothing of AODV: the built-in specifications do.
//!
//! Everything starts from a [`Spec`], which is a parsed and type-checked specification.
//!
//! | To | Call | With |
//! |---|---|---|
//! | Load a specification | [`Spec::builtin`], [`Spec::load`], [`Spec::parse`] | An [`Error`] has a [`Location`] in the text; [`Result`] is the usual alias. [`Spec::warnings`] gives each [`Warning`] |
//! | Build and read its data | [`Spec::eval`], [`Spec::constructor`], [`Spec::call`] | Every datum is a [`Value`], and an address an [`Ip`]. A [`Constructor`] or [`Function`] is a name looked up once |
//! | Drive one process, message by message | [`Spec::start`], [`Spec::handle`], [`Spec::advance`] | A [`Process`] is its state. It logs each [`Event`], an [`Action`] at a [`Site`], or only an [`Outline`]. [`SiteInfo`] gives a site's file and line |
//! | Run a network once | [`Spec::play`] | A [`Scenario`] gives links and packets, and a [`Run`] the messages and final tables |
//! | Check properties on every run | [`Spec::explore`] | [`Options`] set each [`Limit`], and [`Progress`] tells how far it is. The [`Report`] has a [`Finding`] for each property: a [`Verdict`], and perhaps a [`Trace`] that shows it |
//! | Prove properties of every network | [`Spec::prove`] | [`ProofOptions`] choose a [`Solver`], and [`ProofProgress`] tells how far it is. The [`Proof`] has a [`ProofVerdict`], and each [`ProofFailure`] |
//! | Compare two terms of the algebra | [`Spec::lts`] | [`Semantics`] chooses the rules, and an [`Lts`] is the labelled transition system |
//! | Repeat the TACAS 2012 study of AODV | [`Spec::study`] | A [`Class`] of topologies gets a [`Score`] |
//!
//! This gives one process of a toy protocol a message, and sees it delivered:
//!
//! ```
//! use aodv_model::{Action, Ip, Spec, Value};
//!
//! let spec = Spec::builtin("toy.awn")?;
//! let b = Value::from(Ip::named("b").unwrap());
//! let mut process = spec.start("Y", &[b.clone()])?;
//! let message = spec.constructor("mg")?.build([Value::from(7), b]);
//! let mut log = Vec::new();
//! spec.handle(&mut process, message, &mut log)?;
//! assert!(log.iter().any(|event| event.action == Action::Deliver(Value::from(7))));
//! # Ok::<(), aodv_model::Error>(())
//! ```
//!
//! `cargo run -p aodv-model --example search` plays an AODV route discovery, and then searches
//! for a run that loses a packet.

// The stages, from the bottom: value, error, lang, vm, spec, semantics, explore, prove. Each
// imports only those before it. The last three add their own methods to `Spec`.
mod error;
mod explore;
mod lang;
mod prove;
mod semantics;
mod spec;
mod value;
mod vm;

pub use error::{Error, Location, Result, Warning};
pub use explore::run::Run;
pub use explore::scenario::Scenario;
pub use explore::search::{Finding, Limit, Options, Progress, Report, Trace, Verdict};
pub use explore::study::{Class, Score};
pub use lang::program::Site;
pub use prove::{Proof, ProofFailure, ProofOptions, ProofProgress, ProofVerdict, Solver};
pub use semantics::algebra::{Lts, Semantics};
pub use semantics::replay::SiteInfo;
pub use semantics::sequential::Process;
pub use spec::{Constructor, Function, Spec};
pub use value::{Ip, Value};
pub use vm::log::{Action, Event, Outline};
