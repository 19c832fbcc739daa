//! A failure in the language's terms: the path through the specification, and a state.

use super::{Job, Run};
use crate::lang::program::{Site, TermKind};
use crate::prove::counterexample::Counterexample;
use crate::prove::obligation::{Case, Obligation};
use crate::prove::smt;
use crate::prove::solver::Answer;

impl<F> Run<'_, '_, F> {
    /// Such as `timed.awn:61  [link.addr = ip]`.
    pub(super) fn line(&self, site: Site) -> String {
        let program = self.encoder.program;
        let term = program.term(site);
        let source = &program.sources[term.span.file as usize];
        let text = match term.kind {
            TermKind::Call(callee, _) => program.names.processes[callee].name.clone(),
            _ => program
                .text(term.span)
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" "),
        };
        format!(
            "{}:{}  {text}",
            source.name,
            source.place(term.span.start as usize).0
        )
    }

    pub(super) fn describe(&self, case: &Case) -> String {
        let lines: String = case
            .path
            .iter()
            .map(|site| format!("    {}\n", self.line(*site)))
            .collect();
        format!(
            "  for {}{}\n{lines}",
            case.title,
            if lines.is_empty() { "" } else { ":" }
        )
    }

    pub(super) fn explain(
        &mut self,
        obligation: &Obligation,
        job: &Job,
        answer: &Answer,
    ) -> String {
        let values = match answer {
            Answer::Satisfiable(text) => smt::values(&job.named, text).unwrap_or_default(),
            _ => Default::default(),
        };
        let program = self.encoder.program;
        let varied: Vec<_> = program
            .varied
            .iter()
            .map(|id| {
                (
                    &program.names.constants[*id],
                    self.encoder.constant_value(*id),
                )
            })
            .collect();
        let mut example = Counterexample::new(&mut self.encoder, &job.grounded, &values);
        let Some(used) = obligation
            .uses
            .iter()
            .find(|used| example.satisfies(used.premises))
        else {
            let cases = obligation
                .uses
                .iter()
                .map(|used| self.describe(&self.plan.cases[used.case]));
            return format!(
                "FAILS: {}\n{}",
                obligation.claim,
                cases.collect::<Vec<_>>().join("  or\n")
            );
        };
        let constants: Vec<_> = varied
            .into_iter()
            .filter_map(|(constant, value)| {
                Some(format!(
                    "{} = {}",
                    constant.name,
                    example.show(value, &constant.result)?
                ))
            })
            .collect();
        let mut lines = Vec::from_iter(
            (!constants.is_empty()).then(|| format!("    {}\n", constants.join(", "))),
        );
        for shown in &used.shown {
            lines.extend(
                example
                    .show(shown.value, &shown.ty)
                    .map(|text| format!("    {}: {text}\n", shown.label)),
            );
        }
        let heading = if lines.is_empty() {
            ""
        } else {
            "  in this state, of which only what matters is shown:\n"
        };
        format!(
            "FAILS: {}\n{}{heading}{}",
            obligation.claim,
            self.describe(&self.plan.cases[used.case]),
            lines.concat()
        )
    }
}
