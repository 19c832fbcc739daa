use super::*;

fn settings(given: &str) -> Result<Settings, ParamError> {
    let mut settings = Settings::default();
    for (key, value) in given.split_whitespace().filter_map(|s| s.split_once('=')) {
        settings.set(key, value)?;
    }
    Ok(settings)
}

fn resolve(given: &str) -> Result<Params, ParamError> {
    settings(given)?.resolve()
}

fn refusal(given: &str) -> String {
    resolve(given).unwrap_err().to_string()
}

#[test]
fn derived_defaults_are_those_of_section_10() {
    let p = resolve("").unwrap();
    assert_eq!((p.net_traversal_time, p.path_discovery_time), (2800, 5600));
    assert_eq!((p.delete_period, p.my_route_timeout), (15_000, 6000));
    assert_eq!((p.blacklist_timeout, p.max_repair_ttl), (5600, 10));
}

#[test]
fn a_default_follows_its_parts_unless_it_is_given() {
    let p = resolve("net_diameter=10 path_discovery_time=7 hellos=off").unwrap();
    assert_eq!((p.net_traversal_time, p.path_discovery_time), (800, 7));
    assert_eq!(p.entries()["hellos"], Param::Flag(false));
    assert_eq!(p.entries().len(), Settings::keys().count());
}

#[test]
fn each_bound_holds_to_the_millisecond_and_names_its_settings() {
    for (last_good, first_bad, named) in [
        (
            "my_route_timeout=12159",
            "my_route_timeout=12160",
            "delete_period (15000)",
        ),
        (
            "net_traversal_time=5013",
            "net_traversal_time=5014",
            "3 * net_traversal_time (5014)",
        ),
        (
            "hello_interval=1499",
            "hello_interval=1500",
            "active_route_timeout (3000)",
        ),
        (
            "repair_on_break=true",
            "repair_on_break=true local_repair=false",
            "needs local_repair",
        ),
    ] {
        assert!(resolve(last_good).is_ok(), "{last_good}");
        assert!(refusal(first_bad).contains(named), "{}", refusal(first_bad));
    }
    let long_lived = "delete_period=15000 my_route_timeout=1 active_route_timeout=12160";
    assert!(refusal(long_lived).starts_with("active_route_timeout (12160)"));
}

#[test]
fn waits_beyond_the_proofs_margin_are_refused_unless_they_are_the_defaults() {
    let check = |given| settings(given).unwrap().check_margin();
    // The margin is 8841 ms, and the default waits take 4000.
    for (last_good, first_bad) in [
        ("watch_timeout=6040", "watch_timeout=6041"),
        ("answer_timeout=6640", "answer_timeout=6641"),
        ("max_link_delay=1710", "max_link_delay=1711"),
    ] {
        assert_eq!(check(last_good), Ok(None));
        let refusal = check(first_bad).unwrap_err().to_string();
        assert!(refusal.starts_with(&first_bad[..13]), "{refusal}");
        assert!(refusal.contains("8841 ms"), "{refusal}");
    }
    for outside in [
        "active_route_timeout=1000 hello_interval=300 net_diameter=5",
        "delete_period=8841 my_route_timeout=1 active_route_timeout=6000",
        "watch_timeout=86400000",
    ] {
        assert!(matches!(check(outside), Ok(Some(_))), "{outside}");
    }
    for inside in [
        "",
        "active_route_timeout=30000",
        "active_route_timeout=1000 hello_interval=300 net_diameter=5 max_link_delay=100",
    ] {
        assert_eq!(check(inside), Ok(None), "{inside}");
    }
}

#[test]
fn bad_values_name_the_key_and_what_it_takes() {
    assert_eq!(
        refusal("ttl_start=0"),
        "ttl_start must be a whole number from 1 to 255, not \"0\""
    );
    assert!(refusal("hello_interval=1s").contains("whole number"));
    assert!(refusal("probes=maybe").contains("true or false"));
    assert!(refusal("node_traversal_time=86400000").starts_with("net_traversal_time must be"));
    assert_eq!(
        resolve("ttl=1"),
        Err(ParamError::UnknownKey("ttl".to_owned()))
    );
}

#[test]
fn the_wait_for_an_answer_follows_the_link_delay() {
    for (given, wait) in [("", 1800), ("max_link_delay=0", 300)] {
        assert_eq!(resolve(given).unwrap().answer_timeout(), wait);
    }
    for key in [
        "watch_timeout",
        "answer_timeout",
        "reply_ratelimit",
        "challenge_ratelimit",
    ] {
        assert!(refusal(&format!("{key}=0")).starts_with(key));
    }
}

#[test]
fn timers_fit_unless_one_node_keeps_a_route_longer_than_the_other_can_bear() {
    let timers = |given| resolve(given).unwrap().timers();
    let unstated = Timers::stated_in(&[]);
    assert_eq!((timers(""), unstated.extension()), (unstated, None));
    for (given, fit) in [
        ("delete_period=60000 my_route_timeout=12159", true),
        ("delete_period=60000 my_route_timeout=12160", false),
        ("active_route_timeout=12160 my_route_timeout=1", false),
        ("delete_period=8841 my_route_timeout=1", true),
        ("delete_period=8840 my_route_timeout=1", false),
    ] {
        let stated = Timers::stated_in(timers(given).extension().as_slice());
        assert_eq!(stated, timers(given));
        assert_eq!([stated.fits(unstated), unstated.fits(stated)], [fit; 2]);
    }
}
