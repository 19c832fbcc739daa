//! Broken rules and dropped assumptions. The prover must reject each.

use aodv_model::{Proof, ProofVerdict, Spec};

use super::{prove_with, published};

/// What is broken; where to look first; a text that timed.awn has once; and what replaces it.
type Mutant = (&'static str, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const BROKEN_RULES: &[Mutant] = &[
    ("a crash is followed by no quiet period", "START route_is_backed",
     "[[s := keep_quiet(s, now + DELETE_PERIOD * MS)]]", ""),
    ("a clean start forgets the saved routes", "START route_is_backed",
     "[[s := restore(s, now, ip, saved)]]", ""),
    ("data for an invalid entry does not keep it", "RELAY renewed",
     "s.rt[dip] with { expires: until }", "s.rt[dip]"),
    ("a fresh start is followed by no quiet period", "START route_is_backed",
     "max(0, DELETE_PERIOD * MS - uptime)", "0"),
    ("a clean start forgets the saved numbers", "START route_is_backed",
     "e.prefix, e.dsn, e.hops", "e.prefix, none, e.hops"),
    ("saved routes are deleted early", "START restoring",
     "expires: now + DELETE_PERIOD * MS, repair_after", "expires: now + SECOND, repair_after"),
    ("data ends the quiet period", "RELAY route_is_backed",
     "max(s.quiet_until, min(until, s.quiet_limit))", "now"),
    ("a quiet node learns from a RREQ", "RREQ route_is_backed",
     "if now < s.quiet_until then s\n", "if false then s\n"),
    ("a quiet node learns from a RREP", "RREP route_is_backed",
     "[now < s.quiet_until] send(ignore(quiet)) . SETTLE(ip, now, s)\n            + [else]", "[false] stop + [else]"),
    ("a quiet node learns from a hello", "HELLO route_is_backed",
     "now < s.quiet_until or host_conflicts(s, link.addr)", "host_conflicts(s, link.addr)"),
    ("a quiet node routes to its neighbours", "MESSAGE route_is_backed",
     "now >= s.quiet_until and link not in s.marks[suspect]", "link not in s.marks[suspect]"),
    ("expiry keeps the number (6.11 read literally)", "ROUTE_TIMER route_is_backed",
     "Route = invalidate(r, now)", "Route = invalidate(r, now) with { dsn: r.dsn }"),
    ("a route never expires", "ROUTE_TIMER same_step",
     "Route = invalidate(r, now)", "Route = r"),
    ("invalidation keeps the number", "LOOPED route_is_backed",
     "dsn: shifted(r.dsn, 1), ", ""),
    ("an invalid entry is deleted early", "LOOPED route_is_backed",
     "shifted(r.dsn, 1), expires: now + DELETE_PERIOD * MS", "shifted(r.dsn, 1), expires: now + SECOND"),
    ("timers fire before they are due", "ROUTE_TIMER route_is_backed",
     "early or at <= now", "true"),
    ("a broken link ends no route", "link_lost",
     "for (dip, r) in s.rt if r.valid and r.nhop = link do", "for (dip, r) in s.rt if false do"),
    ("a longer route replaces a shorter", "RREP route_is_backed",
     "not r.valid or hops < r.hops", "not r.valid or hops != r.hops"),
    ("an older route replaces an invalid entry", "RREP route_is_backed",
     "else newer(dsn, n),", "else newer(dsn, n) or not r.valid,"),
    ("numbers are compared without wrapping", "ROUTE_TIMER route_is_backed",
     "a != b and (a - b) mod WRAP < HALF", "a > b"),
    ("a RREQ's hop is not counted", "RREQ route_is_backed",
     "RREQ(hops + 1, ", "RREQ(hops, "),
    ("a RREP's hop is not counted", "RREP route_is_backed",
     "RREP(hops + 1, ", "RREP(hops, "),
    ("a message may give the longest lifetime", "RREP sound_route",
     "min(lifetime, MAX_LEARNT_LIFETIME)", "lifetime"),
    ("any offer prolongs a route", "RREP route_is_backed",
     "r.valid and r.hops = hops and r.nhop = link and r.dsn = some(dsn)", "r.valid"),
    ("hearing a neighbour resets its number (2b)", "MESSAGE route_is_backed",
     "if r.valid or r.hops = 0 then r.dsn else shifted(r.dsn, -1)", "none"),
    ("hearing a former gateway's network lowers its number", "MESSAGE route_is_backed",
     "if r.valid or r.hops = 0 then r.dsn", "if r.valid then r.dsn"),
    ("a RERR's number is copied (8a)", "RERR losing",
     " and (r.dsn = none or newer(rsn, the(r.dsn)))", ""),
    ("an invalid entry answers a RREQ", "ANSWER replying",
     "some(Route(valid: true, dsn: some(n))) => unk", "some(Route(dsn: some(n))) => unk"),
    ("a RREP understates its hops", "ANSWER replying",
     "reply_frame(link, r.hops, ", "reply_frame(link, r.hops - 1, "),
    ("a RREP overstates its number", "ANSWER replying",
     "r.prefix, the(r.dsn), oip", "r.prefix, inc(the(r.dsn)), oip"),
    ("data prolongs the route to its source (6.2)", "PACKET route_is_backed",
     "[[s := forwarded(s, now, dip)]] SETTLE", "[[s := forwarded(if is_valid(s, p.src) then carried(s, now, p.src) else s, now, dip)]] SETTLE"),
    ("subnets may nest (7)", "RREP gateway",
     "[conflicts(s, ip, dip, prefix)]", "[false]"),
    ("a gateway keeps its route to the network", "ATTACH gateway",
     "if overlaps(net, r.prefix, dip, prefix)]", "if false]"),
    ("a gateway keeps an older number", "ATTACH gateway",
     "has_entry(s, dip, prefix) and newer(n, s.sn) => n", "false => n"),
    ("a gateway leaves with the same number", "DETACH route_is_backed",
     "remove(s.attached, dip), sn: inc(s.sn)", "remove(s.attached, dip)"),
    ("a gateway leaves no entry behind", "DETACH route_is_backed",
     "add_route(s', dip, remnant(now, prefix, some(s'.sn), 0, ip))", "s'"),
    ("a gateway with a full table does not keep quiet", "DETACH route_is_backed",
     "keep_quiet(s', until)", "s'"),
];

/// How many of those, from the first, are in the default tier.
const QUICK: usize = 3;

/// Each with where to look first.
const ASSUMPTIONS: &[(&str, &str)] = &[
    ("settings", "PACKET sound_route"),
    ("budget", "RREP route_is_backed"),
    ("delay", "RREP route_is_backed"),
    ("lateness", "USED route_is_backed"),
    ("notice", "ROUTE_TIMER route_is_backed"),
    ("window", "no_loop"),
    ("window_in_flight", "RREP offer_is_backed"),
    ("window_at_detach", "detaching"),
    ("clock", "START same_step"),
    ("first_run", "history"),
    ("boot_kind", "START route_is_backed"),
    ("room", "START route_is_backed"),
];

/// The proof, with a change to one of its two files.
fn changed(file: &str, old: &str, new: &str) -> Spec {
    let folder = tempfile::tempdir().unwrap();
    for name in ["timed.awn", "loop-freedom.awn"] {
        let mut text = Spec::builtin_text(name).unwrap().to_owned();
        if name == file {
            assert_eq!(text.matches(old).count(), 1, "{file} must have once: {old}");
            text = text.replace(old, new);
        }
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Spec::load(folder.path().join("loop-freedom.awn")).unwrap_or_else(|e| panic!("{}", e.render()))
}

fn without(assumption: &str) -> Spec {
    crate::spec(&format!(
        "include \"loop-freedom.awn\"\noverride assume {assumption}() \"Dropped.\" = true"
    ))
}

/// It must fail at a claim, with a state that shows why.
fn is_rejected(what: &str, proof: &Proof) -> bool {
    let failure = proof.failures.first().map(ToString::to_string);
    let failure = failure.unwrap_or_default();
    println!("{what}: {}", failure.lines().next().unwrap_or("proved"));
    proof.verdict == ProofVerdict::Fails && failure.contains("in this state")
}

/// What is wrong with a proof, where to look first, and the proof.
type Case = (&'static str, &'static str, Spec);

fn assert_rejected(cases: impl Iterator<Item = Case>) {
    let passing = cases.filter(|(what, first, spec)| {
        let first = first.split(' ').map(str::to_owned).collect();
        !is_rejected(what, &prove_with(spec, |options| options.first = first))
    });
    let passing: Vec<_> = passing.map(|(what, ..)| what).collect();
    assert_eq!(passing, [""; 0]);
}

fn broken(rules: &'static [Mutant]) -> impl Iterator<Item = Case> {
    let apply = |&(what, first, old, new): &Mutant| (what, first, changed("timed.awn", old, new));
    rules.iter().map(apply)
}

#[test]
fn every_broken_rule_still_applies_to_the_specification() {
    assert!(broken(BROKEN_RULES).count() >= 30);
    let text = Spec::builtin_text("loop-freedom.awn").unwrap();
    let assumed = text.lines().filter_map(|line| line.strip_prefix("assume "));
    let names: Vec<_> = assumed.filter_map(|rest| rest.split('(').next()).collect();
    assert_eq!(
        names,
        Vec::from_iter(ASSUMPTIONS.iter().map(|(name, _)| *name))
    );
}

#[test]
fn a_few_broken_rules_are_rejected() {
    assert_rejected(broken(&BROKEN_RULES[..QUICK]));
}

#[test]
#[ignore = "one proof for each"]
fn the_other_broken_rules_are_rejected() {
    assert_rejected(broken(&BROKEN_RULES[QUICK..]));
}

#[test]
#[ignore = "one proof for each"]
fn no_assumption_can_be_dropped_or_stretched() {
    let stretched = [
        (
            "numbers half the range apart",
            "no_loop",
            "2_000_000_000",
            "HALF + 2",
        ),
        (
            "a budget of 1 ms more",
            "RREP route_is_backed",
            "NOTICE < DELETE_PERIOD",
            "NOTICE <= DELETE_PERIOD",
        ),
        (
            "a message of any age",
            "RREP route_is_backed",
            " and is_in_flight(c, w)\n",
            "\n",
        ),
    ];
    let stretched = stretched
        .map(|(what, first, old, new)| (what, first, changed("loop-freedom.awn", old, new)));
    let dropped = ASSUMPTIONS
        .iter()
        .map(|&(name, first)| (name, first, without(name)));
    assert_rejected(dropped.chain(stretched));
}

/// Section 8 of the technical report shows a loop for each.
#[test]
fn the_readings_that_can_loop_are_rejected() {
    for (name, reading) in [
        ("REPLY_TO_UNKNOWN", "r1a"),
        ("PREVIOUS_HOP", "r2b"),
        ("WHOSE_UNKNOWN", "r3b"),
        ("BREAK_NUMBER", "r7b"),
        ("RERR_NUMBER", "r8a"),
        ("RERR_NUMBER", "r8b"),
        ("RERR_NUMBER", "r8c"),
    ] {
        assert!(is_rejected(reading, &published(name, reading)), "{reading}");
    }
}
