use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_model::{Site, Spec};
use aodv_trace::Input;
use serde::{Serialize, Serializer};

/// How many findings, and how many warnings, a report lists. The rest are counted.
pub(crate) const MAX_FINDINGS: usize = 1000;

/// How many of its consequences a finding lists. The rest are counted.
const MAX_CONSEQUENCES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    Output,
    Route,
    EarlyTimer,
    MissedTimer,
    LateTimer,
    RefusedRoute,
    MissingStep,
    Order,
    Time,
    Interface,
    UnreadableLine,
    CutOff,
    NoStop,
    Parameters,
    Restart,
    UnsentMessage,
    Loop,
    RouteOrder,
    EntryDecreased,
    ReplyMismatch,
    PrefixMismatch,
    Overlap,
    Snapshot,
    LostSteps,
}

impl Rule {
    fn name(self) -> &'static str {
        match self {
            Self::Output => "output",
            Self::Route => "route",
            Self::EarlyTimer => "early_timer",
            Self::MissedTimer => "missed_timer",
            Self::LateTimer => "late_timer",
            Self::RefusedRoute => "refused_route",
            Self::MissingStep => "missing_step",
            Self::Order => "order",
            Self::Time => "time",
            Self::Interface => "interface",
            Self::UnreadableLine => "unreadable_line",
            Self::CutOff => "cut_off",
            Self::NoStop => "no_stop",
            Self::Parameters => "parameters",
            Self::Restart => "restart",
            Self::UnsentMessage => "unsent_message",
            Self::Loop => "loop",
            Self::RouteOrder => "route_order",
            Self::EntryDecreased => "entry_decreased",
            Self::ReplyMismatch => "reply_mismatch",
            Self::PrefixMismatch => "prefix_mismatch",
            Self::Overlap => "overlap",
            Self::Snapshot => "snapshot",
            Self::LostSteps => "lost_steps",
        }
    }
}

impl Serialize for Rule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// A step of a trace.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Place {
    pub(crate) node: Ipv4Addr,
    #[serde(serialize_with = "as_str")]
    pub(crate) file: Arc<str>,
    /// The step's `n`; 0 for a header.
    pub(crate) at: u64,
    /// Which of the node's runs, from 1.
    pub(crate) run: u64,
    pub(crate) line: Option<u64>,
    pub(crate) t_us: u64,
}

fn as_str<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(text)
}

impl Place {
    pub(crate) fn finding(&self, rule: Rule, message: impl Into<String>) -> Finding {
        Finding {
            rule,
            place: self.clone(),
            message: message.into(),
            input: None,
            differences: Vec::new(),
            spec: None,
            consequences: Vec::new(),
            consequence_count: 0,
        }
    }
}

/// A field whose value in the trace is not the model's. `None` is an absent item.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Difference {
    pub(crate) field: String,
    pub(crate) expected: Option<serde_json::Value>,
    pub(crate) actual: Option<serde_json::Value>,
}

/// A guard or an action of the specification.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct SpecLine {
    pub(crate) file: String,
    pub(crate) line: u64,
    pub(crate) process: String,
    pub(crate) citation: Option<String>,
    pub(crate) text: String,
}

impl SpecLine {
    pub(crate) fn new(spec: &Spec, site: Site) -> Self {
        let site = spec.site(site);
        Self {
            file: site.file.to_owned(),
            line: site.line as u64,
            process: site.process.to_owned(),
            citation: site.citation.map(str::to_owned),
            text: site.text.split_whitespace().collect::<Vec<_>>().join(" "),
        }
    }
}

/// One fault, or one warning. `Display` shows it as the text report does.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub(crate) rule: Rule,
    #[serde(flatten)]
    pub(crate) place: Place,
    pub(crate) message: String,
    pub(crate) input: Option<Input>,
    pub(crate) differences: Vec<Difference>,
    pub(crate) spec: Option<SpecLine>,
    pub(crate) consequences: Vec<String>,
    pub(crate) consequence_count: u64,
}

impl Finding {
    /// The rule's name, as `docs/audit.md` lists it.
    pub fn rule(&self) -> &str {
        self.rule.name()
    }

    /// The node whose trace shows it.
    pub fn node(&self) -> Ipv4Addr {
        self.place.node
    }

    /// The number of the step in its run; 0 for a header.
    pub fn at(&self) -> u64 {
        self.place.at
    }

    pub(crate) fn with_input(mut self, input: &Input) -> Self {
        self.input = Some(input.clone());
        self
    }
}

/// Names a finding, so that what follows from it can be filed under it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cause(u64);

/// The first findings, and a count of all.
#[derive(Debug, Default)]
pub(crate) struct Capped {
    pub(crate) listed: Vec<Finding>,
    pub(crate) count: u64,
    /// How many came before the first that is listed.
    drained: u64,
}

impl Capped {
    pub(crate) fn push(&mut self, finding: Finding) -> Cause {
        let cause = Cause(self.count);
        self.count += 1;
        if self.listed.len() < MAX_FINDINGS {
            self.listed.push(finding);
        }
        cause
    }

    /// Takes out the listed findings, to make room. Their later consequences are dropped.
    pub(crate) fn drain(&mut self) -> Vec<Finding> {
        self.drained = self.count;
        std::mem::take(&mut self.listed)
    }

    /// Files `finding` under `cause`, if there is one, and else by itself.
    pub(crate) fn push_under(&mut self, cause: Option<Cause>, finding: Finding) -> Cause {
        let Some(cause) = cause else {
            return self.push(finding);
        };
        let index = cause.0.checked_sub(self.drained);
        if let Some(root) = index.and_then(|i| self.listed.get_mut(usize::try_from(i).ok()?)) {
            root.consequence_count += 1;
            if root.consequences.len() < MAX_CONSEQUENCES {
                root.consequences.push(finding.headline());
            }
        }
        cause
    }
}

/// All that an audit has found so far.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) deviations: Capped,
    pub(crate) warnings: Capped,
}
