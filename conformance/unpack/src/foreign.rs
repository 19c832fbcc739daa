//! Formats that people have at hand and that no audit reads, with what to do instead.

const SAVE_FROM_NS3: &str =
    "have ns-3 write captures with EnablePcapAll, or a trace with EnableAsciiAll";
const SAVE_FROM_NS2: &str = "give the file that `$ns trace-all` writes, with -routerTrace ON";
const SAVE_PCAP: &str = "save the capture from Wireshark as pcap or pcapng";
const EXTRACT: &str = "extract it, and give the folder";
const REPACK: &str = "unpack it, or use gzip, zstd, lz4 or xz";
const SAVE_FROM_INET: &str = "have INET write captures with a PcapRecorder";

/// Where a format's mark stands.
#[derive(Clone, Copy)]
enum Mark {
    At(usize, &'static [u8]),
    Anywhere(&'static [u8]),
}
use Mark::{Anywhere, At};

#[rustfmt::skip]
const FORMATS: &[(Mark, &str, &str)] = &[
    (At(0, b"PK\x03\x04"), "a zip archive", EXTRACT),
    (At(257, b"ustar"), "a tar archive", EXTRACT),
    (At(0, b"7z\xbc\xaf"), "a 7-Zip archive", EXTRACT),
    (At(0, b"Rar!"), "a RAR archive", EXTRACT),
    (At(0, b"BZh"), "compressed with bzip2", REPACK),
    (At(0, b"LZIP"), "compressed with lzip", REPACK),
    (At(0, b"\x1f\x9d"), "compressed with compress", REPACK),
    (At(0, b"snoop\0"), "a snoop capture", SAVE_PCAP),
    (At(0, b"GMBU"), "a Network Monitor capture", SAVE_PCAP),
    (At(0, b"\"No.\",\"Time\""), "Wireshark's CSV export", SAVE_PCAP),
    (At(0, b"No.     Time"), "Wireshark's text export", SAVE_PCAP),
    (Anywhere(b"<pdml"), "Wireshark's PDML export", SAVE_PCAP),
    (Anywhere(b"\"_index\": \"packets-"), "Wireshark's JSON export", SAVE_PCAP),
    (At(0, b"version https://git-lfs"), "a Git LFS pointer", "fetch the file with `git lfs pull`"),
    (Anywhere(b"<FlowMonitor"), "ns-3's FlowMonitor XML, which has totals and no packets", SAVE_FROM_NS3),
    (Anywhere(b"<anim ver="), "a NetAnim animation", SAVE_FROM_NS3),
    (Anywhere(b"AODV Routing table"), "a listing of ns-3's routing tables", SAVE_FROM_NS3),
    (Anywhere(b" -t * "), "a NAM animation", SAVE_FROM_NS2),
    (Anywhere(b"[new Simulator]"), "an NS-2 script", SAVE_FROM_NS2),
    (Anywhere(b") set X_ "), "an NS-2 movement file", SAVE_FROM_NS2),
    (Anywhere(b"\nattr configname "), "an OMNeT++ result file", SAVE_FROM_INET),
];

/// If a file that begins with these bytes is of a known format that is not read, says which, and
/// what to do instead.
pub fn foreign_format(start: &[u8]) -> Option<String> {
    let (_, what, remedy) = FORMATS.iter().find(|(mark, ..)| match *mark {
        At(at, mark) => start.get(at..).is_some_and(|rest| rest.starts_with(mark)),
        Anywhere(mark) => start.windows(mark.len()).any(|part| part == mark),
    })?;
    Some(format!("it is {what}: {remedy}"))
}
