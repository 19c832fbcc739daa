//! Gateways whose router answers ARP, but has no line.

use super::*;

/// No host has it, though X gets its pings.
const SILENT: Ipv4Addr = Ipv4Addr::new(198, 51, 100, 2);

fn cut_line_of_g(lab: &Lab) -> Result<()> {
    filter(&lab["X"], "input", "ip saddr 203.0.113.2 drop")
}

fn test_uplink_of_g(lab: &Lab) -> Result<()> {
    restart(&lab["G"], &format!("uplink_test={SILENT},{SERVER}"))
}

fn offers(gateway: &Node) -> Result<bool> {
    Ok(ask(gateway, "status")?["announced"][0]["offered"] == true)
}

#[test]
fn users_leave_a_dead_uplink_and_stay_away_when_it_returns() -> Result<()> {
    two_gateways(|lab| {
        test_uplink_of_g(lab)?;
        wait_until("G's offer", || offers(&lab["G"]))?;
        // G is the nearer, so its return is a temptation.
        lab.link("G", "A")?;
        let _traffic = keep_pinging(&lab["A"])?;
        assert_eq!(way_out(lab)?, "G");

        cut_line_of_g(lab)?;
        let line = lab["X"].capture("wlan0")?;
        wait_for_problem(&lab["G"], "the uplink fails its test, a ping to")?;
        // A round takes 2 s.
        let rounds = line.all_packets()?.into_iter().filter(|p| p.dst == SILENT);
        let rounds = rounds.count();
        assert!(rounds <= 5, "{rounds} rounds");
        wait_for_log(&lab["A"], "the last one has withdrawn")?;
        let connection = connect(lab, "A")?;
        assert_eq!(connection.source()?, BY_H);

        shell(&lab["X"], "nft flush ruleset")?;
        wait_until("G's return", || offers(&lab["G"]))?;
        assert!(!problems(&lab["G"])?.contains("uplink"));
        assert_eq!(connect(lab, "B")?.source()?, BY_G);
        assert_eq!(connect(lab, "A")?.source()?, BY_H);
        connection.talk()
    })
}

#[test]
fn a_gateway_pings_nobody_unless_it_is_told_to() -> Result<()> {
    two_gateways(|lab| {
        let line = lab["X"].capture("wlan0")?;
        cut_line_of_g(lab)?;
        test_uplink_of_g(lab)?;
        // A dead uplink is never offered, even while it has no verdict.
        wait_until("the verdict", || {
            assert!(!offers(&lab["G"])?);
            Ok(problems(&lab["G"])?.contains("fails its test"))
        })?;
        assert!(offers(&lab["H"])?);
        let senders: std::collections::BTreeSet<_> =
            line.all_packets()?.iter().map(|p| p.src).collect();
        assert_eq!(senders, [Ipv4Addr::new(203, 0, 113, 2)].into());
        assert_eq!(way_out(lab)?, "H");
        Ok(())
    })
}

#[test]
fn a_user_says_that_no_gateway_answers_until_one_does() -> Result<()> {
    two_gateways(|lab| {
        let is_named = || Ok(lab["A"].ctl(&["status"])?.contains("no gateway answered"));
        for gateway in ["G", "H"] {
            ip(&lab[gateway], "route del default")?;
            wait_until("the withdrawal", || Ok(!offers(&lab[gateway])?))?;
        }
        let _pings = keep_pinging(&lab["A"])?;
        wait_until("the problem", is_named)?;
        ip(&lab["H"], "route add default via 203.0.113.1")?;
        wait_until("its end", || Ok(!is_named()?))?;
        assert_eq!(way_out(lab)?, "H");
        Ok(())
    })
}
