//! The link breaks in the daemons' traces.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use serde_json::Value;

use super::run::Break;
use super::scene::Scene;
use crate::Lab;

/// Those within `length` of `start`, in order.
pub(super) fn read(
    lab: &Lab,
    scene: &Scene,
    start: SystemTime,
    length: Duration,
) -> Result<Vec<Break>> {
    let mut breaks = Vec::new();
    for (near, node) in lab.nodes().iter().enumerate() {
        let micros = |value: &Value| Duration::from_micros(value.as_u64().unwrap_or(0));
        let mut origin = SystemTime::UNIX_EPOCH;
        for record in node.trace()? {
            if let Some(wall) = record.get("wall_us") {
                origin = SystemTime::UNIX_EPOCH + micros(wall);
            }
            let Some(address) = broken_link(&record) else {
                continue;
            };
            let time = (origin + micros(&record["t_us"])).duration_since(start);
            let time = time.unwrap_or_default();
            if time > length {
                break;
            }
            let mut nodes = lab.nodes().iter();
            let far = nodes.position(|node| node.address().to_string() == address);
            let far =
                far.with_context(|| format!("a link to {address}, which is no node, broke"))?;
            breaks.push(Break {
                seconds: time.as_secs_f64(),
                node: node.name().into(),
                neighbor: lab.nodes()[far].name().into(),
                path_loss: scene.at(time).path_loss(near, far),
                routes: record["routes"].as_array().map_or(0, Vec::len),
            });
        }
    }
    breaks.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(breaks)
}

/// The address of the neighbour whose link this step breaks.
fn broken_link(step: &Value) -> Option<&str> {
    let (input, timer) = (&step["in"], &step["in"]["timer"]);
    let probes = || {
        let mut outputs = step["out"].as_array().into_iter().flatten();
        outputs.any(|output| output["kind"] == "probe")
    };
    match timer["mark"].as_str() {
        Some("ack" | "question") => timer["link"]["addr"].as_str(),
        Some("silence") if !probes() => timer["link"]["addr"].as_str(),
        _ if input["kind"] == "link_failed" => input["link"]["addr"].as_str(),
        _ => None,
    }
}
