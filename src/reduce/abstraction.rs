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
    /// Traces, stable failures and divergences, and so every model that we check.
    Failures,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Method {
    Quotient(Bisimulation),
    /// The normal form, or the bisimulation's quotient if that form is far larger.
    Normal(NormalForm),
    /// Whichever of those two is smaller.
    Smaller(NormalForm),
}

impl Preserve {
    pub(super) fn normal_form(self) -> NormalForm {
        match self {
            Preserve::Traces => NormalForm::Traces,
            Preserve::Failures => NormalForm::Failures,
        }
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
    /// None if the product has more than `most` states.
    pub(super) fn new(
        system: &mut dyn System,
        method: Method,
        most: usize,
        mut work: &Work,
    ) -> Result<Option<Self>, Halt> {
        let mut explorer = Explorer::new(system.network());
        let Some(product) = explorer.explore(system, most, work)? else { return Ok(None) };
        let kind = match method {
            Method::Quotient(kind) => kind,
            Method::Normal(NormalForm::Traces) | Method::Smaller(NormalForm::Traces) => {
                Bisimulation::Branching
            }
            _ => Bisimulation::DivergencePreserving,
        };
        work.watch.reserve(product.edge_count() * 24)?;
        let quotient = quotient(&product, kind, &mut work)?;
        let size = |lts: &Lts| lts.state_count();
        let normal = match method {
            Method::Quotient(_) => None,
            Method::Normal(form) => {
                normal_form(&quotient.lts, form, 16 * size(&product) + 65_536, &mut work)?
            }
            Method::Smaller(form) => {
                // A subset construction may explode, and then the quotient is good enough.
                let budget = 50_000 + 400 * quotient.lts.edge_count() as u64;
                let most = 3 * size(&quotient.lts) + 64;
                let normal =
                    work.within(budget, || normal_form(&quotient.lts, form, most, &mut { work }))?;
                normal.flatten().filter(|normal| size(normal) < size(&quotient.lts))
            }
        };
        let (reduced, blocks) = match normal {
            Some(normal) => (normal, None),
            None => (quotient.lts, Some((kind, quotient.blocks))),
        };
        Ok(Some(Self { explorer, product, reduced: Arc::new(reduced), blocks }))
    }
}
