//! The status in Prometheus's text format.

use std::fmt::Display;

use crate::control::api::Status;
use crate::counters::Group;

/// The metric, its label and its help, for a group of counters.
fn describe(group: Group) -> (&'static str, &'static str, &'static str) {
    match group {
        Group::Sent => ("messages_sent", "type", "Control messages sent."),
        Group::Received => (
            "messages_received",
            "type",
            "Control messages given to the protocol.",
        ),
        Group::Rejected => (
            "messages_rejected",
            "reason",
            "Datagrams that never reached the protocol.",
        ),
        Group::Ignored => (
            "messages_ignored",
            "reason",
            "Messages that the protocol ignored.",
        ),
        Group::Packets => (
            "packets_released",
            "outcome",
            "Data packets that waited for a route.",
        ),
        Group::Dropped => ("packets_dropped", "reason", "Data packets dropped."),
        Group::Links => ("link_events", "event", "Probes and breaks of links."),
        Group::Errors => ("errors", "kind", "Failures of the host."),
    }
}

pub(super) fn text(status: &Status) -> String {
    let mut page = Page(String::new());
    let address = status.address.map(|a| a.to_string()).unwrap_or_default();
    let labels = format!(
        "{},{}",
        label("version", &status.version),
        label("address", address)
    );
    page.family(
        "info",
        "gauge",
        "The release and the node's address.",
        [(labels, 1)],
    );
    let states =
        ["routing", "quiet", "waiting"].map(|s| (label("state", s), u8::from(status.state == s)));
    page.family(
        "state",
        "gauge",
        "1 for the state that the daemon is in.",
        states,
    );
    page.gauge(
        "uptime_seconds",
        "Time since the daemon started.",
        status.uptime_ms as f64 / 1000.0,
    );
    let routes = [
        ("valid", status.valid_routes),
        ("invalid", status.invalid_routes),
    ];
    page.family(
        "routes",
        "gauge",
        "Entries in the table.",
        routes.map(|(s, n)| (label("state", s), n)),
    );
    page.gauge("discoveries", "Searches under way.", status.discoveries);
    page.gauge(
        "queued_discoveries",
        "Searches that wait to send their RREQ.",
        status.queued_discoveries,
    );
    page.gauge(
        "absent_destinations",
        "Destinations that the last search did not find.",
        status.absent_destinations,
    );
    page.gauge(
        "held_packets",
        "Packets waiting for a route.",
        status.held_packets,
    );
    page.gauge(
        "problems",
        "Problems that the status lists.",
        status.problems.len(),
    );
    page.gauge("keys", "Keys that verify messages.", status.keys);
    let up = status
        .interfaces
        .iter()
        .map(|i| (label("interface", &i.name), u8::from(i.up)));
    page.family(
        "interface_up",
        "gauge",
        "1 if a mesh interface is up with a carrier.",
        up,
    );
    let costs = status.link_costs.iter().map(|link| {
        let labels = [
            label("neighbor", link.address),
            label("interface", &link.interface),
        ];
        (labels.join(","), f64::from(link.cost_us) / 1e6)
    });
    let help = "The measured airtime of a full-size frame.";
    page.family("link_cost_seconds", "gauge", help, costs);
    let offered = status
        .announced
        .iter()
        .map(|a| (label("network", a.network), u8::from(a.offered)));
    page.family(
        "network_offered",
        "gauge",
        "1 if an announced network is on offer.",
        offered,
    );
    page.family(
        "steps_total",
        "counter",
        "Steps of the protocol in this run.",
        [(String::new(), status.steps)],
    );
    for group in Group::ALL {
        let (name, key, help) = describe(group);
        let counts = status.counters.get(&group.name()).into_iter().flatten();
        page.family(
            &format!("{name}_total"),
            "counter",
            help,
            counts.map(|(kind, n)| (label(key, kind), n)),
        );
    }
    page.0
}

struct Page(String);

impl Page {
    fn gauge(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, "gauge", help, [(String::new(), value)]);
    }

    fn family<T: Display>(
        &mut self,
        name: &str,
        kind: &str,
        help: &str,
        samples: impl IntoIterator<Item = (String, T)>,
    ) {
        self.0 += &format!("# HELP aodvd_{name} {help}\n# TYPE aodvd_{name} {kind}\n");
        for (labels, value) in samples {
            let labels = if labels.is_empty() {
                labels
            } else {
                format!("{{{labels}}}")
            };
            self.0 += &format!("aodvd_{name}{labels} {value}\n");
        }
    }
}

fn label(name: &str, value: impl Display) -> String {
    let value = aodv_terminal::printable(&value.to_string());
    format!(
        "{name}=\"{}\"",
        value.replace('\\', r"\\").replace('"', "\\\"")
    )
}
