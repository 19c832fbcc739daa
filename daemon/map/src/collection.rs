//! Puts the records together at the origin.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use crate::output::Outcome;
use crate::packet::{Piece, Plan};
use crate::record::Record;

/// About 1 MiB. An ordinary node's record is one piece.
const MAX_PIECES: usize = 4096;

#[derive(Default)]
pub(crate) struct Collection {
    /// By node, tag and index. A piece comes twice if a relay has changed its parent.
    pieces: BTreeMap<(Ipv4Addr, u16, u8), Piece>,
    overflowed: bool,
}

impl Collection {
    /// The origin's `own` pieces always find room.
    pub(crate) fn add(&mut self, pieces: Vec<Piece>, own: bool) {
        for piece in pieces {
            let key = (piece.node, piece.tag, piece.index);
            if own || self.pieces.len() < MAX_PIECES {
                self.pieces.insert(key, piece);
            } else {
                self.overflowed |= !self.pieces.contains_key(&key);
            }
        }
    }

    pub(crate) fn finish(self, plan: Plan) -> Outcome {
        let whole = |first: &Piece| {
            let mut bytes = Vec::new();
            for index in 0..first.count {
                bytes.extend(&self.pieces.get(&(first.node, first.tag, index))?.bytes);
            }
            Record::decode(first.node, &bytes)
        };
        let firsts = self.pieces.values().filter(|piece| piece.index == 0);
        Outcome {
            plan,
            records: firsts.filter_map(whole).collect(),
            overflowed: self.overflowed,
        }
    }
}
