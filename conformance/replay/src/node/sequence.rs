//! The rules on a run's shape: numbering, time, start and stop, interfaces.

use aodv_findings::{Rule, seconds};
use aodv_trace::{HostEvent, Input, Step, Timer};

/// Where a run has got to.
#[derive(Default)]
pub(super) struct Sequence {
    /// The last step's number and time.
    pub(super) n: u64,
    pub(super) t_us: u64,
    /// The number that the last step should have had, in case only its `n` was wrong.
    expected_n: u64,
    pub(super) steps: u64,
    pub(super) started: bool,
    pub(super) stopped: bool,
}

impl Sequence {
    /// A run whose steps up to `n` are behind it.
    pub(super) fn after(n: u64, t_us: u64) -> Self {
        Self {
            n,
            t_us,
            expected_n: n,
            steps: n,
            started: n > 0,
            stopped: false,
        }
    }

    /// Whether steps are missing between the last one and step `n`.
    pub(super) fn skips_to(&self, n: u64) -> bool {
        n > self.n.saturating_add(1) && n != self.expected_n.saturating_add(1)
    }

    /// Takes in the next step, and says how it breaks the order.
    pub(super) fn advance(&mut self, step: &Step) -> Option<(Rule, String)> {
        let (n, next) = (step.n, self.n.saturating_add(1));
        let in_turn = n == next || n == self.expected_n.saturating_add(1);
        let is_start = matches!(step.input, Input::Start(_));
        let fault = if !in_turn && n > next {
            let message = match n - next {
                1 => format!("step {next} is missing"),
                _ => format!("steps {next} to {} are missing", n - 1),
            };
            Some((Rule::MissingStep, message))
        } else if !in_turn {
            Some((Rule::Order, format!("step {next} should come here")))
        } else if self.steps == 0 && !is_start {
            let message = "the run does not begin with a start";
            Some((Rule::MissingStep, message.to_owned()))
        } else if self.steps > 0 && is_start {
            Some((Rule::Order, "the run has already started".to_owned()))
        } else if step.t_us < self.t_us {
            let message = format!("time goes back from {}", seconds(self.t_us));
            Some((Rule::Time, message))
        } else {
            None
        };
        self.expected_n = if in_turn { n } else { next };
        (self.n, self.t_us) = (n, step.t_us);
        self.steps = self.steps.saturating_add(1);
        self.started |= is_start;
        self.stopped |= step.input == Input::Stop;
        fault
    }
}

/// The interface that an input names.
#[deny(clippy::wildcard_enum_match_arm)]
pub(super) fn interface(input: &Input) -> Option<u8> {
    match input {
        Input::Message(received) => Some(received.iface),
        Input::InterfaceDown { iface } => Some(*iface),
        Input::LinkFailed { link }
        | Input::LinkOk { link }
        | Input::Cost { link, .. }
        | Input::Timer {
            timer: Timer::Mark { link, .. },
        } => Some(link.iface),
        Input::Host {
            event: HostEvent::SendFailed { iface, .. },
            ..
        } => Some(*iface),
        Input::Start(_)
        | Input::Packet(_)
        | Input::Attach { .. }
        | Input::Detach { .. }
        | Input::Stop
        | Input::Looped { .. }
        | Input::Relaying { .. }
        | Input::GatewayRole { .. }
        | Input::GatewayNeeded
        | Input::GatewayRefused
        | Input::Host { .. }
        | Input::Used { .. }
        | Input::Timer { .. } => None,
        _ => None,
    }
}
