//! Reads the text traces of network simulators as typed events, in constant memory: NS-2's wireless
//! traces, in the old format and the new, and ns-3's ASCII traces of devices and of IPv4.
//!
//! ```
//! use aodv_ascii::{Action, Format, Message, Reader};
//!
//! let trace = "s 1.5 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [0:255 -1:255 30 0] \
//!              [0x2 1 1 [18 0] [0 4]] (REQUEST)\n\
//!              Segmentation fault\n";
//! let format = Format::detect(trace.as_bytes()).unwrap();
//! let mut reader = Reader::new(trace.as_bytes(), format);
//!
//! let event = reader.next_event()?.unwrap();
//! assert_eq!((event.line, event.time_ns, event.action), (1, 1_500_000_000, Action::Send));
//! let Some(Message::Rreq(request)) = event.message() else { panic!() };
//! assert_eq!(format.name(request.dest), "18");
//!
//! assert!(reader.next_event()?.is_none());
//! assert_eq!(reader.unread()[0].first_line, 2);
//! # Ok::<(), std::io::Error>(())
//! ```

mod cursor;
mod event;
mod format;
mod lines;
mod message;
mod ns2;
mod ns3;
mod reader;
#[cfg(feature = "scenarios")]
pub mod scenarios;

pub use event::{Action, Body, Event, Label, Layer, Link, Packet, Payload};
pub use format::Format;
pub use lines::MAX_LINE_BYTES;
pub use message::{Message, Rerr, Rrep, Rreq};
pub use ns3::node_of_file;
pub use reader::{Reader, Unread};
