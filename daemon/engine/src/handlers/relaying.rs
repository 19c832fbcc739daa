//! A node whose kernel does not forward must not attract routes. The RFC assumes that all do.

use crate::Engine;

impl Engine {
    /// Everyone is told, since a neighbour that routes through this node may be no precursor.
    pub(crate) fn relaying(&mut self, on: bool) {
        self.relaying = on;
        if on {
            return;
        }
        let valid = self.table.iter().filter(|(_, entry)| entry.valid);
        for dest in valid.map(|(dest, _)| dest).collect::<Vec<_>>() {
            self.invalidate(dest);
            self.report_to_everyone(dest);
        }
    }
}
