//! The trace file under trouble.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::thread;

use aodv_trace::{Input, ReadError, Reader, Record};

use crate::host::connect;
use crate::sandbox::{FILES, Host, wait_for};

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

/// Each search for a known neighbour is a step, and needs no other node.
fn take_steps(host: &Host, count: usize) {
    for _ in 0..count {
        let mut client = UnixStream::connect(host.path("control")).unwrap();
        client
            .write_all(b"{\"command\":\"discover\",\"dest\":\"10.0.0.2\"}\n")
            .unwrap();
        assert!(
            io::read_to_string(client)
                .unwrap()
                .contains("\"found\":true")
        );
    }
}

#[test]
fn each_rotated_file_is_within_its_size_and_goes_on_where_the_last_ended() {
    let (a, b) = Host::pair();
    let daemon = a.start_with(&format!(
        "{FILES} --set trace_size=8K --set trace_files=3 wlan0"
    ));
    let _peer = b.start();
    take_steps(&a, 200);
    daemon.stop();
    assert!(!a.path("trace.3").exists());
    let mut last = None;
    for text in ["trace.2", "trace.1", "trace"].map(|name| a.read(name)) {
        assert!(text.len() <= 8192);
        let mut records = Reader::new(text.as_bytes()).map(Result::unwrap);
        let Some(Record::Header(header)) = records.next() else {
            panic!("no header in {text}");
        };
        let n = header.snapshot.unwrap().n;
        assert_eq!(last.unwrap_or(n), n);
        last = Some(n + records.count() as u64);
    }
}

#[test]
fn a_trace_that_stalls_delays_nothing_and_goes_on_from_a_snapshot() {
    let (a, b) = Host::pair();
    a.sh("mkfifo trace");
    let _daemons = connect(&a, &b);
    wait_for("the queue to fill", || {
        take_steps(&a, 1000);
        a.ask("status")["counters"]["errors"]["trace"].is_u64()
    });
    let pipe = BufReader::new(File::open(a.path("trace")).unwrap());
    let resumes =
        |record| matches!(record, Ok(Record::Header(header)) if header.snapshot.is_some());
    let reader = thread::spawn(move || Reader::new(pipe).any(resumes));
    wait_for("a snapshot", || {
        take_steps(&a, 1);
        reader.is_finished()
    });
    assert!(reader.join().unwrap());
}
