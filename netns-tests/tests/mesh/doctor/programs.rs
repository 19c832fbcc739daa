//! The real ufw, firewalld and WireGuard, each with its files laid over those of one node alone.

use std::process::Command;

use super::*;

/// Lets this node see the packages that `scripts/test --long` has unpacked. What they write in `/etc`
/// goes with the lab.
fn unpack_on(node: &Node) -> Result<()> {
    let folder = aodv_lab::find_program("aodvd")?.with_file_name("host-programs");
    ensure!(
        folder.exists(),
        "{folder:?} is missing; scripts/test --long makes it"
    );
    let script = "cd \"$0\"; mkdir /run/etc /run/work
        mount -t overlay lab -o lowerdir=usr:/usr /usr
        mount -t overlay lab -o lowerdir=etc:/etc,upperdir=/run/etc,workdir=/run/work /etc";
    node.output(&["sh", "-ec", script, &folder.to_string_lossy()])
        .map(drop)
}

/// With its defaults, a firewall keeps B from hearing its neighbours.
fn admit_messages(lab: &Lab, name: &str) -> Result<()> {
    let flow = send(lab, "A", "B")?;
    cure(&lab["B"], &named(&lab["B"], "control_dropped", name)?)?;
    drop(flow);
    wait_until_reachable(&lab["A"], lab["B"].address())
}

#[test]
#[ignore = "long tier"]
fn ufw_is_named_though_it_relays_pings_and_its_own_commands_cure_it() -> Result<()> {
    with_detour(|lab| {
        let relay = &lab["B"];
        unpack_on(relay)?;
        // What the package's installer does. ufw is to set no sysctl and load no module.
        shell(
            relay,
            "cp /usr/share/ufw/ufw.conf /usr/share/ufw/iptables/*.rules /etc/ufw
             sed -i -E 's/^(IPT_SYSCTL|IPT_MODULES)=.*/\\1=\"\"/; s/^IPV6=.*/IPV6=no/' /etc/default/ufw
             ufw --force enable",
        )?;
        admit_messages(lab, "ufw (")?;
        ping(lab, "A", "C")?;
        detour_until_cured(lab, "forward_dropped", "ufw (the policy of chain FORWARD")
    })
}

fn with_firewalld(setup: &str, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    with_detour(|lab| {
        let relay = &lab["B"];
        unpack_on(relay)?;
        // The bus is this node's, in its own /run. firewalld must not unload the machine's modules.
        shell(
            relay,
            "sed -i 's/^CleanupModulesOnExit=.*/CleanupModulesOnExit=no/' /etc/firewalld/firewalld.conf
             mkdir /run/dbus
             echo '<busconfig><listen>unix:path=/run/dbus/system_bus_socket</listen>
               <policy context=\"default\"><allow own=\"*\"/><allow send_destination=\"*\"/>
               <allow receive_sender=\"*\"/></policy></busconfig>' >/run/dbus/conf
             dbus-daemon --config-file=/run/dbus/conf --fork",
        )?;
        let mut firewalld = Command::new("/usr/sbin/firewalld");
        let options = ["--nofork", "--nopid", "--log-file=/run/firewalld.log"];
        let _firewalld = relay.spawn(firewalld.args(options))?;
        wait_until("firewalld", || {
            Ok(relay
                .run(&["sh", "-c", "firewall-cmd --state"])?
                .status
                .success())
        })?;
        shell(relay, setup)?;
        test(lab)
    })
}

#[test]
#[ignore = "long tier"]
fn firewalld_is_named_for_messages_and_one_cure_makes_a_relay_of_it() -> Result<()> {
    with_firewalld("", |lab| {
        admit_messages(lab, "firewalld (")?;
        without_detour(lab, || flow(lab, "A", "C"))?;
        assert_eq!(path(lab, "A", "C")?, "ABC");
        Ok(())
    })
}

#[test]
#[ignore = "long tier"]
fn traffic_goes_around_a_firewalld_that_admits_only_the_messages() -> Result<()> {
    with_firewalld("firewall-cmd --add-port=654/udp", |lab| {
        detour_until_cured(lab, "forward_dropped", "firewalld (")
    })
}

/// Brings up `wg0` with one peer, which is nowhere, and these lines in its `[Interface]`.
fn wireguard(node: &Node, lines: &str, allowed: &str) -> Result<()> {
    unpack_on(node)?;
    let script = format!(
        "umask 077; cat >/run/wg0.conf <<END
[Interface]
PrivateKey = $(wg genkey)
{lines}
[Peer]
PublicKey = $(wg genkey | wg pubkey)
AllowedIPs = {allowed}
END
        wg-quick up /run/wg0.conf >/run/wg.log 2>&1 || {{ cat /run/wg.log; false; }}"
    );
    shell(node, &script).map(drop)
}

#[test]
#[ignore = "long tier"]
fn wg_quicks_full_tunnel_leaves_the_mesh_alone_and_a_table_before_main_is_named() -> Result<()> {
    with_overridden_relay(|lab| {
        wireguard(&lab["A"], "Address = 192.0.2.1/32", "0.0.0.0/0")?;
        let lines =
            "Address = 192.0.2.2/32\nTable = 1234\nPostUp = ip rule add priority 456 lookup 1234";
        wireguard(&lab["B"], lines, "0.0.0.0/0")?;
        detour_until_cured(lab, "route_overridden", "dev wg0 in table 1234")?;
        assert!(doctor(&lab["A"])?.is_empty());
        Ok(())
    })
}

#[test]
#[ignore = "long tier"]
fn a_mesh_on_wireguard_itself_is_told_that_it_cannot_broadcast() -> Result<()> {
    mesh(plan("node A no-daemon")?, |lab| {
        let node = &lab["A"];
        wireguard(node, "Address = 10.1.0.1/24", "10.1.0.2/32")?;
        node.start_with(&["wg0"])?;
        node.udp(0)?.send_to(b"", "10.1.0.3:9")?;
        named(node, "interface", "wg0 cannot broadcast").map(drop)
    })
}
