//! Whether a next hop's daemon still routes (section 6.10).
//!
//! A kernel goes on answering ARP, and forwarding, after its daemon has died or stalled. So a next
//! hop that gets data and stays silent is asked for a RREP-ACK, which only a daemon can send.

use aodv_trace::{Link, Mark};
use aodv_wire::{Message, Rrep};

use crate::Engine;

/// Questions within `answer_timeout`, so that a lossy link is not taken for a dead daemon.
const QUESTIONS: u32 = 9;

impl Engine {
    pub(crate) fn watch(&mut self, link: Link) {
        self.mark_once(Mark::Watch, link, self.params.watch_timeout);
    }

    /// Notes that the neighbour's daemon was heard, and says whether it had been asked.
    pub(super) fn end_watch(&mut self, link: Link) -> bool {
        self.marks.remove(Mark::Watch, link);
        self.marks.remove(Mark::Question, link)
    }

    pub(super) fn watch_timer(&mut self, link: Link) {
        let in_use = (self.table.through(link.addr)).any(|(_, entry)| entry.next_hop == link);
        if !in_use {
            self.marks.remove(Mark::Question, link);
            return;
        }
        // A quiet node may not ask, and must not go on trusting the neighbour either.
        if self.quiet() {
            return self.break_link(link);
        }
        let wait = self.params.answer_timeout;
        self.mark_once(Mark::Question, link, wait);
        self.mark(Mark::Watch, link, (wait / QUESTIONS).max(1));

        let lifetime = self.params.active_route_timeout;
        let mut question = Rrep::new(0, self.address, self.seq, link.addr, lifetime);
        question.ack_required = true;
        question.extensions.extend(self.params.timers().extension());
        self.send(link, 1, Message::Rrep(question));
    }
}
