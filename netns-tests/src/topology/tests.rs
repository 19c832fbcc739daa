use super::*;

fn hearers(topology: &Topology, name: &str) -> Vec<String> {
    let from = topology.port(name).unwrap();
    let links = topology.links.keys().filter(|link| link.0 == from);
    links
        .map(|link| topology.nodes[topology.ports[link.1].node].name.clone())
        .collect()
}

fn load(name: &str) -> Result<Topology> {
    Topology::load(Path::new(name))
}

#[test]
fn shapes_link_the_right_neighbors() {
    assert_eq!(hearers(&load("chain:4").unwrap(), "A"), ["B"]);
    assert_eq!(hearers(&load("ring:7").unwrap(), "A"), ["B", "G"]);
    assert_eq!(hearers(&load("clique:4").unwrap(), "C"), ["A", "B", "D"]);
    let grid = load("grid:3x4").unwrap();
    assert_eq!(hearers(&grid, "C"), ["B", "F"]);
    assert_eq!(hearers(&grid, "E"), ["B", "D", "F", "H"]);
}

#[test]
fn the_largest_lab_has_distinct_names_and_addresses() {
    let chain = load("chain:1000").unwrap();
    assert_eq!(chain.nodes[26].name, "AA");
    assert!(chain.ports.is_sorted_by(|a, b| a.address < b.address));
}

#[test]
fn impossible_sizes_are_refused() {
    for name in [
        "chain:0",
        "ring:1001",
        "grid:0x3",
        "grid:9999999999x9999999999",
        "clique:400",
        "ring:x",
    ] {
        assert!(load(name).is_err(), "{name}");
    }
}

#[test]
fn the_version_1_sample_is_read() {
    let village = Topology::parse(include_str!("../../topologies/village.topology")).unwrap();
    assert_eq!(hearers(&village, "hill"), ["school", "mill", "clinic"]);
    assert_eq!(hearers(&village, "mill"), ["school", "bridge"]);
    assert_eq!(hearers(&village, "bridge:wlan1"), ["clinic"]);
    assert_eq!(village.links[&(1, 0)], Loss::percent(2.0, 0.1).unwrap());
    assert_eq!(village.ports[4].address, Ipv4Addr::new(10, 0, 0, 50));
    assert_eq!(village.ports[6].address, Ipv4Addr::new(10, 0, 0, 4));
    assert_eq!(village.nodes[4].options, ["--set=ttl_start=3"]);
    assert!(!village.nodes[5].daemon);
    assert_eq!(
        village.options,
        ["--set=rreq_retries=3", "--prefix=10.0.0.0/16"]
    );
    assert!(village.ports[6].mesh && !village.ports[7].mesh);
}

#[test]
fn errors_point_at_line_and_column() {
    for (line, expected) in [
        ("link A  Z", "4:9: there is no node `Z`"),
        ("link Z A", "4:6: there is no node `Z`"),
        ("link A", "4:7: expected a second node"),
        ("link A A", "4:8: a link needs two different nodes"),
        ("link A B:wlan1", "4:8: node B has no interface"),
        ("link A B loss=101%", "4:10: a loss lies between"),
        (
            "link A B delay=5ms",
            "4:10: `delay=5ms` needs a file that starts with `topology 2`",
        ),
        (
            "radio A",
            "4:1: `radio` needs a file that starts with `topology 2`",
        ),
        ("link A B loss=0.2", "4:10: expected a loss such as"),
        ("link A B loss=NaN%", "4:10: a loss lies between"),
        ("link A B\nlink B A", "5:8: this link is already there"),
        ("node A", "4:6: there is already a node A"),
        ("node ../x", "4:6: `../x` is not a name"),
        (
            "node C 10.0.0.1/16",
            "4:8: 10.0.0.1 is already the address of A",
        ),
        ("node C 10.0.0.9", "4:8: expected an address"),
        ("node C 224.0.0.9/8", "4:8: 224.0.0.9 cannot be"),
        ("interface A:lo", "4:11: Linux reserves"),
        ("set a=1 b=2", "4:9: expected the end of the line"),
        (" lnk A B", "4:2: expected node, interface, link, radio"),
    ] {
        let error = Topology::parse(&format!("topology 1\nnode A\nnode B\n{line}")).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{line}: {error}");
    }
}

#[test]
fn a_file_of_another_version_or_none_is_refused() {
    for (text, expected) in [
        (
            "topology 3\nnode A",
            "1:10: this program reads versions 1 and 2",
        ),
        ("node A", "1:1: a topology file starts with `topology 1`"),
        ("", "1:1: the topology has no node"),
    ] {
        let error = Topology::parse(text).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}

#[test]
fn the_version_2_sample_is_read() {
    let street = Topology::parse(include_str!("../../topologies/street.topology")).unwrap();
    assert_eq!((street.radio.seed, street.radio.stations.len()), (7, 4));
    // 40 + 30 log10(70 m)
    assert!((street.radio.path_loss(0, 1) - 95.35).abs() < 0.01);
    assert_eq!(street.radio.path_loss(2, 0), 120.0);
    let cable = street.shapings[&(5, 4)];
    assert_eq!((cable.delay.as_millis(), cable.rate), (20, Some(512_000)));
}

#[test]
fn errors_of_version_2_point_at_line_and_column() {
    let start = "topology 2\nnode A\nnode B\nnode R\nnode S\nradio R\nradio S 0,0";
    for (line, expected) in [
        ("link A B delay=5", "8:10: expected a delay such as"),
        ("link A B delay=-1ms", "8:10: expected a delay such as"),
        ("link A B delay=60001ms", "8:10: a delay is at most 60s"),
        ("link A B rate=5", "8:10: expected a rate such as"),
        ("link A B rate=5MB", "8:10: expected a rate such as"),
        ("link A B rate=NaNkbit", "8:10: a rate lies between"),
        ("link A B rate=2Gbit", "8:10: a rate lies between"),
        ("link A R", "8:8: R is a radio"),
        ("link A B\nradio B", "9:7: B has a plain link"),
        ("radio Z", "8:7: there is no node `Z`"),
        ("radio R 1,2", "8:7: this interface is already a radio"),
        ("radio A 1 2", "8:9: expected a position in metres"),
        ("radio A 1,5,2,5", "8:9: expected a position in metres"),
        ("radio A NaN,0", "8:9: a position lies within"),
        ("radio A 0,1e9", "8:9: a position lies within"),
        ("path-loss A R 90dB", "8:11: A is not a radio"),
        ("path-loss R R 90dB", "8:13: a path needs two different"),
        ("path-loss R S", "8:14: expected a path loss such as"),
        ("path-loss R S 90", "8:15: expected a path loss such as"),
        ("path-loss R S -90dB", "8:15: a path loss lies between"),
        (
            "path-loss R S 9dB\npath-loss S R 8dB",
            "9:15: these radios already",
        ),
        ("seed -1", "8:6: expected a number from 0"),
    ] {
        let error = Topology::parse(&format!("{start}\n{line}")).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{line}: {error}");
    }
}

#[test]
fn radios_have_a_limit() {
    let radios: String = (0..101)
        .map(|n| format!("node n{n}\nradio n{n}\n"))
        .collect();
    let error = Topology::parse(&format!("topology 2\n{radios}")).unwrap_err();
    assert_eq!(error.to_string(), "203:7: a lab has at most 100 radios");
}
