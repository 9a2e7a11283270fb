//! What a set of states can do, once it is closed under tau.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Processes;
use crate::eval::{ERROR, TermId};
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Lts, divergent};

#[derive(Default)]
pub(crate) struct Closure {
    pub(crate) states: IndexSet<TermId, FxBuildHasher>,
    /// The states that each event leads to, sorted.
    pub(crate) after: BTreeMap<Label, Vec<TermId>>,
    /// The events that each stable state offers.
    pub(crate) offers: Vec<Vec<Label>>,
    /// The taus between `states`, by position.
    taus: Lts,
}

impl Closure {
    pub(crate) fn diverges(&self, mut work: &Work) -> Result<bool, Halt> {
        Ok(!divergent(&self.taus, &mut work)?.is_clear())
    }
}

impl Processes<'_> {
    pub(crate) fn closure(&mut self, states: &[TermId]) -> Result<Closure, Halt> {
        let mut closure =
            Closure { states: states.iter().copied().collect(), ..Closure::default() };
        while let Some(&state) = closure.states.get_index(closure.taus.state_count()) {
            self.machine.work.spend(8)?;
            let (mut offered, mut taus) = (Vec::new(), Vec::new());
            for step in self.moves(state)? {
                if step.event == Label::TAU {
                    taus.push(Edge {
                        label: Label::TAU,
                        target: closure.states.insert_full(step.target).0.into(),
                    });
                } else {
                    closure.after.entry(step.event).or_default().push(step.target);
                    offered.push(step.event);
                }
            }
            offered.dedup();
            closure
                .offers
                .extend((taus.is_empty() && !offered.contains(&ERROR)).then_some(offered));
            closure.taus.push_row(&mut taus);
        }
        for targets in closure.after.values_mut() {
            targets.sort_unstable();
            targets.dedup();
        }
        Ok(closure)
    }
}
