//! Outcomes as text, JSON and HTML. Builds strings, and knows nothing of streams or files.

pub(crate) mod columns;
mod counterexample;
pub(crate) mod diagnostic;
mod display;
pub(crate) mod fdr;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod steps;
pub(crate) mod style;
pub(crate) mod text;
pub(crate) mod width;
pub(crate) mod wording;

use crate::outcome::{Diagnostic, Lint, Outcome, Printed};

/// All that one call of `refine` or `check` found.
#[derive(Default)]
pub(crate) struct Report {
    /// The script, or the implementation's operand.
    pub(crate) file: String,
    /// Why the call or the script could not be used.
    pub(crate) errors: Vec<Diagnostic>,
    pub(crate) warnings: Vec<String>,
    pub(crate) lints: Vec<Lint>,
    pub(crate) prints: Vec<Printed>,
    pub(crate) results: Vec<Outcome>,
}
