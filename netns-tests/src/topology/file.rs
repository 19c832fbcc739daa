//! The topology file, versions 1 and 2.

use std::net::Ipv4Addr;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{Port, Topology, check_name, option};
use crate::topology::loss::Loss;
use crate::topology::radio::parse_path_loss;
use crate::topology::shaping::{Shaping, parse_delay, parse_rate};

/// The words of a line. Remembers the last one taken, to point errors at it.
struct Words<'a> {
    line: &'a str,
    start: usize,
    end: usize,
}

impl<'a> Words<'a> {
    fn next(&mut self) -> Option<&'a str> {
        let rest = self.line[self.end..].trim_start();
        let word = rest.split_whitespace().next()?;
        self.start = self.line.len() - rest.len();
        self.end = self.start + word.len();
        Some(word)
    }

    fn expect(&mut self, what: &str) -> Result<&'a str> {
        self.next().with_context(|| {
            self.start = self.end;
            format!("expected {what}")
        })
    }

    fn finish(&mut self) -> Result<()> {
        match self.next() {
            Some(word) => bail!("expected the end of the line, found `{word}`"),
            None => Ok(()),
        }
    }

    fn column(&self) -> usize {
        self.line[..self.start].chars().count() + 1
    }
}

pub(super) fn parse(text: &str) -> Result<Topology> {
    let mut topology = Topology::default();
    let mut version = 0;
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or_default();
        let mut words = Words {
            line,
            start: 0,
            end: 0,
        };
        let Some(keyword) = words.next() else {
            continue;
        };
        let read = match keyword {
            _ if version == 0 => read_version(keyword, &mut words).map(|read| version = read),
            "node" => node(&mut topology, &mut words),
            "interface" => interface(&mut topology, &mut words),
            "link" => link(&mut topology, &mut words, version),
            "set" => set(&mut topology, &mut words),
            "radio" | "path-loss" | "seed" if version < 2 => Err(too_new(keyword)),
            "radio" => radio(&mut topology, &mut words),
            "path-loss" => path_loss(&mut topology, &mut words),
            "seed" => seed(&mut topology, &mut words),
            _ => Err(anyhow!(
                "expected node, interface, link, radio, path-loss, seed or set, found `{keyword}`"
            )),
        };
        read.and_then(|()| words.finish())
            .map_err(|error| anyhow!("{number}:{}: {error}", words.column()))?;
    }
    ensure!(!topology.nodes.is_empty(), "1:1: the topology has no node");
    Ok(topology)
}

fn read_version(keyword: &str, words: &mut Words) -> Result<u8> {
    ensure!(
        keyword == "topology",
        "a topology file starts with `topology 1` or `topology 2`"
    );
    match words.expect("the format's version, 1 or 2")? {
        "1" => Ok(1),
        "2" => Ok(2),
        other => bail!("this program reads versions 1 and 2, not `{other}`"),
    }
}

fn too_new(word: &str) -> anyhow::Error {
    anyhow!("`{word}` needs a file that starts with `topology 2`")
}

fn node(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let port = topology.add_node(words.expect("the node's name")?)?;
    let node = topology.ports[port].node;
    let mut addressed = false;
    while let Some(word) = words.next() {
        if word == "no-daemon" {
            topology.nodes[node].daemon = false;
        } else if is_option(word) {
            topology.nodes[node].options.push(option(word));
        } else {
            ensure!(
                !addressed && word.starts_with(|c: char| c.is_ascii_digit()),
                "expected one address, no-daemon, KEY=VALUE or --OPTION, found `{word}`"
            );
            set_address(&mut topology.ports[port], word)?;
            addressed = true;
        }
    }
    check_unique(topology, port)
}

fn interface(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let end = words.expect("NODE:INTERFACE")?;
    let (node, name) = end
        .split_once(':')
        .with_context(|| format!("expected NODE:INTERFACE, found `{end}`"))?;
    check_name(name)?;
    ensure!(
        !["lo", "all", "default"].contains(&name),
        "Linux reserves the name `{name}`"
    );
    ensure!(
        topology.port(end).is_err(),
        "there is already an interface {end}"
    );
    let mut port = topology.ports[topology.port(node)?].clone();
    port.name = name.to_owned();
    let mut word = words.next();
    if let Some(address) = word.filter(|&word| word != "off-mesh") {
        set_address(&mut port, address)?;
        word = words.next();
    }
    if let Some(word) = word {
        ensure!(word == "off-mesh", "expected off-mesh, found `{word}`");
        port.mesh = false;
    }
    let port = topology.add_port(port)?;
    check_unique(topology, port)
}

fn link(topology: &mut Topology, words: &mut Words, version: u8) -> Result<()> {
    let from = words.expect("two nodes")?;
    topology.port(from)?;
    let (a, b) = topology.plain_ends(from, words.expect("a second node")?)?;
    let (mut loss, mut one_way, mut shaping) = (Loss::default(), false, Shaping::default());
    while let Some(word) = words.next() {
        match word.split_once('=') {
            Some(("delay" | "rate", _)) if version < 2 => return Err(too_new(word)),
            Some(("delay", delay)) => shaping.delay = parse_delay(delay)?,
            Some(("rate", rate)) => shaping.rate = Some(parse_rate(rate)?),
            _ if word == "one-way" => one_way = true,
            _ if word.contains(['=', '%']) => loss = loss.with(word)?,
            _ => {
                bail!("expected one-way, delay=, rate= or a loss such as loss=2.5%, found `{word}`")
            }
        }
    }
    for (from, to) in [(a, b)].into_iter().chain((!one_way).then_some((b, a))) {
        topology.add_link(from, to, loss)?;
        if shaping != Shaping::default() {
            topology.shapings.insert((from, to), shaping);
        }
    }
    Ok(())
}

fn radio(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let end = words.expect("a node")?;
    let port = topology.port(end)?;
    ensure!(
        !topology.links.keys().any(|&(a, b)| a == port || b == port),
        "{end} has a plain link; give the radio an interface of its own"
    );
    topology.radio.add(port, None)?;
    let at = words.next().map(str::parse).transpose()?;
    topology.radio.stations.insert(port, at);
    Ok(())
}

fn path_loss(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let from = words.expect("two radios")?;
    topology.radio_port(from)?;
    let (a, b) = topology.radio_ends(from, words.expect("a second radio")?)?;
    let decibels = parse_path_loss(words.expect("a path loss such as 95dB")?)?;
    let repeated = topology.radio.set_path_loss(a, b, decibels)?;
    ensure!(!repeated, "these radios already have a path loss");
    Ok(())
}

fn seed(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let word = words.expect("a number")?;
    let seed = word.parse().ok();
    topology.radio.seed =
        seed.with_context(|| format!("expected a number from 0 to {}, found `{word}`", u32::MAX))?;
    Ok(())
}

fn set(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let word = words.expect("KEY=VALUE or --OPTION")?;
    ensure!(
        is_option(word),
        "expected KEY=VALUE or --OPTION, found `{word}`"
    );
    topology.options.push(option(word));
    Ok(())
}

fn is_option(word: &str) -> bool {
    word.contains('=') || word.starts_with("--")
}

fn set_address(port: &mut Port, word: &str) -> Result<()> {
    let parse = || {
        let (address, prefix) = word.split_once('/')?;
        let prefix = prefix.parse().ok().filter(|bits| (1..=32).contains(bits))?;
        Some((address.parse::<Ipv4Addr>().ok()?, prefix))
    };
    let (address, prefix) = parse()
        .with_context(|| format!("expected an address such as 10.0.0.1/16, found `{word}`"))?;
    ensure!(
        !(address.is_unspecified() || address.is_loopback() || address.octets()[0] >= 224),
        "{address} cannot be a node's address"
    );
    (port.address, port.prefix) = (address, prefix);
    Ok(())
}

fn check_unique(topology: &Topology, port: usize) -> Result<()> {
    let Port { node, address, .. } = topology.ports[port];
    let mut ports = topology.ports.iter();
    match ports.find(|other| other.address == address && other.node != node) {
        Some(other) => bail!(
            "{address} is already the address of {}",
            topology.nodes[other.node].name
        ),
        None => Ok(()),
    }
}
