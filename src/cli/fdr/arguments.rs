//! The flags of FDR's `refines`. The comments here are the text of `--help`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Args, ValueEnum};

use crate::cli::arguments::{Resources, threads};

/// These tune FDR's own algorithms. Each takes a value.
const IGNORED: [&str; 17] = [
    "compiler-check-for-immediate-recursions",
    "compiler-leaf-compression",
    "compiler-recursive-high-level",
    "compiler-reuse-machines",
    "cspm-evaluator-heap-size",
    "cspm-profiling-active",
    "cspm-profiling-flatten-recursion",
    "cspm-runtime-range-checks",
    "refinement-cluster-homogeneous",
    "refinement-desired-counterexample-count",
    "refinement-explorer-storage-type",
    "refinement-storage-compressor",
    "refinement-storage-file-cache-size",
    "refinement-storage-file-checksum",
    "refinement-storage-file-compressor",
    "refinement-storage-file-path",
    "refinement-track-history",
];

/// To ignore one of these would be to do something other than what was asked.
const REFUSED: [&str; 3] = ["archive", "remote", "remote-path"];

#[derive(Args)]
#[command(
    infer_long_args = true,
    args_override_self = true,
    args = IGNORED.map(|name| unlisted(name).action(ArgAction::Append)),
    args = REFUSED.map(|name| unlisted(name).value_parser(refuse))
)]
pub(in crate::cli) struct Fdr {
    /// The scripts, each checked in turn; - is standard input
    #[arg(value_name = "FILE", required_unless_present = "version")]
    pub(super) files: Vec<PathBuf>,
    /// How results are written; unless told, as text that is coloured only on a terminal
    #[arg(long, short, value_enum)]
    pub(super) format: Option<Format>,
    /// Give verdicts without counterexamples; with --quiet, one line each
    #[arg(long, short)]
    pub(super) brief: bool,
    /// Show no progress
    #[arg(long, short)]
    pub(super) quiet: bool,
    /// Add each operand's behaviour to a counterexample
    #[arg(long, short)]
    pub(super) divide: bool,
    /// Add the trace with its hidden events named
    #[arg(long)]
    pub(super) reveal_taus: bool,
    /// Only load the scripts
    // The alias keeps `--t` from being in doubt, as FDR has no `--time-limit`.
    #[arg(long, short, alias = "t")]
    pub(super) typecheck: bool,
    /// Print what this program is
    #[arg(long, short)]
    pub(super) version: bool,
    /// How many threads search; all cores unless told
    #[arg(long = "refinement-bfs-workers", value_name = "N", value_parser = threads)]
    pub(super) workers: Option<NonZeroUsize>,
    #[command(flatten)]
    pub(super) resources: Resources,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "snake_case")]
pub(super) enum Format {
    #[value(alias = "color")]
    Colour,
    Plain,
    Json,
    FramedJson,
    Xml,
    Yaml,
}

fn unlisted(name: &'static str) -> Arg {
    Arg::new(name).long(name).hide(true).allow_hyphen_values(true)
}

fn refuse(_: &str) -> Result<String, &'static str> {
    Err("tracefine has no archives and no remote checks; copy the scripts and run it there")
}
