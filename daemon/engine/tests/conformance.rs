//! The judge for mutation testing, run by `scripts/mutants`.
//!
//! It gives this engine the inputs of simulated runs that the model has passed. A run that comes out
//! differently goes to `aodv-audit`, and only the audit's verdict fails the test. The auditor is a
//! program built beforehand, so a mutant costs a build of this crate alone.

use std::io::{BufReader, Write};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs};

use aodv_engine::{Engine, ParamError, Params, Settings};
use aodv_trace::{
    Auth, Boot, Header, HostEvent, Input, Link, Packet, Param, Reader, Received, Record, Start,
    Step,
};
use aodv_wire::{Message, Rrep, Rreq, SeqNo};

fn from_script(name: &str) -> PathBuf {
    env::var_os(name)
        .expect("run this through scripts/mutants")
        .into()
}

fn conforms(trace: &[Record]) -> bool {
    let mut text = Vec::new();
    for record in trace {
        match record {
            Record::Header(header) => header.write_to(&mut text).unwrap(),
            Record::Step(step) => step.write_to(&mut text).unwrap(),
            other => panic!("{other:?}"),
        }
    }
    let mut audit = Command::new(from_script("AODV_AUDIT"));
    audit.args(["--json", "-"]).stdout(Stdio::piped());
    let mut audit = audit.stdin(Stdio::piped()).spawn().unwrap();
    audit.stdin.take().unwrap().write_all(&text).unwrap();
    let output = audit.wait_with_output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    // In one node's trace, a loop is only a `looped` input that was made up for the test.
    let findings = report["findings"].as_array();
    findings.is_some_and(|all| all.iter().all(|finding| finding["rule"] == "loop"))
}

fn params(header: &Header) -> Result<Params, ParamError> {
    let mut settings = Settings::default();
    for (key, value) in &header.params {
        match value {
            Param::Number(number) => settings.set(key, &number.to_string())?,
            flag => settings.set(key, &(*flag == Param::Flag(true)).to_string())?,
        }
    }
    settings.resolve()
}

/// Drives an engine as a host would: the timers are the engine's own, not the recorded ones.
struct Host {
    engine: Engine,
    n: u64,
}

impl Host {
    fn new(header: &Header) -> Self {
        let interfaces = header.interfaces.len() as u8;
        let engine = Engine::new(params(header).unwrap(), header.node, interfaces);
        Self { engine, n: 0 }
    }

    fn give(&mut self, t_us: u64, input: Input) -> Record {
        self.n += 1;
        let effects = self.engine.step(t_us, &input);
        Record::Step(Step::new(self.n, t_us, input, effects.out, effects.routes))
    }

    fn fire(&mut self, t_us: u64) -> Option<Record> {
        let (_, timer) = self.engine.next_timer().filter(|&(at, _)| at <= t_us)?;
        Some(self.give(t_us, Input::Timer { timer }))
    }

    fn repeat(&mut self, step: &Step, trace: &mut Vec<Record>) {
        let now = step.t_us;
        match step.input {
            Input::Timer { .. } => return trace.extend(self.fire(now)),
            Input::Used { .. } => {}
            _ => trace.extend(std::iter::from_fn(|| self.fire(now)).take(100)),
        }
        trace.push(self.give(now, step.input.clone()));
        // Fired early, a timer must change nothing. The model is not told, and so would differ.
        if let Some((_, timer)) = self.engine.next_timer().filter(|&(at, _)| at > now) {
            self.engine.step(now, &Input::Timer { timer });
        }
    }
}

fn rerun(recorded: &[Record]) -> Vec<Record> {
    let (mut host, mut last_run) = (None::<Host>, None);
    let mut trace = Vec::new();
    for mut record in recorded.iter().cloned() {
        match (&mut record, &mut host) {
            (Record::Header(header), Some(host)) if header.snapshot.is_some() => {
                let snapshot = header.snapshot.insert(Box::new(host.engine.snapshot()));
                snapshot.n = host.n;
                trace.push(record);
            }
            (Record::Header(header), _) => {
                last_run = host.replace(Host::new(header));
                trace.push(record);
            }
            (Record::Step(step), Some(host)) => {
                if let (Input::Start(start), Some(Host { engine, .. })) =
                    (&mut step.input, &last_run)
                    && start.boot == Boot::Clean
                {
                    (start.seq, start.rreq_id) = (engine.seq(), engine.rreq_id());
                    start.saved = engine.saved_routes();
                }
                host.repeat(step, &mut trace);
            }
            _ => panic!("a step comes before its header"),
        }
    }
    trace
}

/// One test, so that a mutant costs nothing after its first failure.
#[test]
fn the_engine_conforms_to_the_model() {
    every_run_conforms();
    limits_that_no_run_reaches_conform();
    floods_stalls_and_loops_conform();
    both_accept_the_same_parameters();
}

fn every_run_conforms() {
    let list = fs::read_to_string(from_script("AODV_TRACE_LIST")).unwrap();
    assert!(!list.is_empty());
    for path in list.lines() {
        let file = BufReader::new(fs::File::open(path).unwrap());
        let recorded: Vec<_> = Reader::new(file).map(Result::unwrap).collect();
        let trace = rerun(&recorded);
        if trace != recorded {
            // Most mutants deviate where they first differ, which spares the audit of the rest.
            let same = trace
                .iter()
                .zip(&recorded)
                .take_while(|(a, b)| a == b)
                .count();
            let start = &trace[..trace.len().min(same + 2)];
            assert!(conforms(start) && conforms(&trace), "{path}");
        }
    }
}

fn default_header() -> Header {
    let defaults = Settings::default().resolve().unwrap().entries();
    Header::new(
        String::new(),
        [10, 0, 0, 1].into(),
        vec![String::new()],
        defaults,
    )
}

/// Too many networks, too long a prefix, and too many errors. Each RERR that leaves shows what was kept.
fn limits_that_no_run_reaches_conform() {
    let mut header = default_header();
    header
        .params
        .insert("max_routes".to_owned(), Param::Number(2));
    let network = |n: u32| Ipv4Addr::from_bits(0xc0a8_0000 + 4 * n);
    let attach = |n, prefix_size, offered| Input::Attach {
        dest: network(n),
        prefix_size,
        offered,
    };
    let relayed = |n: u32| Input::Packet(Packet::new(n.into(), network(0), network(n), false));

    let mut inputs = vec![
        Input::Start(Start::new(Boot::Fresh, 0, SeqNo::new(1), 0)),
        attach(999, 32, false),
    ];
    inputs.extend((0..=256).map(|n| attach(n, 30, n < 255)));
    inputs.extend((300..320).map(relayed));
    let mut host = Host::new(&header);
    let mut trace = vec![Record::Header(header)];
    trace.extend(inputs.into_iter().map(|input| host.give(0, input)));
    trace.extend(host.fire(1_000_000));
    assert!(conforms(&trace));
}

/// Three neighbours ask for more than the limits on replies allow. Now and then the host stalls, or
/// sees a packet come back.
fn floods_stalls_and_loops_conform() {
    for seed in 0..8 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut header = default_header();
        for key in ["reply_ratelimit", "challenge_ratelimit", "max_neighbors"] {
            let limit = Param::Number(rng.u32(1..=3));
            header.params.insert(key.to_owned(), limit);
        }
        let mut host = Host::new(&header);
        let start = Input::Start(Start::new(Boot::Clean, 0, SeqNo::new(1), 0));
        let mut trace = vec![Record::Header(header), host.give(0, start)];
        let mut now = 0;
        for _ in 0..1000 {
            let stall = if rng.u8(..50) == 0 { 10 } else { 1 };
            now += stall * 100_000 * rng.u64(..3);
            let input = any_input(&mut rng, now, host.engine.snapshot().nonce);
            if !matches!(input, Input::Used { .. }) {
                trace.extend(std::iter::from_fn(|| host.fire(now)).take(100));
            }
            trace.push(host.give(now, input));
        }
        assert!(conforms(&trace), "seed {seed}");
    }
}

fn any_input(rng: &mut fastrand::Rng, now: u64, nonce: u64) -> Input {
    let [from, dest, orig] = [2..=4, 1..=6, 1..=6].map(|last| [10, 0, 0, rng.u8(last)].into());
    // The numbers rise with time, so that some messages are stale and some are news.
    let seq = SeqNo::new((now / 2_000_000) as u32 + rng.u32(..3));
    let msg = match rng.u8(..12) {
        0 => return Input::looped(dest),
        1 => return Input::host(HostEvent::route_lost(dest)),
        2 | 3 => {
            let (dest, at_us) = (Some(dest), now);
            return Input::Used { dest, at_us };
        }
        4..8 => {
            let mut rreq = Rreq::new(rng.u32(..), dest, rng.bool().then_some(seq), orig, seq);
            (rreq.hop_count, rreq.gratuitous) = (rng.u8(..3), rng.bool());
            Message::Rreq(rreq)
        }
        _ => {
            let mut rrep = Rrep::new(rng.u8(..3), dest, seq, orig, rng.u32(..9000));
            rrep.ack_required = rng.bool();
            Message::Rrep(rrep)
        }
    };
    let mut received = Received::new(Link::new(from, 0), false, rng.u8(1..40), msg);
    if rng.bool() {
        let mut auth = Auth::new(rng.u64(..2), now + rng.u64(..1000));
        auth.challenge = (rng.u8(..4) == 0).then_some(1);
        auth.response = (rng.u8(..3) == 0).then_some(nonce);
        received.auth = Some(auth);
    }
    Input::Message(received)
}

fn both_accept_the_same_parameters() {
    let header = default_header();
    let start = Start::new(Boot::Fresh, 0, SeqNo::new(1), 0);
    let first = Host::new(&header).give(0, Input::Start(start));
    let edges = [
        ("my_route_timeout", 12_159),
        ("net_traversal_time", 5013),
        ("hello_interval", 1499),
    ];
    let numbers = edges
        .into_iter()
        .flat_map(|(key, last)| [last, last + 1].map(|n| (key, Param::Number(n))));
    for change in numbers.chain([("local_repair", Param::Flag(false))]) {
        for flag in ["hellos", "repair_on_break"] {
            let mut header = header.clone();
            header.params.insert(change.0.to_owned(), change.1);
            header
                .params
                .insert(flag.to_owned(), Param::Flag(flag != "hellos"));
            let accepted = params(&header).is_ok();
            assert_eq!(
                accepted,
                conforms(&[Record::Header(header), first.clone()]),
                "{change:?}"
            );
        }
    }
}
