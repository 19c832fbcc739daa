//! Carries out the commands of `aodv-lab run`.

use std::fs::File;
use std::net::Ipv4Addr;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::cli::commands::{Command, Program, help};
use crate::output::say;
use crate::{Capture, Lab, Loss, Process};

/// The most captures, and the most background programs, in one run.
const MAX_JOBS: usize = 1000;

/// A lab, and what commands have left running in it.
pub(crate) struct Console<'a> {
    lab: &'a Lab,
    programs: Vec<Process>,
    captures: Vec<(Capture, File)>,
}

impl<'a> Console<'a> {
    pub(crate) fn new(lab: &'a Lab) -> Self {
        Self {
            lab,
            programs: Vec::new(),
            captures: Vec::new(),
        }
    }

    /// Returns whether the command succeeded. An error means that it could not be tried.
    pub(crate) fn execute(&mut self, command: &Command) -> Result<bool> {
        let lab = self.lab;
        match command {
            Command::Ping { from, to, count } => {
                let ping = lab
                    .node(from)?
                    .ping(self.address(to)?, usize::from(*count))?;
                say!("{}", ping.text().trim_end());
                return Ok(ping.all_answered());
            }
            Command::Path { from, to } => return self.path(from, to),
            Command::Exec(program) => {
                let mut process = lab.node(&program.node)?.spawn(&mut program.command()?)?;
                return Ok(process.wait(Duration::MAX)?.success());
            }
            Command::Audit => {
                let audit = lab.audit()?;
                say!("{}", audit.report().trim_end());
                return Ok(audit.conforms());
            }
            Command::Nodes => self.list(),
            Command::Routes { node } => say!("{}", lab.node(node)?.ctl(&["routes"])?.trim_end()),
            Command::Status { node } => say!("{}", lab.node(node)?.ctl(&["status"])?.trim_end()),
            Command::Log { node } => say!("{}", lab.node(node)?.log().trim_end()),
            Command::Cut { a, b } => lab.cut(a, b)?,
            Command::Heal { a, b } => lab.link(a, b)?,
            Command::OneWay { from, to } => lab.one_way(from, to)?,
            Command::Loss { a, b, loss } => {
                let loss = loss
                    .iter()
                    .try_fold(Loss::default(), |loss, word| loss.with(word))?;
                lab.set_loss(a, b, loss)?;
            }
            Command::Delay { a, b, delay } => lab.set_delay(a, b, *delay)?,
            Command::Rate { a, b, rate } => lab.set_rate(a, b, *rate)?,
            Command::PathLoss { a, b, loss } => match loss {
                Some(loss) => lab.set_path_loss(a, b, *loss)?,
                None => say!("{:.1}dB", lab.path_loss(a, b)?),
            },
            Command::Move { node, to, speed } => match speed {
                Some(speed) => lab.move_to(node, *to, *speed)?,
                None => lab.place(node, *to)?,
            },
            Command::Airtime => self.airtime()?,
            Command::Start { node } => lab.node(node)?.start()?,
            Command::Stop { node } => lab.node(node)?.stop()?,
            Command::Kill { node } => lab.node(node)?.kill()?,
            Command::Spawn(program) => self.background(program)?,
            Command::Capture { node, file } => self.capture(node, file)?,
            Command::Sleep { seconds } => sleep(*seconds),
            Command::Help => say!("{}", help()),
            Command::Quit => {}
        }
        Ok(true)
    }

    /// Ends the background programs, and writes the captures.
    pub(crate) fn close(self) -> Result<()> {
        drop(self.programs);
        let written = self
            .captures
            .iter()
            .map(|(capture, file)| capture.write_pcap(file));
        // Write them all before reporting the first error.
        written.collect::<Vec<_>>().into_iter().collect()
    }

    fn address(&self, name: &str) -> Result<Ipv4Addr> {
        name.parse().or_else(|_| Ok(self.lab.node(name)?.address()))
    }

    fn list(&self) {
        for node in self.lab.nodes() {
            let note = node.daemon_id().map_or("  no daemon", |_| "");
            say!("{:15} {}{note}", node.name(), node.address());
        }
    }

    fn airtime(&self) -> Result<()> {
        let (report, topology) = (self.lab.radio_report()?, &self.lab.topology);
        say!(
            "{:24}{:>9}{:>9}{:>18}",
            "radio",
            "data",
            "control",
            "control in range"
        );
        for (&port, airtime) in topology.radio.stations.keys().zip(&report.stations) {
            let port = &topology.ports[port];
            let name = format!("{}:{}", topology.nodes[port.node].name, port.name);
            let [data, control, in_range] =
                [airtime.data, airtime.control, airtime.control_in_range]
                    .map(|seconds| report.percent(seconds));
            say!("{name:24}{data:8.2}%{control:8.2}%{in_range:17.2}%");
        }
        say!("{report}");
        Ok(())
    }

    fn path(&self, from: &str, to: &str) -> Result<bool> {
        let path = self
            .lab
            .path(self.lab.node(from)?, self.lab.node(to)?.address())?;
        let arrives = path.last() == Some(&to);
        say!(
            "{}{}",
            path.join(" > "),
            if arrives { "" } else { ", and no further" }
        );
        Ok(arrives)
    }

    fn background(&mut self, program: &Program) -> Result<()> {
        self.programs
            .retain_mut(|process| matches!(process.status(), Ok(None)));
        ensure!(
            self.programs.len() < MAX_JOBS,
            "{MAX_JOBS} programs are already running"
        );
        // In a group of its own, so that Ctrl-C reaches the foreground alone.
        let node = self.lab.node(&program.node)?;
        self.programs
            .push(node.spawn(program.command()?.process_group(0))?);
        Ok(())
    }

    fn capture(&mut self, end: &str, path: &Path) -> Result<()> {
        ensure!(
            self.captures.len() < MAX_JOBS,
            "{MAX_JOBS} captures are already running"
        );
        let (node, interface) = end.split_once(':').unwrap_or((end, "wlan0"));
        let capture = self.lab.node(node)?.capture(interface)?;
        let file =
            File::create_new(path).with_context(|| format!("cannot make {}", path.display()))?;
        self.captures.push((capture, file));
        Ok(())
    }
}
