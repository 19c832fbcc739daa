//! Counts the replies of one daemon, to check its rate limits from outside.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::{Input, Output, ReplyKind, Step};
use aodv_wire::Message;

use crate::config::Values;
use crate::judge::Judge;
use crate::promise::Promise;
use crate::time::SECOND;

/// The times of the last second's replies, by kind and addressee.
#[derive(Default)]
pub(crate) struct ReplyMeter(BTreeMap<(ReplyKind, Ipv4Addr), VecDeque<u64>>);

impl ReplyMeter {
    pub(crate) fn check(
        &mut self,
        judge: &mut Judge,
        node: Ipv4Addr,
        limits: &Values,
        step: &Step,
    ) {
        for (kind, to) in step
            .out
            .iter()
            .filter_map(|output| reply(&step.input, output))
        {
            let times = self.0.entry((kind, to)).or_default();
            while times.pop_front_if(|at| *at + SECOND <= step.t_us).is_some() {}
            times.push_back(step.t_us);
            let limit = match kind {
                ReplyKind::Challenge | ReplyKind::Response => limits.challenge_ratelimit,
                _ => limits.reply_ratelimit,
            };
            // A node counts in fixed periods of a second, and any second can overlap two of them.
            let count = times.len() as u64;
            judge.check_limit(Promise::ReplyRate, (count, 2 * limit), || {
                format!("{node} sent {to} {count} replies of kind {kind:?} in a second")
            });
        }
    }
}

fn reply(input: &Input, output: &Output) -> Option<(ReplyKind, Ipv4Addr)> {
    match output {
        Output::Challenge { link, .. } => Some((ReplyKind::Challenge, link.addr)),
        Output::Respond { link, .. } => Some((ReplyKind::Response, link.addr)),
        Output::Send(sent) => match sent.msg {
            Message::RrepAck(_) => Some((ReplyKind::RrepAck, sent.to)),
            // The RREPs of other steps are hellos and questions.
            Message::Rrep(_) if handles_message(input) => Some((ReplyKind::Rrep, sent.to)),
            _ => None,
        },
        _ => None,
    }
}

fn handles_message(input: &Input) -> bool {
    matches!(
        input,
        Input::Message(_)
            | Input::Timer {
                timer: aodv_trace::Timer::Release
            }
    )
}
