//! Decides whether a `chase` can be run on a network, and gives it the order that it needs.

use super::plan::{Builder, NodeId};
use crate::eval::{EvalError, Op, TermId};
use crate::limits::{Halt, try_sort};
use crate::network::{Chase, ComponentId};

impl Builder<'_, '_> {
    /// Ranks the states of the leaves under a chase, if their order is that of the whole term.
    pub(super) fn add_chase(&mut self, node: NodeId) -> Result<bool, Halt> {
        let components = self.plan.nodes[node].components.start..self.plan.owners.len();
        let mut ranks = Vec::new();
        for component in components.clone().map(ComponentId::from) {
            let Some(leaf) = self.plan.leaf(self.plan.owners[component]) else { return Ok(false) };
            if leaf.explored < leaf.states.count() {
                return Ok(false);
            }
            let terms = (0..leaf.states.count())
                .filter_map(|at| leaf.term(at.into(), self.processes).transpose());
            let terms = terms.collect::<Result<Vec<_>, _>>()?;
            // An operator that can merge with the one around it would change the term's shape.
            let can_merge = |&term: &TermId| {
                let op = self.processes.split(term).map(|(_, op, _)| op);
                matches!(
                    op.as_deref(),
                    Some(Op::Hide(_) | Op::Project(_) | Op::Rename(_) | Op::Compress(_))
                )
            };
            if terms.iter().any(can_merge) {
                return Ok(false);
            }
            match self.ranks(&terms) {
                Ok(rank) => ranks.push(rank.into()),
                Err(EvalError::Script(_)) => return Ok(false),
                Err(EvalError::Halt(halt)) => return Err(halt),
            }
        }
        self.plan.network.chases.push(Chase { components, ranks, endless: Vec::new() });
        Ok(true)
    }

    /// The place of each term in their order, and one more for the state of being off.
    fn ranks(&mut self, terms: &[TermId]) -> Result<Vec<u32>, EvalError> {
        let mut compare =
            |&a: &usize, &b: &usize| self.processes.machine.precedence(terms[a], terms[b]);
        let (mut order, mut ranks) = (Vec::from_iter(0..terms.len()), vec![0; terms.len() + 1]);
        try_sort(&mut order, &mut compare)?;
        for pair in order.windows(2) {
            ranks[pair[1]] = ranks[pair[0]] + u32::from(compare(&pair[0], &pair[1])?.is_lt());
        }
        Ok(ranks)
    }
}
