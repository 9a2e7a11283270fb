//! Turns a term into a state: unfolds the calls that are running, and applies the few laws that
//! keep ordinary recursions finite. None of this costs a step.

use rustc_hash::FxHashSet;

use super::Processes;
use super::rules::images;
use crate::eval::{EvalError, Op, OpId, Operands, Term, TermId};
use crate::limits::Halt;
use crate::syntax::Diagnostic;

impl Processes<'_> {
    /// The state in which `term` starts. If evaluating it fails, that is an error state.
    pub(crate) fn start(&mut self, term: TermId) -> Result<TermId, Halt> {
        let state = self.resolve_or_error(term)?;
        let settled = self.settle(state)?;
        if settled != state {
            self.openings.entry(settled).or_insert(state);
        }
        Ok(settled)
    }

    pub(super) fn resolve_or_error(&mut self, term: TermId) -> Result<TermId, Halt> {
        if let Some(state) = self.facts(term).resolved {
            return Ok(state);
        }
        let state = self.resolve(term, 0);
        let state = self.machine.or_error(state)?;
        self.facts_mut(term).resolved = Some(state);
        Ok(state)
    }

    fn resolve(&mut self, term: TermId, depth: u32) -> Result<TermId, EvalError> {
        if let Term::Prefix(..) = self.machine.term(term) {
            return Ok(term);
        }
        let facts = self.facts(term);
        if let Some(state) = facts.resolved {
            return match self.machine.term(state) {
                Term::Error(error) => Err(error.as_ref().clone().into()),
                _ => Ok(state),
            };
        }
        if facts.unfolding || depth > MAX_UNFOLDING {
            return Err(self.unguarded(term));
        }
        self.facts_mut(term).unfolding = true;
        let state = crate::stack::deeper(|| self.resolve_anew(term, depth + 1));
        let facts = self.facts_mut(term);
        facts.unfolding = false;
        facts.resolved = state.as_ref().ok().copied();
        state
    }

    fn resolve_anew(&mut self, term: TermId, depth: u32) -> Result<TermId, EvalError> {
        let Some((id, op, mut operands)) = self.split(term) else {
            let body = self.machine.unfold(term)?;
            if body == term && !self.is_call(term) {
                return Ok(term);
            }
            let state = self.resolve(body, depth)?;
            let is_shared =
                matches!(self.machine.term(state), Term::Op(_, none) if none.is_empty());
            if self.is_call(term) && !is_shared {
                self.facts_mut(state).origin.get_or_insert(term);
            }
            return Ok(state);
        };
        if *op == Op::Loop {
            let sequence = self.machine.compose(Op::Sequence, [operands[0], term])?;
            return self.resolve(sequence, depth);
        }
        for at in 0..op.running(operands.len()) {
            operands[at] = self.resolve(operands[at], depth)?;
        }
        let state = self.build(id, operands)?;
        if matches!(*op, Op::Parallel(_)) {
            self.facts_mut(state).origin.get_or_insert(term);
        }
        Ok(state)
    }

    pub(super) fn is_call(&self, term: TermId) -> bool {
        matches!(self.machine.term(term), Term::Call(..))
    }

    fn unguarded(&self, term: TermId) -> EvalError {
        let name = self.machine.describe_term(term);
        let message = format!("unguarded recursion: `{name}` is needed again before any event");
        let error = Diagnostic { span: self.place(term), ..Diagnostic::new(message) };
        error.with_help("put an event, a `;` or a `|~|` before the recursive call").into()
    }

    /// The state made of an operator around operands, of which those that run are states.
    pub(crate) fn build(&mut self, mut id: OpId, mut operands: Operands) -> Result<TermId, Halt> {
        let op = self.machine.op(id).clone();
        if let Op::ExternalChoice(_) = *op {
            operands = self.branches(id, &operands);
            match operands[..] {
                [] if *op == Op::ExternalChoice(None) => return Ok(TermId::STOP),
                [only] => return Ok(only),
                _ => {}
            }
        } else if let [only] = operands[..]
            && let Term::Op(inner, within) = self.machine.term(only)
            && within.len() == 1
            && let (inner, within) = (*inner, within.clone())
            && let Some(merged) = self.merge(id, inner)
        {
            (id, operands) = (merged, within);
        }
        let mut facts = super::Facts {
            has_parallel: matches!(*op, Op::Parallel(_)),
            has_compression: matches!(*op, Op::Compress(_)),
            has_chase: matches!(*op, Op::Chase | Op::Deter),
            ..Default::default()
        };
        // A watchdog's operands are a set of states, not processes that run side by side.
        let running = if let Op::Watchdog(_) = *op { 0 } else { op.running(operands.len()) };
        for operand in operands[..running].iter().map(|&operand| self.facts(operand)) {
            facts.has_parallel |= operand.has_parallel;
            facts.has_compression |= operand.has_compression;
            facts.has_chase |= operand.has_chase;
        }
        let state = self.machine.intern_term(Term::Op(id, operands))?;
        let known = self.facts_mut(state);
        *known = super::Facts {
            resolved: Some(state),
            origin: known.origin,
            unfolding: known.unfolding,
            ..facts
        };
        Ok(state)
    }

    /// Choice is associative with unit `STOP`, and a prefix need not be offered twice.
    fn branches(&self, id: OpId, operands: &[TermId]) -> Operands {
        let mut branches = Operands::new();
        for &operand in operands {
            match self.machine.term(operand) {
                Term::Op(inner, within) if *inner == id => branches.extend_from_slice(within),
                _ => branches.push(operand),
            }
        }
        if **self.machine.op(id) == Op::ExternalChoice(None) {
            let mut seen = FxHashSet::default();
            let repeats = |at: usize| branches[..at].contains(&branches[at]);
            let is_distinct = branches.len() <= 16 && !(1..branches.len()).any(repeats);
            branches.retain(|&mut branch| {
                branch != TermId::STOP
                    && (is_distinct || !self.machine.is_plain_prefix(branch) || seen.insert(branch))
            });
        }
        branches
    }

    /// One operator that does the work of `outer` directly around `inner`.
    fn merge(&mut self, outer: OpId, inner: OpId) -> Option<OpId> {
        if let Some(&known) = self.merged.get(&(outer, inner)) {
            return known;
        }
        let op = match (&**self.machine.op(outer), &**self.machine.op(inner)) {
            (Op::Hide(a), Op::Hide(b)) => {
                let mut hidden = [&a[..], b].concat();
                hidden.sort_unstable();
                hidden.dedup();
                Some(Op::Hide(hidden.into()))
            }
            (Op::Rename(second), Op::Rename(first)) => {
                let mut relation: Vec<_> = second
                    .iter()
                    .copied()
                    .filter(|pair| images(first, pair.0).next().is_none())
                    .collect();
                for &(from, between) in first {
                    let before = relation.len();
                    relation.extend(images(second, between).map(|to| (from, to)));
                    if relation.len() == before {
                        relation.push((from, between));
                    }
                }
                Some(Op::renaming(relation))
            }
            (&Op::Compress(a), &Op::Compress(b)) => Some(Op::Compress(a.max(b))),
            (op @ (Op::Project(_) | Op::Prioritise(_) | Op::Chase), _) if outer == inner => {
                Some(op.clone())
            }
            _ => None,
        };
        let merged = op.map(|op| self.machine.intern_op(op));
        self.merged.insert((outer, inner), merged);
        merged
    }
}

/// Calls and operators that may be unfolded, one inside another, with no event between them.
const MAX_UNFOLDING: u32 = 400_000;
