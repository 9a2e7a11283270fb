//! Guesses whether a state holds a network that is too large to explore as plain terms.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::eval::{Op, TermId};
use crate::limits::Halt;
use crate::process::Processes;
use crate::stack::deeper;

/// A sequential process is followed no further than this many states, or this much work.
const MAX_STATES: usize = 32;
const MAX_WORK: u64 = 60_000;

#[derive(Default)]
pub(super) struct Sizes(FxHashMap<TermId, usize>);

impl Sizes {
    /// The product of the sizes of the sequential processes that are running in `state`.
    pub(super) fn of(&mut self, processes: &mut Processes, state: TermId) -> Result<usize, Halt> {
        if let Some(&known) = self.0.get(&state) {
            return Ok(known);
        }
        let size = match processes.split(state) {
            Some((_, op, operands)) if processes.has_parallel(state) && *op != Op::Deter => {
                let mut size = 1usize;
                for &operand in &operands[..op.running(operands.len())] {
                    size = size.saturating_mul(deeper(|| self.of(processes, operand))?);
                }
                size
            }
            _ => processes
                .machine
                .work
                .within(MAX_WORK, || reach(processes, state))?
                .unwrap_or(MAX_STATES),
        };
        self.0.insert(state, size);
        Ok(size)
    }
}

fn reach(processes: &mut Processes, start: TermId) -> Result<usize, Halt> {
    let mut seen: IndexSet<TermId, FxBuildHasher> = [start].into_iter().collect();
    let mut next = 0;
    while let Some(&state) = seen.get_index(next).filter(|_| seen.len() < MAX_STATES) {
        seen.extend(processes.moves(state)?.iter().map(|step| step.target));
        next += 1;
    }
    Ok(seen.len().min(MAX_STATES))
}
