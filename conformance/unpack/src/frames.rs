//! zstd and lz4 files. Each is a row of frames, and their decoders stop after one.

use std::io::{self, BufRead, Chain, Cursor, ErrorKind, Read};
use std::mem;
use std::sync::Arc;

use lz4_flex::frame::FrameDecoder as Lz4;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder as Zstd};

use crate::source::Gauge;

type Magic = [u8; 4];

const ZSTD: Magic = [0x28, 0xb5, 0x2f, 0xfd];
const LZ4: Magic = [0x04, 0x22, 0x4d, 0x18];
/// `lz4 -l`, whose frame has no mark at its end.
const LZ4_LEGACY: Magic = [0x02, 0x21, 0x4c, 0x18];

/// An empty last block, and room for a checksum.
const ZSTD_END: &[u8] = &[1, 0, 0, 0, 0, 0, 0];

/// A frame of either format that holds no content. `pzstd` begins with one.
fn is_skippable(magic: Magic) -> bool {
    matches!(magic, [0x50..=0x5f, 0x2a, 0x4d, 0x18])
}

pub(crate) fn begin_with(start: &[u8]) -> bool {
    let known = |&magic: &Magic| [ZSTD, LZ4, LZ4_LEGACY].contains(&magic) || is_skippable(magic);
    start.first_chunk().is_some_and(known)
}

enum State<R: Read> {
    Between(R),
    Zstd(Box<Zstd>, R),
    /// What was decoded before an error.
    Salvaged(Box<Zstd>, io::Error),
    Lz4(Box<Lz4<Chain<Cursor<Magic>, R>>>, Magic),
    Ended,
}

pub(crate) struct Frames<R: Read> {
    state: State<R>,
    gauge: Arc<Gauge>,
}

impl<R: BufRead> Frames<R> {
    pub(crate) fn new(source: R, gauge: &Arc<Gauge>) -> Self {
        Self {
            state: State::Between(source),
            gauge: Arc::clone(gauge),
        }
    }

    /// Moves on from a state that has no content ready.
    fn advance(&self, state: State<R>) -> io::Result<State<R>> {
        match state {
            State::Between(source) => begin(source),
            State::Zstd(decoder, source) => next_block(decoder, source),
            State::Salvaged(_, why) => Err(why),
            // The decoder takes an end between two blocks for the frame's.
            State::Lz4(_, LZ4) if self.gauge.has_ended() => Err(ErrorKind::UnexpectedEof.into()),
            State::Lz4(decoder, _) => Ok(State::Between(decoder.into_inner().into_inner().1)),
            State::Ended => Ok(State::Ended),
        }
    }
}

fn begin<R: BufRead>(mut source: R) -> io::Result<State<R>> {
    if source.fill_buf()?.is_empty() {
        return Ok(State::Ended);
    }
    let mut magic = Magic::default();
    source.read_exact(&mut magic)?;
    if magic == ZSTD {
        let mut decoder = Box::new(Zstd::new());
        (decoder.init(magic.chain(&mut source))).map_err(io::Error::other)?;
        Ok(State::Zstd(decoder, source))
    } else if is_skippable(magic) {
        let mut len = [0; 4];
        source.read_exact(&mut len)?;
        let len = u32::from_le_bytes(len).into();
        match io::copy(&mut source.by_ref().take(len), &mut io::sink())? == len {
            true => Ok(State::Between(source)),
            false => Err(ErrorKind::UnexpectedEof.into()),
        }
    } else if begin_with(&magic) {
        let decoder = Lz4::new(Cursor::new(magic).chain(source));
        Ok(State::Lz4(Box::new(decoder), magic))
    } else {
        Err(io::Error::other("something else follows a frame"))
    }
}

fn next_block<R: Read>(mut decoder: Box<Zstd>, mut source: R) -> io::Result<State<R>> {
    if decoder.is_finished() {
        let stated = decoder.get_checksum_from_data();
        return match stated.is_none() || stated == decoder.get_calculated_checksum() {
            true => Ok(State::Between(source)),
            false => Err(io::Error::other("the checksum is wrong")),
        };
    }
    match decoder.decode_blocks(&mut source, BlockDecodingStrategy::UptoBlocks(1)) {
        Ok(_) => Ok(State::Zstd(decoder, source)),
        Err(why) => {
            // The decoder holds back a window of megabytes until its frame ends.
            let _ = decoder.decode_blocks(ZSTD_END, BlockDecodingStrategy::UptoBlocks(1));
            Ok(State::Salvaged(decoder, io::Error::other(why)))
        }
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            let len = match &mut self.state {
                State::Zstd(decoder, _) | State::Salvaged(decoder, _) => decoder.read(buffer)?,
                State::Lz4(decoder, _) => decoder.read(buffer)?,
                State::Between(_) => 0,
                State::Ended => break,
            };
            if len > 0 {
                return Ok(len);
            }
            let state = mem::replace(&mut self.state, State::Ended);
            self.state = self.advance(state)?;
        }
        Ok(0)
    }
}
