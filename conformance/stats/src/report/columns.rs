//! The figures, in the order and the words of every table.

/// The name in JSON and CSV, a heading, and how many decimals a person is shown.
pub(super) type Column = (&'static str, &'static str, usize);

pub(super) const OF_FLOW: [Column; 16] = [
    ("sent", "sent", 0),
    ("delivered", "delivered", 0),
    ("delivery_ratio", "delivery ratio", 4),
    ("duplicates", "duplicates", 0),
    ("mean_delay_ms", "delay, ms", 3),
    ("max_delay_ms", "longest delay, ms", 3),
    ("mean_jitter_ms", "jitter, ms", 3),
    ("throughput_kbps", "throughput, kbit/s", 2),
    ("mean_hops", "hops", 2),
    ("route_changes", "route changes", 0),
    ("discoveries", "discoveries", 0),
    ("discoveries_failed", "failed discoveries", 0),
    ("mean_discovery_ms", "discovery time, ms", 3),
    ("control_packets", "control packets", 0),
    ("control_bytes", "control bytes", 0),
    ("routing_load", "routing load", 3),
];

pub(super) const OF_NODE: [Column; 5] = [
    ("received_to_relay", "received to relay", 0),
    ("forwarded", "forwarded", 0),
    ("dropped", "dropped", 0),
    ("control_packets", "control packets", 0),
    ("requests", "requests begun", 0),
];

pub(super) const OF_SERIES: [&str; 7] = [
    "time_s",
    "sent",
    "delivered",
    "delivery_ratio",
    "mean_delay_ms",
    "throughput_kbps",
    "control_packets",
];
