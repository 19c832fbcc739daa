//! Whatever its neighbours send, a mapper sends only what can be encoded, and falls silent.
#![no_main]

use std::net::Ipv4Addr;

use aodv_map::{Mapper, Output, Plan, Record};
use aodv_trace::Link;
use aodv_wire::{Extension, Message, RrepAck};

const NODE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
const ROOM: usize = 1200;

/// `quoted` gets the survey and the nonce of each join or call, which a fuzzer could not guess.
fn run(mapper: &mut Mapper, now: u64, quoted: &mut Vec<u8>) {
    for output in mapper.run(now) {
        match output {
            Output::Send(_, message) | Output::Broadcast(message) => {
                assert!(message.encode().unwrap().len() <= ROOM);
                let head = &message.extensions()[0].data;
                if head[8] <= 2 {
                    quoted.clone_from(head);
                }
            }
            Output::Describe { id, .. } => mapper.describe(id, Record::new(NODE)),
            _ => {}
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(u8, u8, Vec<u8>, Vec<Vec<u8>>)>)| {
    let (mut mapper, mut now, mut quoted) = (Mapper::new(NODE, 1), 0, Vec::<u8>::new());
    if input.0 {
        mapper.ask(Plan::new(true, 1).unwrap());
    }
    for (choice, wait, rest, mut pieces) in input.1 {
        now += u64::from(wait).pow(3);
        run(&mut mapper, now, &mut quoted);
        if let Some(record) = Record::decode(NODE, &rest) {
            assert!(Record::decode(NODE, &record.encode()).is_some());
        }
        let mut head = match choice >> 6 {
            0 => Vec::new(),
            1 if quoted.len() > 8 => [&quoted[..8], &[3], &quoted[9..]].concat(),
            _ => quoted.iter().take(8).copied().collect(),
        };
        head.extend(rest);
        pieces.iter_mut().for_each(|piece| piece.truncate(255));
        let mut carrier = RrepAck::default();
        carrier.extensions.push(Extension::new(200, head));
        (carrier.extensions).extend(pieces.into_iter().map(|data| Extension::new(201, data)));
        let from = Link::new(Ipv4Addr::new(10, 0, 0, choice & 7), 0);
        let _ = mapper.receive(now, from, &Message::RrepAck(carrier), ROOM);
    }
    for _ in 0..100_000 {
        let Some(deadline) = mapper.deadline() else {
            return;
        };
        now = now.max(deadline);
        run(&mut mapper, now, &mut quoted);
    }
    panic!("it never falls silent");
});
