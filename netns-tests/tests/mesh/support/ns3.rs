//! ns-3's AODV as a live node.

use std::io::{self, BufRead, BufReader};
use std::process::Command;

use aodv_lab::Process;

use super::*;

fn program() -> Result<PathBuf> {
    // Debian's pkg-config files for ns-3 are broken, so the libraries are named here.
    let options = [
        "-std=c++20",
        "-lns3-fd-net-device",
        "-lns3-aodv",
        "-lns3-internet",
        "-lns3-network",
        "-lns3-core",
    ];
    compile("g++", "ns3/peer.cc", &options).context("this test needs libns3-dev")
}

/// Hands a node's address to ns-3, and waits until that routes.
pub fn start_ns3(node: &Node, arguments: &[String]) -> Result<Process> {
    ip(node, "address flush dev wlan0")?;
    let (output, stdout) = io::pipe()?;
    let process = node.spawn(
        Command::new(program()?)
            .arg(format!("--addr={}", node.address()))
            // By default, one failed ARP silences a neighbour for 100 s.
            .arg("--ns3::ArpCache::DeadTimeout=1s")
            .args(arguments)
            .stdout(stdout),
    )?;
    let greeting = BufReader::new(output).lines().next().transpose()?;
    ensure!(greeting.as_deref() == Some("ready"), "ns-3 did not start");
    Ok(process)
}
