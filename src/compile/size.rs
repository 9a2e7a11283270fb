//! Guesses whether a state holds a network that is too large to explore as plain terms.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::eval::{Op, TermId};
use crate::limits::{Halt, Thresholds};
use crate::process::Processes;
use crate::stack::deeper;

#[derive(Default)]
pub(super) struct Sizes(FxHashMap<TermId, Size>);

/// Of the sequential processes that are running in a state.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) components: usize,
    /// The product of their sizes.
    pub(super) states: usize,
}

impl Sizes {
    pub(super) fn of(&mut self, processes: &mut Processes, state: TermId) -> Result<Size, Halt> {
        if let Some(&known) = self.0.get(&state) {
            return Ok(known);
        }
        let size = match processes.split(state) {
            Some((_, op, operands)) if processes.has_parallel(state) && *op != Op::Deter => {
                let mut size = Size { components: 0, states: 1 };
                for &operand in &operands[..op.running(operands.len())] {
                    let Size { components, states } = deeper(|| self.of(processes, operand))?;
                    size.components = size.components.saturating_add(components);
                    size.states = size.states.saturating_mul(states);
                }
                size
            }
            _ => {
                let work = processes.machine.work;
                let Thresholds { estimate_states: most, estimate_work, .. } = work.thresholds;
                let states =
                    work.aside(|| work.within(estimate_work, || reach(processes, state, most)))?;
                Size { components: 1, states: states.unwrap_or(most) }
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
