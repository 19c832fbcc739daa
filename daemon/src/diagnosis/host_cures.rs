//! Cures for those of the host's sentences that state none.

use crate::problem::{Kind, Problem};

pub(crate) fn for_host(text: String, interfaces: &[String]) -> Problem {
    let says = |start: String| text.starts_with(&start);
    let unfit = || Problem::new(Kind::Interface, &text);
    for name in interfaces.iter().map(String::as_str).chain(["lo"]) {
        if says(format!("{name} is down")) {
            let command = format!("ip link set dev {name} up");
            return unfit().cure("bring it up").command(command, &[name]);
        } else if says(format!("{name} has no carrier")) {
            return unfit().cure("plug it in, or join a network as docs/guide/radio.md shows");
        } else if says(format!("{name} does not exist")) {
            return unfit().cure("load its driver, or set `interfaces` to the right name");
        } else if says(format!("{name} has no address")) {
            return unfit().cure("give it one, or set rp_filter to 0 for it and for `all`");
        } else if says(format!("rp_filter on {name} ")) {
            let command = format!("sysctl -w net/ipv4/conf/{name}/rp_filter=2");
            return unfit().cure("loosen it").command(command, &[name]);
        }
    }
    Problem::new(Kind::Host, text)
}
