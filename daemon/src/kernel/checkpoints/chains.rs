//! What the chains and the counters of the checkpoints' table stand for.

/// A chain of ours that tells something by being in a packet's trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checkpoint {
    Arrived,
    /// Connection tracking finds the packet invalid.
    Invalid,
    /// Before the filters of that hook.
    Input,
    Forward,
    Output,
    /// After all filters.
    Passed,
}

impl Checkpoint {
    pub(crate) fn of(chain: &str) -> Option<Self> {
        Some(match chain {
            "prerouting" => Self::Arrived,
            "invalid" => Self::Invalid,
            "before_input" => Self::Input,
            "before_forward" => Self::Forward,
            "before_output" => Self::Output,
            "after_input" | "postrouting" => Self::Passed,
            _ => return None,
        })
    }

    /// Whether a packet meets this chain of ours only after the filters of its last hook.
    pub(crate) fn is_past(chain: &str) -> bool {
        let inner = [
            "admitted",
            "after_forward",
            "entered",
            "forwarded",
            "relayed",
        ];
        inner.contains(&chain) || Self::of(chain) == Some(Self::Passed)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Tally {
    ControlIn,
    ControlOut,
    DataIn,
    DataOut,
    Relayed,
    RelayedFlows,
    CrossedFlows,
}

/// Packets since the table was built.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    /// Neighbours' control messages, before and after the filters.
    pub(crate) control_in: u64,
    pub(crate) control_out: u64,
    /// Data from or for the mesh, before the filters, and once it is forwarded or found to be ours.
    pub(crate) data_in: u64,
    pub(crate) data_out: u64,
    /// Forwarded from the mesh to the mesh; and those of them that are not ICMP.
    pub(crate) relayed: u64,
    pub(crate) relayed_flows: u64,
    /// Forwarded out of the mesh, and not ICMP.
    pub(crate) crossed_flows: u64,
}

impl Counts {
    pub(crate) fn since(self, earlier: Self) -> Self {
        let grown = |count: fn(&Self) -> u64| count(&self).saturating_sub(count(&earlier));
        Self {
            control_in: grown(|c| c.control_in),
            control_out: grown(|c| c.control_out),
            data_in: grown(|c| c.data_in),
            data_out: grown(|c| c.data_out),
            relayed: grown(|c| c.relayed),
            relayed_flows: grown(|c| c.relayed_flows),
            crossed_flows: grown(|c| c.crossed_flows),
        }
    }

    pub(super) fn sum(counters: impl Iterator<Item = (Tally, u64)>) -> Self {
        let mut counts = Self::default();
        for (tally, packets) in counters {
            let count = match tally {
                Tally::ControlIn => &mut counts.control_in,
                Tally::ControlOut => &mut counts.control_out,
                Tally::DataIn => &mut counts.data_in,
                Tally::DataOut => &mut counts.data_out,
                Tally::Relayed => &mut counts.relayed,
                Tally::RelayedFlows => &mut counts.relayed_flows,
                Tally::CrossedFlows => &mut counts.crossed_flows,
            };
            *count = count.saturating_add(packets);
        }
        counts
    }
}
