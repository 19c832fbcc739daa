//! AWN, the process algebra for wireless networks, as a language that runs, with AODV written in it.
//!
//! [`Spec`] loads and checks a specification, and runs one of its processes message by message.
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

mod algebra;
mod check;
mod code;
mod compile;
mod constructor;
mod error;
mod eval;
mod explore;
mod handler;
mod network;
mod outline;
mod play;
mod program;
mod replay;
mod scenario;
mod sequential;
mod spec;
mod study;
mod syntax;
mod types;
mod value;

pub use algebra::{Lts, Semantics};
pub use constructor::Constructor;
pub use error::{Error, Location, Result};
pub use explore::{Finding, Limit, Options, Progress, Report, Trace, Verdict};
pub use handler::Event;
pub use outline::Outline;
pub use play::Run;
pub use program::Site;
pub use replay::SiteInfo;
pub use scenario::Scenario;
pub use sequential::{Action, Process};
pub use spec::{Function, Spec};
pub use study::{Class, Score};
pub use value::{Ip, Value};
