//! What the labels of a whole network stand for, as plain data for the search for symmetry.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::plan::{Compiled, Kind};
use super::wiring::events_of;
use crate::eval::Lexicon;
use crate::index::Table;
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::ComponentId;

pub(crate) struct Legend {
    pub(crate) lexicon: Lexicon,
    /// The event behind each label, before any renaming or hiding. A control component has none.
    pub(crate) events: Table<ComponentId, Vec<Label>>,
}

impl Compiled<'_> {
    /// Its work is not counted, so that a stand-in, which brings one along, plans just the same.
    pub(crate) fn legend(&self) -> Result<Arc<Legend>, Halt> {
        if let Some(summary) = &self.summary {
            return Ok(summary.legend.clone());
        }
        let (plan, machine) = (&self.plan, &self.processes.machine);
        let own = |&node| match &plan.nodes[node].kind {
            Kind::Sequential(sequential) => {
                (0..).map_while(|at| sequential.leaf.event(Label(at))).collect()
            }
            Kind::Compressed { inner, .. } => Vec::from_iter(events_of(inner.compressed.graph())),
            Kind::Operator(_) => Vec::new(),
        };
        let events: Table<_, Vec<_>> = plan.owners.values().iter().map(own).collect();
        let used = events.values().iter().flatten().copied().chain(plan.network.events());
        let used = Vec::from_iter(BTreeSet::from_iter(used));
        let lexicon = machine.work.uncounted(|| machine.lexicon(&used))?;
        Ok(Arc::new(Legend { lexicon, events }))
    }
}
