//! Whether the node's own waits fit the time that the proof of loop freedom allows for them.

use super::{DAY_MS, ParamError, Params, Settings};

/// The host reports data to a next hop within this time.
const REPORT_MS: u32 = 500;

/// Release 0.1.0 has none of these, so no configuration of its time names one.
const WAITS: [&str; 3] = ["max_link_delay", "watch_timeout", "answer_timeout"];

impl Settings {
    /// Checks that a link's delay, and the time to give up a next hop, fit the margin of the proof
    /// of loop freedom. If they do not, it says why.
    ///
    /// # Errors
    ///
    /// If they do not fit and one of those waits was given. Default waits are only an upper limit:
    /// short timers are still safe on links whose probes find a break sooner. And a `watch_timeout`
    /// of a day asks for nothing but those probes.
    pub fn check_margin(&self) -> Result<Option<String>, ParamError> {
        let params = self.resolve()?;
        let chosen = WAITS.into_iter().filter(|key| self.has(key));
        let chosen: Vec<_> = chosen.collect();
        match shortfall(&params) {
            Some(why) if !chosen.is_empty() && params.watch_timeout != DAY_MS => {
                let keys = chosen.join(" or ");
                Err(ParamError::Bound(format!(
                    "{keys} is too long, and routes could loop: {why}"
                )))
            }
            why => Ok(why),
        }
    }
}

fn shortfall(params: &Params) -> Option<String> {
    let margin = params.delete_period - params.max_learnt_lifetime();
    let asking = REPORT_MS + params.watch_timeout + params.answer_timeout;
    let (delay, notice) = (
        params.max_link_delay,
        asking.max(params.active_route_timeout),
    );
    (delay + notice >= margin).then(|| {
        format!(
            "a link may take {delay} ms and a lost next hop {notice} ms to notice, but the timers \
             leave less than {margin} ms for both; shorten max_link_delay, watch_timeout and \
             answer_timeout, or lengthen active_route_timeout and let delete_period follow it"
        )
    })
}
