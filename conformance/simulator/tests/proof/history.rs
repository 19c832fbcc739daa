//! A simulated run's traces, as the events of `monitor.awn`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::BufReader;
use std::net::Ipv4Addr;
use std::path::Path;

use aodv_engine::{Engine, Settings};
use aodv_model::{Spec, Value};
use aodv_trace::{Boot, Header, Input, Output, Param, Reader, Record, RouteChange, Step};
use aodv_wire::Message;

#[derive(Default)]
pub struct History {
    /// The constants that the headers set. They are the same in all.
    pub settings: Vec<(String, Value)>,
    /// Every address and prefix size that a table had.
    pub destinations: BTreeSet<(Ipv4Addr, u8)>,
    pub events: Vec<Value>,
}

/// One run of one daemon. The engine takes its steps again, for what the trace does not record.
struct Run<'a> {
    spec: &'a Spec,
    header: Header,
    engine: Engine,
}

impl History {
    pub fn read(folder: &Path, spec: &Spec) -> Self {
        let (mut history, mut events) = (Self::default(), Vec::new());
        let files = fs::read_dir(folder)
            .unwrap()
            .map(|file| file.unwrap().path());
        for path in BTreeSet::from_iter(files) {
            let mut runs: Vec<(Header, Vec<Step>)> = Vec::new();
            for record in Reader::new(BufReader::new(File::open(path).unwrap())) {
                match record.unwrap() {
                    Record::Header(header) if header.snapshot.is_none() => {
                        runs.push((header, Vec::new()))
                    }
                    Record::Step(step) => runs.last_mut().unwrap().1.push(step),
                    _ => {}
                }
            }
            for (header, steps) in runs {
                let (mut run, mut now) = (history.begin(spec, header), 0);
                for step in &steps {
                    now = run.header.monotonic_us + step.t_us;
                    history
                        .destinations
                        .extend(step.routes.iter().filter_map(network));
                    events.push((now, run.stepped(step)));
                }
                // A trace does not say when its daemon died. It may as well have been at once.
                events.push((now, run.build("died", [run.header.node.into(), int(now)])));
            }
        }
        events.sort_by_key(|(now, _)| *now);
        history.events = events.into_iter().map(|(_, event)| event).collect();
        history
    }

    fn begin<'a>(&mut self, spec: &'a Spec, header: Header) -> Run<'a> {
        let (mut settings, mut constants) = (Settings::default(), Vec::new());
        for (key, param) in &header.params {
            let text = serde_json::to_string(param).unwrap();
            settings.set(key, &text).unwrap();
            let value = match *param {
                Param::Number(number) => int(number),
                _ => (text == "true").into(),
            };
            constants.push((key.to_uppercase(), value));
        }
        assert!(self.settings.is_empty() || self.settings == constants);
        self.settings = constants;
        let interfaces = header.interfaces.len().try_into().unwrap();
        let engine = Engine::new(settings.resolve().unwrap(), header.node, interfaces);
        Run {
            spec,
            header,
            engine,
        }
    }
}

fn int(number: impl Into<u64>) -> Value {
    i64::try_from(number.into()).unwrap().into()
}

fn network(change: &RouteChange) -> Option<(Ipv4Addr, u8)> {
    match change {
        RouteChange::Valid(route) => Some((route.dest, route.prefix_size)),
        _ => None,
    }
}

impl Run<'_> {
    fn build<const N: usize>(&self, name: &str, fields: [Value; N]) -> Value {
        self.spec.constructor(name).unwrap().build(fields)
    }

    fn time(&self, own_us: u64) -> Value {
        int(self.header.monotonic_us + own_us)
    }

    fn stepped(&mut self, step: &Step) -> Value {
        self.engine.step(step.t_us, &step.input);
        let offer = |message: &Message| match message {
            Message::Rreq(m) => Some(self.build(
                "request",
                [m.orig.into(), int(m.orig_seq.get()), int(m.hop_count)],
            )),
            Message::Rrep(m) => Some(self.build(
                "answer",
                [
                    m.dest.into(),
                    int(m.prefix_size),
                    int(m.dest_seq.get()),
                    int(m.hop_count),
                ],
            )),
            _ => None,
        };
        let forwards = step
            .out
            .iter()
            .any(|output| matches!(output, Output::Forward { .. }));
        let fields = [
            self.header.node.into(),
            self.time(step.t_us),
            self.cause(&step.input),
            Value::list(step.routes.iter().map(|change| self.change(change))),
            Value::list(step.sends().filter_map(|sent| offer(&sent.msg))),
            forwards.into(),
            int(self.engine.seq().get()),
            self.time(self.engine.quiet_until()),
        ];
        self.build("stepped", fields)
    }

    fn cause(&self, input: &Input) -> Value {
        match *input {
            Input::Start(ref start) => self.build("starts", [(start.boot == Boot::Clean).into()]),
            Input::Stop => self.build("stops", []),
            Input::Packet(ref packet) => {
                self.build("gets_packet", [packet.dest.into(), packet.local.into()])
            }
            Input::Used {
                dest: Some(dest),
                at_us,
            } => self.build("sees_data", [dest.into(), self.time(at_us)]),
            Input::Attach {
                dest, prefix_size, ..
            } => self.build("attaches", [dest.into(), int(prefix_size)]),
            Input::Detach { dest, .. } => self.build("detaches", [dest.into()]),
            _ => self.build("other_cause", []),
        }
    }

    fn change(&self, change: &RouteChange) -> Value {
        let (RouteChange::Valid(route) | RouteChange::Invalid(route)) = change else {
            return self.build("deleted", [change.dest().into()]);
        };
        let fields = [
            route.dest.into(),
            int(route.prefix_size),
            route.dest_seq.map(|seq| int(seq.get())).into(),
            matches!(change, RouteChange::Valid(_)).into(),
            int(route.hop_count),
            route.next_hop.into(),
            self.time(route.expires_us),
        ];
        self.build("entered", fields)
    }
}
