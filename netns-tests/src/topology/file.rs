//! The topology file, version 1.

use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{MAX_DELAY, Port, Topology, check_name, option};
use crate::topology::loss::Loss;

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
    let mut versioned = false;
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
            _ if !versioned => version(keyword, &mut words),
            "node" => node(&mut topology, &mut words),
            "interface" => interface(&mut topology, &mut words),
            "link" => link(&mut topology, &mut words),
            "set" => set(&mut topology, &mut words),
            _ => Err(anyhow!(
                "expected node, interface, link or set, found `{keyword}`"
            )),
        };
        read.and_then(|()| words.finish())
            .map_err(|error| anyhow!("{number}:{}: {error}", words.column()))?;
        versioned = true;
    }
    ensure!(!topology.nodes.is_empty(), "1:1: the topology has no node");
    Ok(topology)
}

fn version(keyword: &str, words: &mut Words) -> Result<()> {
    ensure!(
        keyword == "topology",
        "a topology file starts with `topology 1`"
    );
    let version = words.expect("the format's version, 1")?;
    ensure!(
        version == "1",
        "this program reads version 1, not `{version}`"
    );
    Ok(())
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

fn link(topology: &mut Topology, words: &mut Words) -> Result<()> {
    let from = words.expect("two nodes")?;
    topology.port(from)?;
    let (a, b) = topology.ends(from, words.expect("a second node")?)?;
    let (mut loss, mut one_way, mut delay) = (Loss::default(), false, None);
    while let Some(word) = words.next() {
        match word {
            "one-way" => one_way = true,
            _ if word.starts_with("delay=") => delay = Some(parse_delay(word)?),
            _ if word.contains(['=', '%']) => loss = loss.with(word)?,
            _ => bail!("expected one-way or a loss such as loss=2.5%, found `{word}`"),
        }
    }
    for (from, to) in [(a, b)].into_iter().chain((!one_way).then_some((b, a))) {
        topology.add_link(from, to, loss)?;
        topology
            .delays
            .extend(delay.map(|delay| ((from, to), delay)));
    }
    Ok(())
}

fn parse_delay(word: &str) -> Result<Duration> {
    let number = word
        .strip_prefix("delay=")
        .and_then(|n| n.strip_suffix("ms"));
    let delay = number
        .and_then(|n| n.parse().ok())
        .map(Duration::from_millis);
    delay.filter(|&delay| delay <= MAX_DELAY).with_context(|| {
        let most = MAX_DELAY.as_millis();
        format!("expected a delay such as delay=500ms, of at most {most}ms, found `{word}`")
    })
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
