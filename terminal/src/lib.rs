//! What every program here needs of a terminal: text from outside that cannot act on it, one
//! line of progress, and a man page.
//!
//! ```
//! let name = "wlan0\x1b[2J";
//! assert_eq!(aodv_terminal::printable(name), r"wlan0\u{1b}[2J");
//! ```

#[cfg(feature = "manual")]
mod manual;
#[cfg(feature = "progress")]
mod progress;
mod text;

#[cfg(feature = "manual")]
pub use manual::{parse_with_manual, write_manual};
#[cfg(feature = "progress")]
pub use progress::Progress;
pub use text::{printable, printable_lines};
