//! The trace file under trouble.

use aodv_trace::{Input, ReadError, Reader, Record};

use crate::host::connect;
use crate::sandbox::{Host, wait_for};

fn records(host: &Host) -> Vec<Result<Record, ReadError>> {
    Reader::new(host.read("trace").as_bytes()).collect()
}

#[test]
fn a_restart_appends_after_a_line_that_was_cut_off() {
    let (host, _peer) = Host::pair();
    drop(host.start());
    host.sh(r#"printf '{"n":2,"t_us":' >> trace"#);
    host.start().stop();
    let kinds = records(&host).into_iter().map(|record| match record {
        Ok(Record::Header(_)) => "header",
        Ok(Record::Step(step)) if matches!(step.input, Input::Start(_)) => "start",
        Ok(Record::Step(step)) if step.input == Input::Stop => "stop",
        Err(ReadError::CutOff) => "cut",
        _ => "other",
    });
    let expected = ["header", "start", "cut", "header", "start", "stop"];
    assert_eq!(kinds.collect::<Vec<_>>(), expected);
}

#[test]
fn a_full_disk_is_logged_and_routing_goes_on() {
    let (a, b) = Host::pair();
    a.sh("ln -s /dev/full trace");
    let [daemon, _peer] = connect(&a, &b);
    assert_eq!(a.ask("routes")["routes"][0]["dest"], "10.0.0.2");
    daemon.stop();
    assert!(a.read("log").contains("cannot write the trace"));
}

#[test]
fn a_route_that_the_kernel_refuses_is_recorded_and_the_other_route_stays() {
    let (a, b) = Host::pair();
    a.sh("ip route add 10.0.0.2 dev wlan0 metric 654");
    let before = a.snapshot();
    let (daemon, _peer) = (a.start(), b.start());
    b.sh("ping -c 1 -W 30 10.0.0.1");
    wait_for("the refusal", || {
        records(&a).iter().any(|record| match record {
            Ok(Record::Step(step)) => step
                .refused
                .iter()
                .any(|r| r.dest.octets() == [10, 0, 0, 2]),
            _ => false,
        })
    });
    daemon.stop();
    assert_eq!(a.snapshot(), before);
}
