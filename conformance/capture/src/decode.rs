//! `aodv-audit decode`: a JSON line for each AODV frame.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::net::Ipv4Addr;
use std::path::Path;

use aodv_findings::Error;
use aodv_terminal::printable;
use aodv_wire::Message;
use serde::Serialize;

use super::read::{Control, Packet, Packets};

#[derive(Serialize)]
struct Line<'a> {
    frame: u64,
    time_us: Option<i64>,
    from: Ipv4Addr,
    to: Ipv4Addr,
    ttl: u8,
    retry: bool,
    #[serde(flatten)]
    message: Option<&'a Message>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    partial: bool,
}

fn write_line(packet: &Packet, control: &Control, mut sink: impl Write) -> io::Result<()> {
    let line = Line {
        frame: packet.frame,
        time_us: packet.time_ns.map(|ns| ns / 1000),
        from: packet.source,
        to: packet.destination,
        ttl: packet.ttl,
        retry: packet.link.retry,
        message: packet.message(),
        error: control.message.as_ref().err().map(ToString::to_string),
        partial: control.partial,
    };
    serde_json::to_writer(&mut sink, &line)?;
    sink.write_all(b"\n")
}

/// Says whether there was a line.
fn write_lines(packets: &mut Packets) -> io::Result<bool> {
    let (mut sink, mut any) = (BufWriter::new(io::stdout().lock()), false);
    for packet in packets {
        if let Some(control) = &packet.control {
            write_line(&packet, control, &mut sink)?;
            any = true;
        }
    }
    sink.flush().map(|()| any)
}

/// Prints a JSON line for each AODV frame of a capture, or of standard input for `-`. Gives the
/// warnings about what could not be read.
pub fn decode(path: &Path) -> Result<Vec<String>, Error> {
    let mut name = path.display().to_string();
    let mut packets = if path == Path::new("-") {
        name = "standard input".to_owned();
        Packets::new(&name, io::stdin())?
    } else {
        Packets::new(
            &name,
            File::open(path).map_err(|why| Error::at(&name, why))?,
        )?
    };
    match write_lines(&mut packets) {
        Ok(true) => Ok((packets.unreadable().iter())
            .map(|part| printable(&format!("warning: {name}: {}", part.message)))
            .collect()),
        Ok(false) => Err(Error::at(name, packets.why_empty())),
        Err(why) if why.kind() == io::ErrorKind::BrokenPipe => Ok(Vec::new()),
        Err(why) => Err(Error::at("standard output", why)),
    }
}
