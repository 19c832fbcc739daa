//! `aodvctl gateway`.

use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use super::tables::{cost, gateway_in_use, table};
use crate::control::api::Request;
use crate::control::gateway::{Gateway, Reason};

/// A search takes under a second, unless the node is quiet.
const LOOKS: usize = 50;
const INTERVAL: Duration = Duration::from_millis(100);

/// The daemon's answer, once a search that was asked for has ended.
pub(super) fn ask(ask: impl Fn(Request) -> Result<String>, again: bool) -> Result<String> {
    let mut line = ask(Request::Gateway { again })?;
    for _ in 0..LOOKS {
        let answer = serde_json::from_str::<Gateway>(&line);
        if !(again && answer.is_ok_and(|gateway| gateway.reason == Reason::Searching)) {
            break;
        }
        sleep(INTERVAL);
        line = ask(Request::Gateway { again: false })?;
    }
    Ok(line)
}

pub(super) fn text(gateway: &Gateway) -> String {
    let head = ["GATEWAY", "PREFERENCE", "COST", "IN USE"].map(String::from);
    let rows = gateway.offers.iter().map(|offer| {
        let in_use = gateway.address == Some(offer.address);
        [
            offer.address.to_string(),
            offer.preference.to_string(),
            cost(offer.cost_us),
            if in_use { "yes" } else { "" }.into(),
        ]
    });
    let mut text = gateway_in_use(gateway) + "\n";
    if !gateway.offers.is_empty() {
        text = text + "\n" + &table([head].into_iter().chain(rows));
    }
    text
}
