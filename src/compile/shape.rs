//! Tells which states come apart into the same operators, and so can start the same components.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::eval::{Op, OpId, Operands, TermId};
use crate::index::index_type;
use crate::process::Processes;
use crate::stack::deeper;

index_type!(Shape);

#[derive(PartialEq, Eq, Hash)]
enum Outline {
    Sequential,
    /// With the shapes of the operands that run, and the operands that wait.
    Operator(OpId, Vec<Shape>, Operands),
    /// What is made of it depends on all that is in it.
    Unique(TermId),
}

#[derive(Default)]
pub(super) struct Shapes {
    outlines: IndexSet<Outline, FxBuildHasher>,
    of_operands: FxHashMap<TermId, Shape>,
}

/// Whether an operator comes apart wherever it stands, and whatever its operands are.
pub(super) fn is_static(op: &Op) -> bool {
    matches!(op, Op::Parallel(_) | Op::Hide(_) | Op::Project(_) | Op::Rename(_) | Op::Respell(_))
}

impl Shapes {
    /// Of a state whose outermost operator is to come apart.
    pub(super) fn of_phase(&mut self, processes: &Processes, state: TermId) -> Shape {
        let outline = match processes.split(state) {
            Some((id, op, operands)) if !matches!(*op, Op::Compress(_) | Op::Chase) => {
                let (running, waiting) = operands.split_at(op.running(operands.len()));
                let shapes = running.iter().map(|&operand| self.of_operand(processes, operand));
                Outline::Operator(id, shapes.collect(), waiting.into())
            }
            _ => Outline::Unique(state),
        };
        self.outlines.insert_full(outline).0.into()
    }

    fn of_operand(&mut self, processes: &Processes, state: TermId) -> Shape {
        if let Some(&known) = self.of_operands.get(&state) {
            return known;
        }
        let shape = match processes.split(state).as_ref().map(|(_, op, _)| &**op) {
            Some(op) if is_static(op) => deeper(|| self.of_phase(processes, state)),
            Some(Op::Compress(_) | Op::Chase | Op::Prioritise(_)) => {
                self.outlines.insert_full(Outline::Unique(state)).0.into()
            }
            _ => self.outlines.insert_full(Outline::Sequential).0.into(),
        };
        *self.of_operands.entry(state).or_insert(shape)
    }
}
