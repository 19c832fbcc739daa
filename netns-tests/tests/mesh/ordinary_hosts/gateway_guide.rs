//! The firewall of `docs/guide/gateways.md`, as it stands there.

use super::*;

const GUIDE: &str = include_str!("../../../../docs/guide/gateways.md");
const SERVER: Ipv4Addr = Ipv4Addr::new(198, 51, 100, 1);

#[test]
fn the_guide_s_rules_let_the_mesh_out_and_keep_it_from_the_owner_s_networks() -> Result<()> {
    let mut blocks = GUIDE.split("```");
    let rules = blocks.find(|block| block.contains("table ip gateway"));
    // A - G - B. R is the home's router, and P a host on the gateway's other network.
    let topology = plan(
        "node A 10.65.4.1/24; node B 10.65.4.2/24; node G 10.65.4.3/24 no-daemon --announce=0.0.0.0/0
         node R 192.168.1.1/24 no-daemon; interface G:eth0 192.168.1.2/24 off-mesh
         node P 203.0.113.1/24 no-daemon; interface G:eth1 203.0.113.2/24 off-mesh
         set --use-gateway; link A G; link G B; link G:eth0 R; link G:eth1 P",
    )?;
    mesh(quick(topology), |lab| {
        let (node, gateway, router) = (&lab["A"], &lab["G"], &lab["R"]);
        shell(
            router,
            &format!(
                "ip address add {SERVER} dev lo; ip address add 10.9.9.9 dev lo; ip route add default via 192.168.1.2"
            ),
        )?;
        ip(&lab["P"], "route add default via 203.0.113.2")?;
        shell(
            gateway,
            "ip route add default via 192.168.1.1; echo 1 >/proc/sys/net/ipv4/ip_forward",
        )?;
        gateway.start()?;
        ip(node, "address add 192.168.1.9 dev lo")?;

        // Each is a source, its address, a host, and an address of that.
        let forbidden = [
            ("A", "10.65.4.1", "R", "192.168.1.1"),
            ("A", "10.65.4.1", "R", "10.9.9.9"),
            ("A", "10.65.4.1", "P", "203.0.113.1"),
            ("A", "10.65.4.1", "G", "192.168.1.2"),
            ("A", "10.65.4.1", "G", "10.65.4.3"),
            ("A", "192.168.1.9", "R", "198.51.100.1"),
            ("R", "192.168.1.1", "A", "10.65.4.1"),
            ("P", "203.0.113.1", "A", "10.65.4.1"),
        ];
        let mut sockets = Vec::new();
        for (port, (from, source, to, dest)) in (1000..).zip(forbidden) {
            let sender = lab[from].enter(|| Ok(std::net::UdpSocket::bind((source, 0))?))?;
            let receiver = lab[to].udp(port)?;
            receiver.set_nonblocking(true)?;
            // With no rules, each gets through.
            wait_until(dest, || {
                sender.send_to(b"before", (dest, port))?;
                Ok(receiver.recv(&mut [0; 9]).is_ok())
            })?;
            sockets.push((sender, (dest, port), receiver));
        }
        let rules = rules.context("the guide has no rules")?;
        gateway.enter(|| Ok(std::fs::write("/run/rules", rules)?))?;
        gateway.output(&["nft", "-f", "/run/rules"])?;

        wait_until_idle(lab)?;
        let connection = Dialed::new(node, router, (SERVER, 80))?.accept()?;
        assert_eq!(connection.source()?, "192.168.1.2");
        wait_until_idle(lab)?;
        connection.send(1).and_then(|()| connection.receive(1))?;
        for (from, to) in [("A", "B"), ("A", "G"), ("G", "A")] {
            ping(lab, from, to)?;
        }
        for (sender, to, _) in &sockets {
            sender.send_to(b"after", to)?;
        }
        // These take the same ways, so what was let through has arrived by their end.
        connection.talk()?;
        assert!(answers(gateway, "203.0.113.1")? && answers(gateway, "10.65.4.1")?);
        for (_, to, receiver) in &sockets {
            let mut data = [0; 5];
            while receiver.recv(&mut data).is_ok() {
                assert_ne!(&data, b"after", "{to:?}");
            }
        }
        Ok(())
    })
}
