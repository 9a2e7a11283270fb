//! A network, composed and minimised, with what it takes to map a run back.

use std::sync::Arc;

use crate::index::Table;
use crate::limits::{Halt, Work};
use crate::lts::{Bisimulation, Lts, NormalForm, State, normal_form, quotient};
use crate::network::{Explorer, System};

/// What a reduction must keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Preserve {
    Traces,
    /// Traces, stable failures and divergences.
    Failures,
    /// All but the taus that change nothing. So also which states are stable, and what each of
    /// those can do, as revivals and refusal testing need.
    Branching,
    /// The same, and in every state, stable or not, which of some events are enabled.
    Watched,
    /// Every step.
    Steps,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Method {
    Quotient(Bisimulation),
    /// The normal form, or the bisimulation's quotient if that form is far larger.
    Normal(NormalForm),
    /// Whichever of those two is smaller.
    Smaller(NormalForm),
    /// The deterministic graph of the traces, unless it has more states than this.
    Deterministic(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Recipe {
    pub(super) method: Method,
    /// A product with more states is abandoned.
    pub(super) most_states: usize,
    /// Whether the result is wanted only if it is a good deal smaller than the product.
    pub(super) must_gain: bool,
}

impl Preserve {
    /// The normal form that keeps it, or else the quotient. `may_be_watched` tells that the group
    /// could affect when a watched event is enabled.
    pub(super) fn kept_by(self, may_be_watched: bool) -> Result<NormalForm, Bisimulation> {
        match self {
            Preserve::Traces => Ok(NormalForm::Traces),
            Preserve::Failures => Ok(NormalForm::Failures),
            Preserve::Watched if may_be_watched => Err(Bisimulation::Strong),
            Preserve::Branching | Preserve::Watched => Err(Bisimulation::DivergencePreserving),
            Preserve::Steps => Err(Bisimulation::Strong),
        }
    }

    /// Whether a run must be stable wherever it was before it was mapped back.
    pub(super) fn sees_stability(self) -> bool {
        self.kept_by(false).is_err()
    }
}

pub(super) struct Abstraction {
    pub(super) explorer: Explorer,
    pub(super) product: Lts,
    pub(super) reduced: Arc<Lts>,
    /// For a quotient, its kind and each product state's block. None for a normal form.
    pub(super) blocks: Option<(Bisimulation, Table<State, State>)>,
}

impl Abstraction {
    /// None if the recipe rules it out.
    pub(super) fn new(
        system: &mut dyn System,
        recipe: Recipe,
        mut work: &Work,
    ) -> Result<Option<Self>, Halt> {
        let (Recipe { method, most_states, must_gain }, mut explorer) =
            (recipe, Explorer::new(system.network(), work)?);
        let Some(product) = explorer.explore(system, most_states, work)? else { return Ok(None) };
        work.watch.minimising();
        let kind = match method {
            Method::Quotient(kind) => kind,
            Method::Normal(NormalForm::Traces)
            | Method::Smaller(NormalForm::Traces)
            | Method::Deterministic(_) => Bisimulation::Branching,
            _ => Bisimulation::DivergencePreserving,
        };
        work.watch.reserve(product.edge_count() * 24)?;
        let quotient = quotient(&product, kind, &mut work)?;
        // A subset construction may explode, and then the quotient is good enough.
        let (states, edges) = (quotient.lts.state_count(), quotient.lts.edge_count() as u64);
        let normalised = |form, most, budget| {
            work.within(budget, || normal_form(&quotient.lts, form, most, &mut { work }))
                .map(Option::flatten)
        };
        let per_edge = work.thresholds.subset_work;
        let normal = match method {
            Method::Quotient(_) => None,
            Method::Normal(form) => {
                normalised(form, 16 * states + 4096, 5 * per_edge * (1000 + edges))?
            }
            Method::Deterministic(most) => {
                normalised(NormalForm::Traces, most, 5 * per_edge * most as u64)?
            }
            Method::Smaller(form) => normalised(form, 3 * states + 64, per_edge * (125 + edges))?
                .filter(|normal| normal.state_count() < states),
        };
        let (reduced, blocks) = match normal {
            Some(normal) => (normal, None),
            None => (quotient.lts, Some((kind, quotient.blocks))),
        };
        let is_determinised = matches!(method, Method::Deterministic(_)) && blocks.is_none();
        let gains = product.state_count() as f64
            >= work.thresholds.group_gain * reduced.state_count() as f64;
        let is_wanted = gains || is_determinised || !must_gain;
        Ok(is_wanted.then(|| Self { explorer, product, reduced: Arc::new(reduced), blocks }))
    }

    /// Roughly what it holds.
    pub(super) fn bytes(&self) -> usize {
        let state = 16 * (1 + self.explorer.kernel.packing.words);
        self.product.state_count() * state
            + 16 * (self.product.edge_count() + self.reduced.edge_count())
    }
}
