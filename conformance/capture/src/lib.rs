//! Audits anyone's AODV from packet captures and simulators' traces. `docs/research/captures.md` describes the rules.
//!
//! `read` turns captures into packets, `survey` and `timeline` put them on one clock, and `steps` gives
//! each to the node that sent it. `simulated` does all that for the traces of NS-2 and ns-3. Through
//! `feed`, `judge` runs `model/spec/rfc.awn` on them, and `collector` groups what that finds. Given the
//! daemon's traces too, `cross_check` compares them with the frames.
//!
//! ```
//! use aodv_capture::{Audit, Flags, Inputs};
//!
//! let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/capture/ns3");
//! let inputs = Inputs::sort(&[folder.into()])?;
//! let report = Audit::prepare(&inputs, &Flags::default(), None)?.run(None, &mut ())?;
//! assert!(report.steps() > 0);
//! println!("{report}");
//! # Ok::<(), aodv_findings::Error>(())
//! ```

mod audit;
mod collector;
mod cross_check;
mod decode;
mod feed;
mod flags;
mod hearsay;
mod inputs;
mod judge;
mod limits;
mod observer;
mod outcome;
mod read;
mod report;
mod rules;
mod set;
mod simulated;
mod steps;
mod survey;
mod text;
mod timeline;

pub use audit::Audit;
pub use decode::decode;
pub use flags::Flags;
pub use inputs::Inputs;
pub use observer::{InferredRoute, Observer, Transmission};
pub use read::{Arp, Envelope};
pub use report::Report;
pub use set::{CaptureFile, CaptureSet, Sighting};
