//! Which calls stand for which states.

use rustc_hash::FxHashMap;

use super::Processes;
use crate::eval::{Op, Term, TermId};

impl Processes<'_> {
    /// For each state that some call has unfolded to, the first such call.
    pub(crate) fn callers(&self) -> FxHashMap<TermId, TermId> {
        let terms = self.facts.iter().enumerate().rev();
        let resolved = terms.filter_map(|(term, facts)| Some((facts.resolved?, term.into())));
        resolved.filter(|&(_, term)| self.is_call(term)).collect()
    }

    /// The call that an operand of a parallel was written as, if it was.
    pub(crate) fn operand_call(&self, state: TermId, at: usize) -> Option<TermId> {
        let Term::Op(op, written) = self.machine.term(self.facts(state).origin?) else {
            return None;
        };
        let is_parallel = matches!(**self.machine.op(*op), Op::Parallel(_));
        written.get(at).copied().filter(|&operand| is_parallel && self.is_call(operand))
    }
}
