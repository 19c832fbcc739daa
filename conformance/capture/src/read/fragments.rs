//! Joins the fragments of AODV datagrams. Those of data stay apart, each a packet.

use std::collections::VecDeque;
use std::mem;

use aodv_wire::PORT;

use super::packet::Packet;
use super::unread::{Content, Loss, Unread};

/// As long as Linux waits for the rest of a datagram.
const TIMEOUT_NS: i64 = 30_000_000_000;
const MAX_DATAGRAMS: usize = 256;
/// Enough for 64 KiB over links of 576 bytes.
const MAX_PIECES: usize = 128;

/// A fragment. Only that of a message needs its payload.
struct Piece(Packet, Vec<u8>);

enum State {
    /// The first fragment is missing, or shows a message.
    Open(Vec<Piece>),
    Joined,
    Data,
}

struct Datagram {
    /// Its first fragment to arrive.
    sample: Packet,
    state: State,
}

#[derive(Default)]
pub(super) struct Fragments(VecDeque<Datagram>);

fn is_message(first: &Packet) -> bool {
    first.envelope.ports.is_some_and(|(_, to)| to == PORT)
}

impl Datagram {
    /// Each hop of a datagram is joined by itself.
    fn holds(&self, piece: &Packet) -> bool {
        let key = |p: &Packet| (p.envelope.id, p.source, p.destination, p.ttl);
        key(&self.sample) == key(piece)
    }

    fn give_up(self, unread: &mut Unread) {
        let State::Open(pieces) = self.state else {
            return;
        };
        for Piece(packet, _) in &pieces {
            let content = match is_message(packet) {
                true => Content::Message,
                false => Content::Other,
            };
            unread.add(Loss::Fragment, packet.frame, content);
        }
    }
}

impl Fragments {
    /// Takes a fragment of UDP, and gives the packets that it completes. A message has the number
    /// of the frame that came last, as in Wireshark.
    pub(super) fn add(
        &mut self,
        piece: Packet,
        payload: &[u8],
        unread: &mut Unread,
    ) -> Vec<Packet> {
        let age = |old: &Datagram| piece.time_ns.unwrap_or(0) - old.sample.time_ns.unwrap_or(0);
        while let Some(old) = self.0.front()
            && (self.0.len() >= MAX_DATAGRAMS || age(old).abs() > TIMEOUT_NS)
        {
            self.0
                .pop_front()
                .into_iter()
                .for_each(|old| old.give_up(unread));
        }
        let known = self.0.iter().rposition(|known| known.holds(&piece));
        let known = known.and_then(|index| self.0.remove(index));
        let mut datagram = known.unwrap_or_else(|| Datagram {
            sample: piece.clone(),
            state: State::Open(Vec::new()),
        });
        let first = piece.envelope.fragment_offset == 0;
        let (state, ready) = match mem::replace(&mut datagram.state, State::Data) {
            State::Open(held) if first && !is_message(&piece) => {
                let time_ns = piece.time_ns;
                let held = held
                    .into_iter()
                    .map(|Piece(held, _)| Packet { time_ns, ..held });
                (State::Data, [piece].into_iter().chain(held).collect())
            }
            State::Data if !is_message(&piece) => (State::Data, vec![piece]),
            State::Joined if first && !is_message(&piece) => (State::Data, vec![piece]),
            State::Joined if piece.link.retry => (State::Joined, Vec::new()),
            State::Open(held) => join(held, Piece(piece, payload.to_vec()), unread),
            State::Data | State::Joined => join(Vec::new(), Piece(piece, payload.to_vec()), unread),
        };
        datagram.state = state;
        self.0.push_back(datagram);
        ready
    }

    pub(super) fn finish(&mut self, unread: &mut Unread) {
        self.0.drain(..).for_each(|old| old.give_up(unread));
    }
}

fn join(mut held: Vec<Piece>, piece: Piece, unread: &mut Unread) -> (State, Vec<Packet>) {
    let offset = |piece: &Piece| usize::from(piece.0.envelope.fragment_offset);
    let latest = piece.0.clone();
    match held.binary_search_by_key(&offset(&piece), offset) {
        Ok(index) => held[index] = piece,
        Err(index) if held.len() < MAX_PIECES => held.insert(index, piece),
        Err(_) => unread.add(Loss::Fragment, latest.frame, Content::Other),
    }
    let mut udp = Vec::new();
    for piece in &held {
        if offset(piece) > udp.len() {
            break;
        }
        udp.truncate(offset(piece));
        udp.extend(&piece.1);
        if !piece.0.envelope.more_fragments {
            let (frame, time_ns) = (latest.frame, latest.time_ns);
            let first = Packet {
                frame,
                time_ns,
                ..held[0].0.clone()
            };
            let whole = first.joined(&udp);
            if whole.is_err() {
                unread.add(Loss::Garbled, frame, Content::Message);
            }
            return (State::Joined, whole.into_iter().collect());
        }
    }
    (State::Open(held), Vec::new())
}
