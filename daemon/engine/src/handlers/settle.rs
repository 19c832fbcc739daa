//! The end of every step: whatever has become possible is done, whichever input made it so.

use crate::Engine;

impl Engine {
    pub(crate) fn settle(&mut self) {
        let changed: Vec<_> = self.table.changed().collect();
        for dest in changed {
            self.route_found(dest);
            if let Some(entry) = self.table.valid(dest) {
                self.errors.remove(&dest);
                self.absences.remove(dest);
                self.watch_until = self.watch_until.max(entry.expires);
            }
        }
        self.send_errors();
        self.send_requests();
        if self.params.hellos && self.hello_timer.is_none() && self.now < self.watch_until {
            self.hello_timer = Some(self.after(self.params.hello_interval));
        }
    }
}
