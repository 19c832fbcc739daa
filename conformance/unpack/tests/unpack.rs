//! Reads what the formats' own programs write.

use std::io::{self, ErrorKind, Read, Seek, Write};
use std::process::Command;

use aodv_unpack::{Unpacked, is_packed};

/// lz4's blocks are made small, so that a file has several.
const PACKERS: [&str; 4] = ["gzip", "zstd", "lz4 -B4", "xz -0"];

/// Long enough for several blocks in every format, since a block that is cut off is lost.
fn text() -> Vec<u8> {
    let lines = (0..70_000_u64).map(|n| format!("line {n} says {}\n", n * n % 9973));
    lines.collect::<String>().into_bytes()
}

fn pack(command: &str, content: &[u8]) -> Vec<u8> {
    let mut input = tempfile::tempfile().unwrap();
    input.write_all(content).unwrap();
    input.rewind().unwrap();
    let mut words = command.split(' ');
    let mut packer = Command::new(words.next().unwrap());
    let output = packer.args(words).arg("-c").stdin(input).output();
    let output = output.unwrap_or_else(|why| panic!("this test needs {command}: {why}"));
    assert!(output.status.success(), "{command}");
    output.stdout
}

fn unpack(packed: &[u8]) -> (Vec<u8>, io::Result<usize>) {
    let mut content = Vec::new();
    let mut file = Unpacked::new(io::Cursor::new(packed.to_vec())).unwrap();
    let result = file.read_to_end(&mut content);
    assert!(result.is_err() || file.bytes_read() == packed.len() as u64);
    (content, result)
}

#[test]
fn each_format_gives_its_content() {
    for command in PACKERS
        .into_iter()
        .chain(["lz4 -l", "lz4 -BD -B4", "pzstd -q"])
    {
        let packed = pack(command, &text());
        assert!(is_packed(&packed[..6]), "{command}");
        let (content, result) = unpack(&packed);
        assert!(result.is_ok() && content == text(), "{command}: {result:?}");
    }
}

#[test]
fn other_bytes_are_left_alone() {
    for plain in [&b""[..], b"\x1f", b"short", &text()] {
        assert!(!is_packed(plain));
        assert!(unpack(plain).0 == plain);
    }
}

#[test]
fn joined_files_are_read_to_the_end() {
    for command in PACKERS {
        let parts = [&b"one "[..], b"", b"two"].map(|part| pack(command, part));
        let (content, result) = unpack(&parts.concat());
        assert_eq!(
            (&*content, result.ok()),
            (&b"one two"[..], Some(7)),
            "{command}"
        );
    }
}

#[test]
fn a_file_that_is_cut_off_gives_its_beginning_and_says_so() {
    for command in PACKERS {
        let packed = pack(command, &text());
        for len in [packed.len() * 3 / 4, packed.len() - 8, packed.len() - 1] {
            let (content, result) = unpack(&packed[..len]);
            let kind = result.map_err(|why| why.kind());
            assert_eq!(kind, Err(ErrorKind::UnexpectedEof), "{command}, {len}");
            assert!(content.len() > text().len() / 2, "{command}, {len}");
            assert!(text()[..text().len() / 2] == content[..text().len() / 2]);
        }
    }
}

#[test]
fn no_damage_passes_in_silence() {
    let text = &text()[..1500];
    for command in PACKERS {
        let packed = pack(command, text);
        for at in 6..packed.len() {
            let mut damaged = packed.clone();
            damaged[at] ^= 0x55;
            let (content, result) = unpack(&damaged);
            assert!(result.is_err() || content == text, "{command}, byte {at}");
        }
    }
}
