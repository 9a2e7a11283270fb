//! A counterexample's run as each operand saw it, down the tree of operators.

use super::Outcome;

/// An outcome, with what FDR's formats tell of it besides.
pub(crate) struct Divided {
    pub(crate) outcome: Outcome,
    /// What the specification of a refinement is called.
    pub(crate) specification: Option<String>,
    /// The whole process's share. None without a counterexample that was replayed.
    pub(crate) whole: Option<Share>,
}

/// What one process, or one operand within it, does in a run.
pub(crate) struct Share {
    /// The call that it starts as, if it does.
    pub(crate) name: Option<String>,
    /// How many steps come before it first runs.
    pub(crate) since: usize,
    pub(crate) moves: Vec<OwnMove>,
    /// Whether it never runs operands that could have shares of their own.
    pub(crate) is_sequential: bool,
    /// Whether some of its operands have no share, as there would be too many.
    pub(crate) is_cut: bool,
    /// The visible events that an operand is ready for at the end, if it is running then.
    pub(crate) offers: Option<Vec<String>>,
    /// Each operand that runs at some time.
    pub(crate) operands: Vec<Share>,
}

pub(crate) struct OwnMove {
    /// The position of its step in the run.
    pub(crate) step: usize,
    /// Before any renaming or hiding further out.
    pub(crate) event: String,
    /// The call that names the state after it.
    pub(crate) state: Option<String>,
}

impl Share {
    /// Whether it has been divided all the way down to sequential processes.
    pub(crate) fn is_fully_divided(&self) -> bool {
        !self.is_cut && self.operands.iter().all(Share::is_fully_divided)
    }
}
