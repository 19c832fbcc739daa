//! Code for a register machine: what `compile` makes and `eval` runs.

use crate::error::Span;
use crate::lang::builtin::Builtin;
use crate::lang::program::{Fact, Field, Site, View};
use crate::lang::syntax::ast::{Arith, Output, Shape};
use crate::value::{Tag, Value};

pub(crate) type Register = u32;

/// The index of an instruction. Until a routine is finished, it is only a name for one.
pub(crate) type Label = u32;

/// The code of a function, an expression, or a process from one site to its next call or `receive`.
#[derive(Default)]
pub(crate) struct Routine {
    pub code: Vec<Instruction>,
    /// The source of each instruction.
    pub spans: Vec<Span>,
    pub literals: Vec<Value>,
    /// Where the arguments go.
    pub parameters: Vec<Register>,
    /// How many registers it needs.
    pub frame: usize,
}

/// Where an instruction reads a value: a register, a field of one, or a literal.
///
/// With `last`, nothing reads it afterwards. An instruction that needs to own the value then moves
/// it out, and may so become its only owner and update it in place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operand {
    Whole {
        register: Register,
        last: bool,
    },
    Field {
        register: Register,
        index: u8,
        last: bool,
    },
    Literal(u32),
}

impl Operand {
    /// Only fields below this index are operands, since liveness keeps a bit for each in a `u64`.
    pub const FIELDS: usize = 63;

    pub fn register(self) -> Option<Register> {
        match self {
            Self::Whole { register, .. } | Self::Field { register, .. } => Some(register),
            Self::Literal(_) => None,
        }
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Whole {
            register,
            last: false,
        }
    }
}

/// An instruction that computes a value names its target register first. One that jumps names its
/// label last.
pub(crate) enum Instruction {
    Move(Register, Operand),
    /// A constant that had no value yet when this was compiled.
    Constant(Register, usize),
    Arith(Register, Arith, Operand, Operand),
    Build(Register, Tag, Box<[Operand]>),
    Collection(Register, Shape, Box<[Operand]>),
    Field(Register, Operand, Box<Field>),
    With(Register, Operand, Box<[(Field, Operand)]>),
    Index(Register, Operand, Operand),
    /// A built-in function that only reads. Unused operands are padding.
    Query(Register, Builtin, [Operand; 2]),
    /// A built-in function that changes the collection which comes first.
    Update(Register, Builtin, [Operand; 3]),
    Call(Register, usize, Box<[Operand]>),
    Return(Operand),

    /// Notes how many items there are, before a comprehension adds its own.
    Mark(Register),
    Push(Operand),
    /// Makes a collection of the items that came after a `Mark`.
    Collect(Register, Shape, Operand),
    Next(Each),

    Jump(Label),
    /// Each `JumpIf` jumps if the result of its test equals the `bool`.
    JumpIf(Operand, bool, Label),
    JumpIfTag(Operand, Tag, bool, Label),
    JumpIfEmpty(Operand, bool, Label),
    JumpIfEqual(Operand, Operand, bool, Label),
    JumpIfLess(Operand, Operand, bool, Label),
    JumpIfIn(Operand, Operand, bool, Label),
    /// Takes a map's value for a key, or else jumps.
    Lookup(Register, Operand, Operand, Label),
    /// Fails, since no arm of a `match` took this value.
    Unmatched(Operand),

    View(Register, Operand, Box<View>),
    Fact(Register, Fact),
    /// Enters `before(...)`, or leaves it.
    Before(bool),

    /// Adds an event to the log.
    Log(Site, ActionKind, [Operand; 2]),
    /// Adds guards to an outline.
    Passed(Box<[Site]>),
    /// Tells the compiler that a choice begins, whose guards work in these registers.
    Choose(std::ops::Range<Register>),
    /// The guard holds, and its branch is at the label. If it can hold in several ways, the
    /// register keeps the first solution, and the operand is this one.
    Enable(Site, Option<(Register, Operand)>, Label),
    /// Jumps to the one of these branches that was enabled, if any was.
    Commit(Box<[Label]>),
    /// Fails, since no branch is enabled.
    Stuck,
    Leave(Box<Exit>),
}

/// Takes the collection's item at the cursor and advances that, or else jumps.
pub(crate) struct Each {
    pub item: Register,
    /// The item is a pair, and fills its register and the next.
    pub split: bool,
    pub collection: Operand,
    pub cursor: Register,
    pub done: Label,
}

/// What kind of [`crate::Action`] an event has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ActionKind {
    Guard,
    Assign,
    Call,
    Broadcast,
    Groupcast,
    Unicast,
    Send,
    Deliver,
}

impl From<Output> for ActionKind {
    fn from(output: Output) -> Self {
        match output {
            Output::Broadcast => Self::Broadcast,
            Output::Groupcast => Self::Groupcast,
            Output::Send => Self::Send,
            Output::Deliver => Self::Deliver,
        }
    }
}

/// The end of one path through a process's routine.
pub(crate) struct Exit {
    /// Where the process goes on.
    pub site: Site,
    /// The registers that hold the variables there.
    pub variables: Box<[Register]>,
    /// Whether those are the parameters of that site's routine, which can then run at once.
    pub direct: bool,
    /// The sites passed on the way here, which count towards the limit on steps.
    pub path: Box<[Site]>,
    /// The guards that are not yet in the outline.
    pub guards: Box<[Site]>,
}

impl Instruction {
    /// Where it may jump.
    pub fn labels(&mut self) -> &mut [Label] {
        use Instruction::*;
        match self {
            Next(Each { done: label, .. })
            | Jump(label)
            | JumpIf(.., label)
            | JumpIfTag(.., label)
            | JumpIfEmpty(.., label)
            | JumpIfEqual(.., label)
            | JumpIfLess(.., label)
            | JumpIfIn(.., label)
            | Lookup(.., label)
            | Enable(.., label) => std::slice::from_mut(label),
            Commit(labels) => labels,
            _ => &mut [],
        }
    }

    /// Whether the next instruction can follow it.
    pub fn falls_through(&self) -> bool {
        use Instruction::*;
        !matches!(self, Return(_) | Jump(_) | Unmatched(_) | Stuck | Leave(_))
    }
}
