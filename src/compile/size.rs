//! Guesses whether a state holds a network that is too large to explore as plain terms.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::eval::{Op, TermId};
use crate::limits::{Halt, Thresholds};
use crate::process::Processes;
use crate::stack::deeper;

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
            _ => {
                let work = processes.machine.work;
                let Thresholds { estimate_states: most, estimate_work, .. } = work.thresholds;
                work.within(estimate_work, || reach(processes, state, most))?.unwrap_or(most)
            }
        };
        self.0.insert(state, size);
        Ok(size)
    }
}

fn reach(processes: &mut Processes, start: TermId, most: usize) -> Result<usize, Halt> {
    let mut seen: IndexSet<TermId, FxBuildHasher> = [start].into_iter().collect();
    let mut next = 0;
    while let Some(&state) = seen.get_index(next).filter(|_| seen.len() < most) {
        seen.extend(processes.moves(state)?.iter().map(|step| step.target));
        next += 1;
    }
    Ok(seen.len().min(most))
}
