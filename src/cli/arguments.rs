//! The commands and their options. The comments here are the text of `--help`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::fdr::Fdr;
use super::quantity;
use crate::api::Checker;
use crate::decide::Minimise;
use crate::lts::split_outside_brackets;
use crate::outcome::Model;

/// A refinement checker for CSP that reads FDR's CSPM scripts
#[derive(Parser)]
#[command(
    name = "tracefine",
    version,
    after_help = "\
Examples:
  tracefine models models                            write the bundled protocols
  tracefine refine models/abp.csp models/buffer.csp  prove that one is a buffer
  tracefine check models/abp.csp                     check a script's assertions

Exit status:
  0 all hold, 1 an assertion fails, 2 an error or a denied warning, 3 a limit left one undecided,
  130 interrupted, 141 the output was closed, 143 terminated"
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Check that an implementation refines a specification
    #[command(after_help = "\
The implementation comes first, unlike in `SPEC [T= IMPL`.

Examples:
  tracefine refine models/abp.csp models/buffer.csp
  tracefine refine models/swp.csp 'models/buffer.csp:Buffer(5)' --set W=3
  tracefine refine system.aut spec:Service --model FD --format json
  tracefine refine abp.aut buffer.csp --tau i --hide c2,c3,c5,c6")]
    Refine(Refine),

    /// Check a script's assertions, in order
    #[command(after_help = "\
Examples:
  tracefine check models/abp.csp
  tracefine check draft.csp --watch
  tracefine check models/swp.csp --only 1,3 --time-limit 60 --memory-limit 4G")]
    Check(Check),

    /// Load a script and report its errors, evaluating nothing
    #[command(after_help = "\
Examples:
  tracefine typecheck models/abp.csp
  tracefine typecheck draft.csp --syntax-only")]
    Typecheck(Typecheck),

    /// Print the value of an expression in a script
    #[command(after_help = "\
Examples:
  tracefine eval models/buffer.csp 'card(Events)'
  tracefine eval models/swp.csp '{0..2 * W - 1}' --set W=3")]
    Eval(Eval),

    /// Write the transition system of a process
    #[command(after_help = "\
Examples:
  tracefine lts models/abp.csp --minimise branching > abp.aut
  tracefine lts 'models/buffer.csp:Buffer(2)' --format dot | dot -Tsvg > buffer.svg")]
    Lts(Lts),

    /// Step through a process by hand
    #[command(after_help = "\
Examples:
  tracefine explore models/abp.csp
  tracefine explore draft.csp --assertion 2
  printf 'in.0\\nstate\\n' | tracefine explore 'models/buffer.csp:Buffer(2)'")]
    Explore(Explore),

    /// Evaluate expressions, definitions and assertions as they are typed
    #[command(after_help = "\
Examples:
  tracefine repl models/abp.csp
  echo 'card({| in |})' | tracefine repl models/buffer.csp")]
    Repl(Repl),

    /// Stand in for FDR's `refines`, with its flags, output and exit status
    #[command(after_help = "\
The program also acts as this command when it is called by the name `refines`.
A flag may be cut short. FDR's other tuning options are accepted, and do nothing.

Examples:
  tracefine fdr --brief --quiet models/abp.csp
  tracefine fdr --format framed_json --divide models/abp.csp models/swp.csp

Exit status:
  0 even when an assertion fails. In text, 2 after an error and 3 after a limit")]
    Fdr(Fdr),

    /// Serve an editor, by the Language Server Protocol on the standard streams
    #[command(after_help = "\
An editor starts this by itself, once it is set up as docs/editors.md says.

Examples:
  tracefine lsp")]
    Lsp {
        /// Changes nothing; some editors always pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },

    /// Write the bundled protocol models into a folder, overwriting nothing
    #[command(after_help = "\
Examples:
  tracefine models models")]
    Models {
        /// The folder, which is made if need be
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },

    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  source <(tracefine completions bash)
  tracefine completions fish > ~/.config/fish/completions/tracefine.fish")]
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

const OPERAND: &str = "PATH (the script's MAIN), PATH:EXPR or an .aut file";

#[derive(Args)]
pub(super) struct Refine {
    #[arg(value_name = "IMPL", value_hint = ValueHint::FilePath)]
    #[arg(help = format!("The implementation: {OPERAND}"))]
    pub(super) implementation: String,
    /// The specification, in the same forms
    #[arg(value_name = "SPEC", value_hint = ValueHint::FilePath)]
    pub(super) specification: String,
    /// Traces, stable failures, revivals or refusal testing; with D, divergences too
    #[arg(long, value_name = "T|F|FD|V|VD|R|RD", default_value = "T", value_parser = model)]
    pub(super) model: Model,
    /// Hide these channels, or .aut actions, in both operands
    #[arg(long, value_name = "NAMES", value_parser = names, conflicts_with = "for_any")]
    pub(super) hide: Vec<Names>,
    #[command(flatten)]
    pub(super) internal: Internal,
    #[command(flatten)]
    pub(super) options: Verification,
}

#[derive(Args)]
pub(super) struct Check {
    /// The script
    pub(super) file: PathBuf,
    /// Check only the assertions in these positions, counted from 1
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    pub(super) only: Vec<usize>,
    /// Check again whenever the script or a file that it includes is saved
    #[arg(long, conflicts_with = "hosts")]
    pub(super) watch: bool,
    #[command(flatten)]
    pub(super) options: Verification,
}

#[derive(Args)]
pub(super) struct Repl {
    /// A script whose names are then in scope
    pub(super) file: Option<PathBuf>,
    #[command(flatten)]
    pub(super) constants: Constants,
    #[command(flatten)]
    pub(super) engine: Engine,
}

#[derive(Args)]
pub(super) struct Typecheck {
    /// The script
    pub(super) file: PathBuf,
    /// Parse it, but leave names and types unchecked
    #[arg(long)]
    pub(super) syntax_only: bool,
    /// End with status 2 if there is a warning
    #[arg(long)]
    pub(super) deny_warnings: bool,
    #[command(flatten)]
    pub(super) constants: Constants,
}

#[derive(Args)]
pub(super) struct Eval {
    /// The script
    pub(super) file: PathBuf,
    /// A CSPM expression
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    pub(super) expression: String,
    #[command(flatten)]
    pub(super) constants: Constants,
    #[command(flatten)]
    pub(super) resources: Resources,
}

#[derive(Args)]
// Nothing is reduced unasked here. The option is accepted all the same.
#[command(mut_arg("reduce", |option| option.hide(true)))]
pub(super) struct Lts {
    #[arg(help = OPERAND, value_hint = ValueHint::FilePath)]
    pub(super) operand: String,
    /// Aldebaran, as mCRL2 and CADP read it, or Graphviz
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: GraphFormat,
    /// Merge the states that this equivalence cannot tell apart
    #[arg(long, alias = "minimize", value_enum, value_name = "EQUIVALENCE")]
    pub(super) minimise: Option<Equivalence>,
    #[command(flatten)]
    pub(super) internal: Internal,
    #[command(flatten)]
    pub(super) constants: Constants,
    #[command(flatten)]
    pub(super) engine: Engine,
}

#[derive(Args)]
pub(super) struct Explore {
    #[arg(help = OPERAND, value_hint = ValueHint::FilePath)]
    pub(super) operand: String,
    /// Start where the counterexample to the script's Nth assertion ends
    #[arg(long, value_name = "N")]
    pub(super) assertion: Option<usize>,
    /// Do not count successful termination as a deadlock
    #[arg(long, requires = "assertion")]
    pub(super) allow_termination: bool,
    #[command(flatten)]
    pub(super) internal: Internal,
    #[command(flatten)]
    pub(super) constants: Constants,
    #[command(flatten)]
    pub(super) engine: Engine,
}

/// What `refine` and `check` share.
#[derive(Args)]
pub(super) struct Verification {
    #[command(flatten)]
    pub(super) constants: Constants,
    /// How results are written
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: Format,
    /// Show every step, event and component of a counterexample
    #[arg(long)]
    pub(super) full: bool,
    /// Tell what automatic reduction grouped, with sizes before and after, and any symmetry
    #[arg(long, short)]
    pub(super) verbose: bool,
    /// Also write a self-contained page, with a sequence diagram for each counterexample
    #[arg(long, value_name = "FILE.html")]
    pub(super) report: Option<PathBuf>,
    /// Do not count successful termination as a deadlock
    #[arg(long)]
    pub(super) allow_termination: bool,
    /// Pass only if a trace refinement holds for every non-empty set in the place of this one
    #[arg(long, value_name = "NAME", conflicts_with = "hosts")]
    pub(super) for_any: Option<String>,
    /// End with status 2 if there is a warning
    #[arg(long)]
    pub(super) deny_warnings: bool,
    /// List the prefixes that a passing implementation never performs
    #[arg(long)]
    pub(super) coverage: bool,
    /// Look for up to this many counterexamples, which differ in their last event or state
    #[arg(long, value_name = "N", default_value = "1", value_parser = threads, conflicts_with = "hosts")]
    pub(super) counterexamples: NonZeroUsize,
    #[command(flatten)]
    pub(super) engine: Engine,
    #[command(flatten)]
    pub(super) cluster: Cluster,
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub(super) struct Cluster {
    /// Search with the processes in this file, one address:port a line. Their traffic is not
    /// encrypted, so use a trusted network
    #[arg(long, value_name = "FILE", requires = "rank")]
    pub(super) hosts: Option<PathBuf>,
    /// Which of them this process is, from 0. Rank 0 prints the results
    #[arg(long, value_name = "K", requires = "hosts")]
    pub(super) rank: Option<usize>,
    /// Admit only processes that know the key in this file; TRACEFINE_CLUSTER_KEY unless told
    #[arg(long, value_name = "FILE", requires = "hosts")]
    pub(super) key_file: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Constants {
    /// Replace a top-level constant in every script that defines it; repeatable
    #[arg(long, value_name = "NAME=EXPR", value_parser = setting)]
    pub(super) set: Vec<(String, String)>,
}

/// One use of an option that takes a list.
type Names = Vec<String>;

#[derive(Args)]
pub(super) struct Internal {
    /// The labels that stand for internal steps in .aut files; the first is the one written
    #[arg(long, value_name = "LABELS", value_parser = names)]
    tau: Vec<Names>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct Engine {
    /// How many threads search; all cores unless told
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<NonZeroUsize>,
    /// Whether to minimise groups of components, use symmetry and probe deeply, unasked
    #[arg(long, value_enum, default_value_t)]
    reduce: Reduce,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct Resources {
    /// Give up after this long, compilation included; each assertion has its own time
    #[arg(long, value_name = "SECONDS", value_parser = quantity::seconds)]
    time_limit: Option<Duration>,
    /// Give up at this size, such as 500M or 4G; most of what is free unless told
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    memory_limit: Option<u64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
    FdrJson,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum GraphFormat {
    #[default]
    Aut,
    Dot,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Equivalence {
    Strong,
    Branching,
    Traces,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Reduce {
    #[default]
    Auto,
    None,
}

impl From<Equivalence> for Minimise {
    fn from(equivalence: Equivalence) -> Self {
        match equivalence {
            Equivalence::Strong => Minimise::Strong,
            Equivalence::Branching => Minimise::Branching,
            Equivalence::Traces => Minimise::Traces,
        }
    }
}

impl Internal {
    pub(super) fn labels(&self) -> Vec<String> {
        self.tau.concat()
    }
}

impl Resources {
    pub(super) fn checker(&self) -> Checker {
        let checker = self.time_limit.into_iter().fold(Checker::new(), Checker::time_limit);
        self.memory_limit.into_iter().fold(checker, Checker::memory_limit)
    }
}

impl Engine {
    pub(super) fn checker(&self) -> Checker {
        let checker = self.resources.checker().reduce(self.reduce == Reduce::Auto);
        self.threads.map(NonZeroUsize::get).into_iter().fold(checker, Checker::threads)
    }
}

fn model(text: &str) -> Result<Model, &'static str> {
    Model::ALL
        .into_iter()
        .find(|model| text.eq_ignore_ascii_case(&model.to_string()))
        .ok_or("the models are T, F, FD, V, VD, R and RD")
}

/// The commas in `c(1, 2)` do not part it.
fn names(text: &str) -> Result<Names, &'static str> {
    let names = split_outside_brackets(text, ',');
    match names.iter().any(|name| name.is_empty() || name.contains(char::is_control)) {
        true => Err("expected names with commas between them, as in a,b"),
        false => Ok(names.into_iter().map(String::from).collect()),
    }
}

pub(super) fn threads(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "expected a whole number, at least 1")
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
        .filter(|(name, value)| !name.is_empty() && !value.trim().is_empty())
        .ok_or("expected a name and a value, as in W=3")
}
