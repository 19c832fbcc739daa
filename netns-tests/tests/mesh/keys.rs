//! Signed control messages.

use std::fs::{self, Permissions};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use socket2::{Domain, Socket, Type};
use tempfile::NamedTempFile;

use crate::support::*;

const OLD: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";
const NEW: &str = "f0e1d2c3b4a5968778695a4b3c2d1e0ff0e1d2c3b4a5968778695a4b3c2d1e0f";

/// A file that its owner alone can read.
fn key_file(keys: &str) -> Result<NamedTempFile> {
    let file = NamedTempFile::new()?;
    fs::write(&file, format!("{keys}\n"))?;
    Ok(file)
}

fn option(file: &Path) -> String {
    format!("--key-file={}", file.display())
}

/// Like `mesh`, with a key on every node. Gives `test` the key file.
pub fn signed(topology: Topology, test: impl FnOnce(&Lab, &Path) -> Result<()>) -> Result<()> {
    let file = key_file(OLD)?;
    mesh(topology.set(&option(file.path())), |lab| {
        test(lab, file.path())
    })
}

#[test]
fn first_contact_costs_no_discovery_timeout_and_tshark_still_decodes() -> Result<()> {
    signed(Topology::chain(6)?, |lab, _| {
        let (node, air) = (&lab["B"], lab["B"].capture("wlan0")?);
        ping(lab, "A", "F")?;
        assert_eq!(air.rreqs(&lab["A"])?.len(), 1);
        let _flow = flow(lab, "A", "F")?;
        wait_until("a hello", || Ok(!air.hellos(node)?.is_empty()))?;
        node.stop()?;

        let messages = air.messages(node)?;
        for (_, message) in &messages {
            let extensions = message.extensions();
            assert!(
                !extensions.is_empty() && extensions.iter().all(Extension::is_skippable),
                "{message:?}"
            );
        }
        let file = NamedTempFile::new()?;
        air.write_pcap(&file)?;
        let sound = "aodv && !icmp && ip.src == 10.0.0.2 && !_ws.malformed";
        let types = tshark(file.path(), sound, "aodv.type")?;
        assert_eq!(types.len(), messages.len());
        assert!(
            ["1", "2", "3", "4"]
                .iter()
                .all(|code| types.iter().any(|found| found == code)),
            "{types:?}"
        );
        Ok(())
    })
}

/// A - B - C with a key, and X without, in range of B. Gives `test` a request that A signed.
fn with_a_stranger(test: impl FnOnce(&Lab, &Packet) -> Result<()>) -> Result<()> {
    signed(
        plan("node A; node B; node C; node X no-daemon; link A B; link B C; link X B")?,
        |lab, _| {
            let air = lab["A"].capture("wlan0")?;
            ping(lab, "A", "C")?;
            let (request, _) = air.messages(&lab["A"])?.remove(0);
            test(lab, &request)
        },
    )
}

/// A socket on X that sends under any source address.
fn socket_as(lab: &Lab, source: Ipv4Addr, ttl: u8) -> Result<Socket> {
    let socket = lab["X"].enter(|| Ok(Socket::new(Domain::IPV4, Type::DGRAM, None)?))?;
    socket.set_ip_transparent_v4(true)?;
    socket.set_reuse_address(true)?;
    socket.set_broadcast(true)?;
    socket.set_ttl_v4(ttl.into())?;
    socket.bind_device(Some(b"wlan0"))?;
    socket.bind(&SocketAddrV4::new(source, aodv_wire::PORT).into())?;
    Ok(socket)
}

/// Broadcasts from X under any source address.
fn send_as(lab: &Lab, source: Ipv4Addr, ttl: u8, message: &[u8]) -> Result<()> {
    socket_as(lab, source, ttl)?.send_to(
        message,
        &SocketAddrV4::new(Ipv4Addr::BROADCAST, aodv_wire::PORT).into(),
    )?;
    Ok(())
}

#[test]
fn unsigned_and_altered_messages_never_reach_the_engine() -> Result<()> {
    with_a_stranger(|lab, request| {
        let (node, genuine) = (&lab["B"], &request.udp_payload());
        let mut forgeries = vec![
            (request.src, request.ttl, genuine[..24].to_vec()),
            (request.src, request.ttl + 1, genuine.to_vec()),
            (lab["X"].address(), request.ttl, genuine.to_vec()),
        ];
        for at in 0..genuine.len() {
            let mut bytes = genuine.to_vec();
            bytes[at] ^= 1;
            forgeries.push((request.src, request.ttl, bytes));
        }
        let requests = || {
            Ok::<_, aodv_lab::Error>(ask(node, "status")?["counters"]["received"]["rreq"].clone())
        };
        let before = requests()?;
        for (source, ttl, bytes) in &forgeries {
            send_as(lab, *source, *ttl, bytes)?;
        }
        wait_until("the count", || {
            Ok(count(node, "rejected")? == forgeries.len() as u64)
        })?;
        assert_eq!(requests()?, before);
        assert_eq!(node.kernel_route(lab["X"].address())?, None);
        Ok(())
    })
}

fn refuses_a_replay(restarted: Option<&str>) -> Result<()> {
    with_a_stranger(|lab, request| {
        let node = &lab["B"];
        if let Some(name) = restarted {
            lab[name].stop()?;
            lab[name].start()?;
        }
        let air = node.capture("wlan0")?;
        send_as(lab, request.src, request.ttl, &request.udp_payload())?;
        let step = wait_for_step(node, "the refusal", |step| {
            step.refused("replayed") || step.refused("unverified")
        })?;
        assert_eq!(step.route(request.src), None);
        assert!(count(node, "ignored")? > 0);
        assert_eq!((air.rreqs(node)?, air.replies(node)?), (vec![], vec![]));
        ping(lab, "A", "C")
    })
}

#[test]
fn a_replayed_message_changes_nothing() -> Result<()> {
    refuses_a_replay(None)
}

#[test]
fn a_replay_fails_after_the_receiver_restarts() -> Result<()> {
    refuses_a_replay(Some("B"))
}

#[test]
fn a_replay_fails_after_the_sender_restarts() -> Result<()> {
    refuses_a_replay(Some("A"))
}

#[test]
fn a_node_with_another_key_gets_no_route() -> Result<()> {
    let (ours, theirs) = (key_file(OLD)?, key_file(NEW)?);
    let [ours_option, theirs_option] = [&ours, &theirs].map(|file| option(file.path()));
    mesh(
        quick(plan(&format!(
            "node A {theirs_option}; node B {ours_option}; link A B"
        ))?),
        |lab| {
            assert!(!lab["A"].ping(lab["B"].address(), 1)?.all_answered());
            assert_eq!(
                (count(&lab["B"], "rejected")?, count(&lab["B"], "received")?),
                (3, 0)
            );
            Ok(())
        },
    )
}

#[test]
fn keys_rotate_by_reload_with_no_packet_lost() -> Result<()> {
    signed(quick(Topology::chain(4)?), |lab, file| {
        let flow = flow(lab, "A", "D")?;
        for keys in [
            format!("{OLD}\n{NEW}\n"),
            format!("{NEW}\n{OLD}\n"),
            format!("{NEW}\n"),
        ] {
            fs::write(file, keys)?;
            for node in lab.nodes() {
                node.ctl(&["reload"])?;
                // Long enough for each to send a hello.
                flow.wait_for_delivery(30)?;
            }
        }
        assert_eq!(flow.finish().lost(), [0; 0]);
        for node in lab.nodes() {
            assert_eq!(count(node, "rejected")?, 0, "{}", node.log());
        }
        // A node that kept the old key would not understand one that starts with the new.
        lab["B"].stop()?;
        lab["B"].start()?;
        wait_until_reachable(&lab["A"], lab["D"].address())
    })
}

#[test]
fn a_running_mesh_migrates_to_signing() -> Result<()> {
    let (keys, config) = (key_file(OLD)?, NamedTempFile::new()?);
    let topology = quick(Topology::chain(3)?).set(&format!("--config={}", config.path().display()));
    mesh(topology, |lab| {
        let flow = flow(lab, "A", "C")?;
        for lenient in [true, false] {
            fs::write(
                &config,
                format!(
                    "key_file = {:?}\naccept_unsigned = {lenient}\n",
                    keys.path()
                ),
            )?;
            for node in lab.nodes() {
                node.ctl(&["reload"])?;
                flow.wait_for_delivery(30)?;
            }
        }
        assert_eq!(count(&lab["B"], "rejected")?, 0, "{}", lab["B"].log());

        fs::write(&config, "")?;
        lab["C"].ctl(&["reload"])?;
        wait_until("B to refuse C", || Ok(count(&lab["B"], "rejected")? > 0))
    })
}

#[test]
fn a_key_file_that_others_can_read_is_refused() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        let file = key_file(OLD)?;
        fs::set_permissions(&file, Permissions::from_mode(0o644))?;
        assert_refused(&lab["A"], &[], &[&option(file.path()), "wlan0"], "chmod")
    })
}

#[test]
fn a_key_from_aodvctl_works_and_shows_nowhere() -> Result<()> {
    mesh(
        Topology::chain(2)?
            .without_daemon("A")?
            .without_daemon("B")?,
        |lab| {
            let key = lab["A"].ctl(&["keygen"])?;
            assert_ne!(key, lab["A"].ctl(&["keygen"])?);
            let file = key_file(&key)?;
            for node in lab.nodes() {
                node.start_with(&[&option(file.path()), "--set=log=debug"])?;
            }
            ping(lab, "A", "B")?;
            let node = &lab["A"];
            let shown = node.ctl(&["--json", "status"])?
                + &shell(
                    node,
                    "cat /run/aodv-lab/A.log /run/aodv-lab/A.jsonl /run/aodv-lab/A.state/*",
                )?;
            assert!(key.trim().len() >= 32 && !shown.contains(key.trim()));
            Ok(())
        },
    )
}

#[test]
fn a_recorded_challenge_draws_ten_responses_a_second_however_often_it_is_sent() -> Result<()> {
    signed(
        plan("node A; node B; node X no-daemon; link A B; link X B")?,
        |lab, _| {
            let (node, air) = (&lab["B"], lab["A"].capture("wlan0")?);
            ping(lab, "A", "B")?;
            let is_challenge =
                |message: &Message| message.extensions().iter().any(|e| e.kind == 121);
            let mut messages = air.messages(&lab["A"])?.into_iter();
            let (challenge, _) = messages
                .find(|(_, m)| is_challenge(m))
                .context("no challenge")?;
            let socket = socket_as(lab, challenge.src, challenge.ttl)?;
            let to = SocketAddrV4::new(challenge.dst, aodv_wire::PORT).into();
            let counter = |group: &str| -> Result<u64> {
                let counts = &ask(node, "status")?["counters"][group];
                let name = if group == "sent" {
                    "response"
                } else {
                    "challenge"
                };
                Ok(counts[name].as_u64().unwrap_or(0))
            };
            for sent in (100..=2000).step_by(100) {
                for _ in 0..100 {
                    socket.send_to(&challenge.udp_payload(), &to)?;
                }
                // So that the socket's buffer drops none of them.
                wait_until("the count", || Ok(counter("received")? > sent))?;
            }
            let seconds = node.all_steps()?.last().context("no step")?.time.as_secs() + 1;
            let responses = counter("sent")?;
            assert!(
                (10..=10 * seconds).contains(&responses),
                "{responses} in {seconds} s"
            );
            ping(lab, "A", "B")
        },
    )
}
