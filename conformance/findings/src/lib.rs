//! What an audit found, as data, text and JSON. Traces, captures and the simulator all report in
//! these types, and every form of output is made from them.
//!
//! ```
//! use aodv_findings::{Place, Rule};
//!
//! let mut place = Place::new([10, 0, 0, 1].into(), "a.jsonl");
//! place.at = 7;
//! let finding = place.finding(Rule::MissingStep, "step 6 is missing");
//! assert_eq!(finding.headline(), "[missing_step] 10.0.0.1 step 7: step 6 is missing");
//! ```

mod collect;
mod coverage;
mod error;
mod evidence;
mod finding;
mod report;
mod rule;
mod skipped;
mod text;
mod unseen;
mod verdict;

pub use collect::{Cause, FindingList, Findings, MAX_FINDINGS};
pub use coverage::{Coverage, SpecLine, Taken};
pub use error::Error;
pub use evidence::{Difference, Evidence, Frame, Occurrence, Severity, StepEvidence, WireEvidence};
pub use finding::{Finding, Place};
pub use report::{Report, Totals};
pub use rule::Rule;
pub use skipped::Skipped;
pub use text::{counted, cut_short, json, seconds};
pub use unseen::Unseen;
pub use verdict::{Conclusion, Verdict};
