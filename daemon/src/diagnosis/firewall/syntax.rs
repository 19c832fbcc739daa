//! One rule that accepts packets, in the words of each firewall's program.

use ipnet::Ipv4Net;

use super::traces::Place;

/// What one rule must accept. An empty list stands for any interface.
#[derive(Default)]
pub(super) struct Opening<'a> {
    pub(super) from: Vec<&'a str>,
    pub(super) to: Vec<&'a str>,
    pub(super) source: Option<Ipv4Net>,
    pub(super) dest: Option<Ipv4Net>,
    pub(super) control: bool,
}

pub(super) fn nft(place: &Place, opening: &Opening) -> String {
    let devices = |side, names: &[&str]| match names {
        [] => String::new(),
        [name] => format!(" {side} \"{name}\""),
        _ => format!(" {side} {{ \"{}\" }}", names.join("\", \"")),
    };
    let matches = [
        devices("iifname", &opening.from),
        devices("oifname", &opening.to),
        option("ip saddr", opening.source),
        option("ip daddr", opening.dest),
        option("udp dport", opening.port()),
    ];
    let (Place { family, table, .. }, chain) = (place, place.base_chain());
    format!(
        "nft 'insert rule {family} {table} {chain}{} accept'",
        matches.concat()
    )
}

pub(super) fn iptables(start: &str, opening: &Opening) -> Vec<String> {
    let rest = option("-s", opening.source)
        + &option("-d", opening.dest)
        + &option("-p udp --dport", opening.port());
    opening.each_pair(|from, to| {
        format!(
            "{start}{}{}{rest} -j ACCEPT",
            option("-i", from),
            option("-o", to)
        )
    })
}

pub(super) fn ufw(opening: &Opening) -> Vec<String> {
    let verb = if opening.control {
        "allow"
    } else {
        "route allow"
    };
    let rest = option("from", opening.source)
        + &option("to", opening.dest)
        + &option("proto udp to any port", opening.port());
    opening.each_pair(|from, to| {
        format!(
            "ufw {verb}{}{}{rest}",
            option("in on", from),
            option("out on", to)
        )
    })
}

impl Opening<'_> {
    fn port(&self) -> Option<u16> {
        self.control.then_some(aodv_wire::PORT)
    }

    /// For programs whose rules take one interface each way. Many pairs become a loop of the shell.
    fn each_pair(&self, rule: impl Fn(Option<&str>, Option<&str>) -> String) -> Vec<String> {
        if self.from.len() * self.to.len() > 2 {
            let (from, to) = (self.from.join(" "), self.to.join(" "));
            let rule = rule(Some("$i"), Some("$o"));
            return vec![format!(
                "for i in {from}; do for o in {to}; do {rule}; done; done"
            )];
        }
        let mut rules = Vec::new();
        for from in 0..self.from.len().max(1) {
            for to in 0..self.to.len().max(1) {
                rules.push(rule(self.from.get(from).copied(), self.to.get(to).copied()));
            }
        }
        rules
    }
}

fn option(name: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map_or_else(String::new, |value| format!(" {name} {value}"))
}
