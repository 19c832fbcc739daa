//! A broken invariant, and how far the entries that show it can be trusted.

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Rule};

use crate::id::NodeId;

/// Why an entry may not be what the node held, or held at that moment.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Doubt {
    /// It comes from a step that is a finding.
    Fault(Cause),
    /// It was learnt from a message that this node's trace does not show.
    Unsent(NodeId),
    /// It is from a snapshot, which is read before the steps of other nodes that led up to it.
    Unplaced,
}

/// For how long a node held its entry, on its own clock.
#[derive(Clone, Copy)]
pub(crate) struct Tenure {
    pub(crate) node: Ipv4Addr,
    pub(crate) next_hop: Option<Ipv4Addr>,
    pub(crate) from_us: u64,
    /// `None` while it still does.
    pub(crate) until_us: Option<u64>,
}

pub(crate) struct Violation {
    pub(crate) rule: Rule,
    pub(crate) dest: Ipv4Addr,
    pub(crate) message: String,
    pub(crate) doubt: Option<Doubt>,
    /// If an entry is unplaced, the tenure of each. The violation is real only if they overlap.
    pub(crate) tenures: Vec<Tenure>,
}

impl Violation {
    /// A violation within one node's table, which needs no second clock.
    pub(super) fn local(rule: Rule, dest: Ipv4Addr, message: String, doubt: Option<Doubt>) -> Self {
        Self {
            rule,
            dest,
            message,
            doubt,
            tenures: Vec::new(),
        }
    }

    /// A violation that these entries of different nodes make together.
    pub(super) fn across(
        rule: Rule,
        dest: Ipv4Addr,
        message: String,
        entries: &[(Tenure, Option<Doubt>)],
    ) -> Self {
        let doubts = || entries.iter().filter_map(|(_, doubt)| *doubt);
        let is_unplaced = |doubt: &Doubt| matches!(doubt, Doubt::Unplaced);
        let mut violation = Self::local(rule, dest, message, doubts().find(|d| !is_unplaced(d)));
        if doubts().any(|doubt| is_unplaced(&doubt)) {
            violation.tenures = entries.iter().map(|(tenure, _)| *tenure).collect();
        }
        violation
    }

    pub(crate) fn is_placed(&self) -> bool {
        self.tenures.is_empty()
    }
}
