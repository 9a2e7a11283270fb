//! A CTL formula's value in every state, straight from its definition and on the firing rules.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::eval::TermId;
use crate::index::Table;
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::process::Processes;
use crate::syntax::formula::{Atom, Formula, PartId, Runs, Shape, Topic};

/// All the states that a process can reach, the first one first.
pub(crate) struct Survey {
    pub(crate) states: IndexSet<TermId, FxBuildHasher>,
    /// Each state's events, with the positions of their targets.
    pub(crate) rows: Vec<Vec<(Label, usize)>>,
}

impl Survey {
    pub(crate) fn new(processes: &mut Processes, start: TermId) -> Result<Self, Halt> {
        let mut survey = Self { states: IndexSet::from_iter([start]), rows: Vec::new() };
        while let Some(&state) = survey.states.get_index(survey.rows.len()) {
            processes.machine.work.spend(8)?;
            let moves = processes.moves(state)?.into_iter();
            let row =
                moves.map(|step| (step.event, survey.states.insert_full(step.target).0)).collect();
            survey.rows.push(row);
        }
        Ok(survey)
    }

    /// For each part, whether it holds in each state.
    pub(crate) fn values(
        &self,
        formula: &Formula,
        includes: impl Fn(Topic, Label) -> bool,
        work: &Work,
    ) -> Result<Table<PartId, Vec<bool>>, Halt> {
        let mut values = Table::<PartId, Vec<bool>>::default();
        for part in formula.parts.values() {
            // Each operator is the least or the greatest solution of its equation.
            let mut own = vec![matches!(part.shape, Shape::Globally(..)); self.rows.len()];
            loop {
                let mut is_settled = true;
                for (state, row) in self.rows.iter().enumerate().rev() {
                    work.spend(1 + row.len() as u64)?;
                    let next = |runs, holds: &[bool]| match runs {
                        Runs::All => row.iter().all(|step| holds[step.1]),
                        _ => row.iter().any(|step| holds[step.1]),
                    };
                    let here = |f: PartId| values[f][state];
                    let value = match part.shape {
                        Shape::Constant(value) => value,
                        Shape::Atom(Atom::Deadlock) => row.is_empty(),
                        Shape::Atom(Atom::Enabled(x)) => row.iter().any(|step| includes(x, step.0)),
                        Shape::Not(f) => !here(f),
                        Shape::And(f, g) => here(f) && here(g),
                        Shape::Or(f, g) => here(f) || here(g),
                        Shape::Implies(f, g) => !here(f) || here(g),
                        Shape::Next(runs, f) => next(runs, &values[f]),
                        Shape::Finally(runs, f) => here(f) || (!row.is_empty() && next(runs, &own)),
                        Shape::Globally(runs, f) => here(f) && (row.is_empty() || next(runs, &own)),
                        Shape::Until(runs, f, g) => {
                            here(g) || (here(f) && !row.is_empty() && next(runs, &own))
                        }
                        // The rest is LTL's.
                        _ => false,
                    };
                    is_settled &= std::mem::replace(&mut own[state], value) == value;
                }
                if is_settled {
                    break;
                }
            }
            values.push(own);
        }
        Ok(values)
    }
}
