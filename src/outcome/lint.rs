//! What is allowed, but is probably not what its author meant.

use std::fmt;

use super::Diagnostic;
use crate::types::program::Program;
use crate::types::{Doubt, DoubtKind};

/// A warning about a script that loads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lint {
    pub(crate) code: LintCode,
    pub(crate) diagnostic: Diagnostic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LintCode {
    /// A refinement passes because the implementation does nothing that can be seen.
    Vacuous,
    /// An operand of an alphabetised parallel is ready for an event outside its own alphabet.
    OutsideAlphabet,
    /// An input or a pattern rebinds a parameter that its clause never uses.
    Shadowed,
    /// A pattern variable looks like a constructor, or makes a later clause unreachable.
    CatchAll,
}

impl Lint {
    /// Those that the text of a program shows, in source order.
    pub(crate) fn all_in(program: &Program) -> Vec<Lint> {
        let locate = |doubt: &Doubt| Lint {
            code: doubt.kind.into(),
            diagnostic: Diagnostic::located(&program.sources, doubt.diagnostic.clone()),
        };
        program.doubts.iter().map(locate).collect()
    }
}

impl From<DoubtKind> for LintCode {
    fn from(kind: DoubtKind) -> Self {
        match kind {
            DoubtKind::Shadowed => Self::Shadowed,
            DoubtKind::CatchAll => Self::CatchAll,
        }
    }
}

impl fmt::Display for LintCode {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Vacuous => "vacuous",
            Self::OutsideAlphabet => "outside-alphabet",
            Self::Shadowed => "shadowed",
            Self::CatchAll => "catch-all",
        })
    }
}
