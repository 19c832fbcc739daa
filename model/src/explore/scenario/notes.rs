//! Says which statements of a scenario have no effect, so that none is ignored in silence.

use super::{Budget, Excerpt, Granularity, Scenario};

impl Excerpt {
    /// A remark on this statement.
    pub fn note(&self, remark: &str) -> String {
        let error = self.error(format!("`{}` {remark}", self.as_str()));
        match error.location().is_some_and(|at| at.file == super::ADDED) {
            true => error.message().to_owned(),
            false => error.to_string(),
        }
    }
}

impl Scenario {
    /// Records a line that sets something, of which only the last counts.
    pub(super) fn replace(&mut self, key: String, line: &Excerpt) {
        if let Some(old) = self.lines.insert(key, line.clone())
            && old.as_str() != line.as_str()
        {
            let remark = format!("is replaced by `{}`", line.as_str());
            self.replaced.push(old.note(&remark));
        }
    }

    fn note_on(&self, keyword: &str, applies: bool, remark: &str) -> Option<String> {
        let line = self.lines.get(keyword).filter(|_| applies)?;
        Some(line.note(remark))
    }

    fn common_notes(&self) -> Vec<String> {
        let overruled = self.rules.non_blocking && self.rules.steps != Granularity::Paper;
        let steps = self.note_on(
            "steps",
            overruled,
            "gives way to `non-blocking`, which implies `steps paper`",
        );
        self.replaced.iter().cloned().chain(steps).collect()
    }

    /// For a run that plays `played` of the inputs.
    pub(crate) fn notes_on_run(&self, played: usize) -> Vec<String> {
        const SEARCH: &str = "is for `awn explore`, and does nothing in a run";
        let mut notes = self.common_notes();
        for (keyword, amount, _) in self.budget.parts() {
            notes.extend(self.note_on(keyword, amount > 0, SEARCH));
        }
        notes.extend(self.note_on("asymmetric", true, SEARCH));
        let unplayed = "is not played: a run with a schedule plays just that";
        notes.extend(
            self.inputs[played..]
                .iter()
                .map(|input| input.written.note(unplayed)),
        );
        for change in &self.changes {
            if self.schedule.is_some() {
                notes.push(change.written.note(unplayed));
            } else if change.when.is_some() {
                let remark = "happens in its turn: only `awn explore` waits for the condition";
                notes.push(change.written.note(remark));
            }
        }
        notes
    }

    /// For a search. If it was complete, `reached` is how many inputs and changes any run got to.
    pub(crate) fn notes_on_search(&self, reached: Option<(usize, usize)>) -> Vec<String> {
        let mut notes = self.common_notes();
        let Budget { changes, .. } = self.budget;
        notes.extend(self.note_on("asymmetric", changes == 0, "does nothing without `changes`"));
        let shown = "only goes into saved runs; `--outcomes NAME` shows values in a search";
        notes.extend(self.note_on("show", true, shown));
        if let Some((inputs, changes)) = reached {
            let input = self.inputs.get(inputs).map(|input| &input.written);
            let change = self.changes.get(changes).map(|change| &change.written);
            let never = "can happen in no run, and nor can any like it that follows";
            notes.extend(
                [input, change]
                    .into_iter()
                    .flatten()
                    .map(|line| line.note(never)),
            );
        }
        notes
    }
}
