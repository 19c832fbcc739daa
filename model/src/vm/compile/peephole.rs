//! Shortens chains of jumps, and takes out the instructions that do nothing.

use crate::vm::code::{Instruction, Label, Routine};

/// How far a chain of jumps is followed, since it may be a cycle.
const MAX_HOPS: usize = 8;

pub(super) fn simplify(routine: &mut Routine) {
    let Routine { code, spans, .. } = routine;
    let ends: Vec<_> = (0..=code.len() as Label)
        .map(|label| destination(code, label))
        .collect();
    let is_idle = |(at, instruction): (usize, &Instruction)| match instruction {
        Instruction::Jump(label) => *label as usize == at + 1,
        other => matches!(other, Instruction::Choose(_)),
    };
    let idle: Vec<_> = code.iter().enumerate().map(is_idle).collect();
    let mut places = vec![0];
    for (at, &idle) in idle.iter().enumerate() {
        places.push(places[at] + Label::from(!idle));
    }
    for label in code.iter_mut().flat_map(Instruction::labels) {
        *label = places[ends[*label as usize] as usize];
    }
    drop_marked(code, &idle);
    drop_marked(spans, &idle);
}

/// Where a jump to `label` ends up.
fn destination(code: &[Instruction], label: Label) -> Label {
    let hop = |&label: &Label| match code.get(label as usize)? {
        Instruction::Jump(next) => Some(*next),
        _ => None,
    };
    let hops = std::iter::successors(Some(label), hop);
    hops.take(MAX_HOPS).last().unwrap_or(label)
}

fn drop_marked<T>(items: &mut Vec<T>, marks: &[bool]) {
    let mut marks = marks.iter();
    items.retain(|_| marks.next() == Some(&false));
}
