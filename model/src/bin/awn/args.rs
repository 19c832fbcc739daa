//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

const NOTES: &str = "\
A SPEC is a file, or one of the built-in aodv.awn, toy.awn, timed.awn, timed-net.awn,
timed-subnets.awn, timed-1.awn, tacas.awn and tacas-timed.awn. The built-in proofs are
loop-freedom.awn, aodv-loop-freedom.awn and tree.awn.

Try:
  awn run aodv.awn -e 'links s-a a-d; packet s d'
  awn explore aodv.awn -e 'links s-a a-d; packet a d; packet s d; check packet_delivery'
  awn prove loop-freedom.awn

Exit status: 0 all is well, 1 a property fails, 2 an error, 3 inconclusive.";

/// Checks, runs, explores and proves specifications in AWN, the process algebra for wireless networks.
#[derive(Parser)]
#[command(name = "awn", version, after_help = NOTES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Parse and type-check specifications, and warn of likely slips
    Check {
        /// Files, or names of built-in specifications
        #[arg(value_name = "SPEC", required = true)]
        specs: Vec<PathBuf>,
    },
    /// Print a built-in specification, to read or to copy
    Print {
        /// Such as aodv.awn. With --latex it may be a file
        name: String,
        /// Set it as a LaTeX document, in the notation of the AWN papers
        #[arg(long)]
        latex: bool,
    },
    /// Play a scenario, and show its messages and the final tables
    Run {
        #[command(flatten)]
        inputs: Inputs,
        /// Show the variables that each step changes
        #[arg(long)]
        changes: bool,
    },
    /// Check properties on every run within a scenario's bounds
    Explore(Explore),
    /// Prove a specification's invariants for every network, with the SMT solver z3 or cvc5
    Prove(Prove),
    /// Compute Table 3 of the TACAS 2012 paper, beside the published figures
    Study(Study),
    /// Print a term's transition system, in the Aldebaran format
    Lts {
        #[command(flatten)]
        terms: Terms,
        /// A process, or a network such as "['a' : Y('a') : {'b'} || 'b' : Y('b') : {'a'}]"
        term: String,
    },
    /// Decide whether two terms are strongly bisimilar
    Bisim {
        #[command(flatten)]
        terms: Terms,
        /// A process or network
        left: String,
        /// Another
        right: String,
    },
}

#[derive(Args)]
pub struct Inputs {
    /// A file, or the name of a built-in specification
    pub spec: PathBuf,
    /// A scenario file
    #[arg(required_unless_present = "lines")]
    pub scenario: Option<PathBuf>,
    /// More lines of scenario, separated by ";"
    #[arg(short = 'e', long = "with", value_name = "LINES")]
    pub lines: Vec<String>,
    /// Set a constant
    #[arg(long, value_name = "NAME=EXPR")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub struct Explore {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The folder for counterexamples, each saved as PROPERTY.scenario; no file is overwritten
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub save: PathBuf,
    /// Also show and save a run for each `reachable` that is reached
    #[arg(long)]
    pub witnesses: bool,
    /// List the values that a variable or view has in the states where a run can end
    #[arg(long, value_name = "NAME")]
    pub outcomes: Option<String>,
    /// Do not report a deadlock, or a node that is stuck for good
    #[arg(long)]
    pub allow_deadlock: bool,
    /// Take this many random walks instead of searching; they can refute, but never say "holds"
    #[arg(long, value_name = "N", conflicts_with = "outcomes")]
    pub walks: Option<std::num::NonZeroUsize>,
    /// End a walk after this many steps
    #[arg(long, value_name = "N", requires = "walks", default_value_t = aodv_model::Options::default().walk_steps)]
    pub walk_steps: usize,
    /// The same seed gives the same walks
    #[arg(long, value_name = "N", requires = "walks", default_value_t = aodv_model::Options::default().seed)]
    pub seed: u64,
    /// Give up after this many states
    #[arg(long, value_name = "N", default_value_t = aodv_model::Options::default().max_states)]
    pub max_states: usize,
    /// Give up at this much resident memory
    #[arg(long, value_name = "MIB", default_value_t = aodv_model::Options::default().max_memory >> 20)]
    pub max_memory: usize,
}

#[derive(Args)]
#[command(
    after_help = "Exit status: 0 proved, 1 an obligation fails, 2 an error, 3 the solver gave no answer."
)]
pub struct Prove {
    /// A file, or a built-in proof: loop-freedom.awn, aodv-loop-freedom.awn or tree.awn
    pub spec: PathBuf,
    /// Set a constant. One that the proof varies is then fixed
    #[arg(long, value_name = "NAME=EXPR")]
    pub set: Vec<String>,
    /// The solver [default: the first of these on PATH]
    #[arg(long)]
    pub solver: Option<Solver>,
    /// How many solvers run at once [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub jobs: Option<u16>,
    /// Give up on a question to the solver after this time
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..),
          default_value_t = aodv_model::ProofOptions::default().timeout.as_secs())]
    pub timeout: u64,
    /// Write each obligation to this folder as SMT-LIB, for any solver to answer "unsat"
    #[arg(long, value_name = "DIR")]
    pub dump: Option<PathBuf>,
    /// Begin with the obligations of this invariant or process, to find a failure there sooner
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub first: Vec<String>,
    /// Go on after an obligation has failed
    #[arg(long)]
    pub keep_going: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Solver {
    Z3,
    Cvc5,
}

#[derive(Args)]
pub struct Study {
    /// The classes of topologies
    #[arg(long, value_delimiter = ',', default_value = "static")]
    pub class: Vec<Class>,
    /// The rows: the paper's models, and the daemon's profile
    #[arg(long, value_delimiter = ',', default_value = "1,2,3,4,daemon")]
    pub model: Vec<Model>,
    /// Take the paper's models from this instead of tacas.awn
    #[arg(
        long,
        value_name = "SPEC",
        default_value = "tacas.awn",
        hide_default_value = true
    )]
    pub spec: PathBuf,
    /// Set a constant, in every row
    #[arg(long, value_name = "NAME=EXPR")]
    pub set: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Class {
    Static,
    Add,
    Remove,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Model {
    #[value(name = "1")]
    One = 1,
    #[value(name = "2")]
    Two,
    #[value(name = "3")]
    Three,
    #[value(name = "4")]
    Four,
    Daemon,
}

#[derive(Args)]
pub struct Terms {
    /// A file, or the name of a built-in specification
    pub spec: PathBuf,
    /// A message that the outside may send
    #[arg(long, value_name = "EXPR")]
    pub message: Vec<String>,
    /// The nodes between which links may connect and disconnect
    #[arg(long, value_name = "NODES", value_delimiter = ',')]
    pub mobile: Vec<String>,
    /// Let each direction of a link change by itself
    #[arg(long)]
    pub asymmetric: bool,
    /// Let a node that is not listening miss a message, instead of blocking its sender
    #[arg(long)]
    pub non_blocking: bool,
    /// Give up after this many states
    #[arg(long, value_name = "N", default_value_t = aodv_model::Semantics::default().max_states)]
    pub max_states: usize,
    /// Set a constant
    #[arg(long, value_name = "NAME=EXPR")]
    pub set: Vec<String>,
}
