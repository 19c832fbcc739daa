//! Counts what a file holds that could not be read.

use aodv_findings::Rule;

/// Why a frame gave no packet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loss {
    Snapped,
    Encrypted,
    Corrupt,
    LinkType(u16),
    Garbled,
    Fragment,
}

/// What a lost frame is known to have held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Message,
    Unknown,
    /// Data, or nothing of IP.
    Other,
}

/// A part of a file that could not be read.
#[derive(Clone, Debug)]
pub(crate) struct Unreadable {
    pub(crate) rule: Rule,
    pub(crate) frame: u64,
    pub(crate) message: String,
    pub(crate) lost: Amount,
}

impl Unreadable {
    pub(crate) fn new(rule: Rule, frame: u64, message: String) -> Self {
        Self {
            rule,
            frame,
            message,
            lost: Amount::default(),
        }
    }
}

/// An amount of evidence, in three measures. What is lost counts in the finest that can be told.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Amount {
    pub(crate) messages: u64,
    pub(crate) packets: u64,
    pub(crate) bytes: u64,
}

impl Amount {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            messages: self.messages + other.messages,
            packets: self.packets + other.packets,
            bytes: self.bytes + other.bytes,
        }
    }

    /// In words, if more was lost than was read.
    pub(crate) fn outweighs(self, read: Self) -> Option<String> {
        let measures = [
            (self.messages, read.messages, "AODV messages"),
            (self.packets, read.packets, "packets"),
            (self.bytes, read.bytes, "bytes"),
        ];
        let (lost, read, unit) = measures.into_iter().find(|(lost, read, _)| lost > read)?;
        Some(format!(
            "{lost} of {} {unit} could not be read",
            lost + read
        ))
    }
}

struct Count {
    loss: Loss,
    first: u64,
    frames: u64,
    lost: Amount,
}

#[derive(Default)]
pub(super) struct Unread(Vec<Count>);

impl Unread {
    pub(super) fn add(&mut self, loss: Loss, frame: u64, content: Content) {
        let place = self.0.binary_search_by_key(&loss, |count| count.loss);
        let (Ok(index) | Err(index)) = place;
        if place.is_err() {
            let count = Count {
                loss,
                first: frame,
                frames: 0,
                lost: Amount::default(),
            };
            self.0.insert(index, count);
        }
        let count = &mut self.0[index];
        count.frames += 1;
        count.lost.messages += u64::from(content == Content::Message);
        count.lost.packets += u64::from(content == Content::Unknown);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().all(|count| count.loss == Loss::Corrupt)
    }

    /// `frames` is how many the file has.
    pub(super) fn parts(&self, frames: u64) -> impl Iterator<Item = Unreadable> {
        self.0.iter().map(move |count| {
            let (rule, what) = count.loss.describe();
            let Count { first, lost, .. } = *count;
            let message = format!("{} of {frames} frames are {what}", count.frames);
            let message = format!("{message}, from frame {first} on");
            Unreadable {
                lost,
                ..Unreadable::new(rule, first, message)
            }
        })
    }
}

impl Loss {
    fn describe(self) -> (Rule, String) {
        let (rule, what) = match self {
            Self::Snapped => (
                Rule::SnapLength,
                "cut short by the snap length (capture with -s 0)",
            ),
            Self::Encrypted => (
                Rule::Encrypted,
                "encrypted (capture on the node's own interface, or decrypt the file)",
            ),
            Self::Corrupt => (Rule::BadChecksum, "received with a bad checksum"),
            Self::Garbled => (
                Rule::UnreadableFrame,
                "not what their link type and headers announce",
            ),
            Self::Fragment => (
                Rule::Fragments,
                "fragments of datagrams whose other fragments are missing",
            ),
            Self::LinkType(number) => {
                let known = "Ethernet, Linux cooked, raw IP, PPP or 802.11";
                let what = format!("of link type {number}, which is not {known}");
                return (Rule::LinkType, what);
            }
        };
        (rule, what.to_owned())
    }
}
