//! All that a search needs of a compiled process whose network is whole. It holds no term, so it
//! can outlive its evaluator and stand in for the same process in a later check.

use std::ops::Range;
use std::sync::Arc;

use super::legend::Legend;
use super::plan::{Compiled, Plan};
use crate::network::Network;

pub(crate) struct Summary {
    pub(crate) network: Network,
    pub(super) names: Vec<String>,
    pub(super) legend: Arc<Legend>,
    pub(super) put_off: Vec<Range<usize>>,
    pub(super) key_count: usize,
}

impl Compiled<'_> {
    pub(crate) fn summary(&self) -> Option<Summary> {
        let network = self.plan.network.is_whole().then(|| self.plan.network.clone())?;
        let names = network.components.ids().map(|id| self.component_name(id)).collect();
        let (legend, put_off) = (self.legend().ok()?, self.put_off());
        Some(Summary { network, names, legend, put_off, key_count: self.plan.key_count })
    }

    /// Takes a summary in place of being compiled. It has then no terms to replay a run on.
    pub(crate) fn stand_in(&mut self, summary: Arc<Summary>) {
        let key_count = summary.key_count;
        self.plan = Plan { network: summary.network.clone(), key_count, ..Plan::default() };
        self.summary = Some(summary);
    }

    pub(crate) fn is_stand_in(&self) -> bool {
        self.summary.is_some()
    }

    /// Whether a compression was tried for it, so that its network depends on the model.
    pub(crate) fn has_tried_compression(&self) -> bool {
        self.has_tried_compression
    }
}
