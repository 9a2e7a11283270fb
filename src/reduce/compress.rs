//! The compression functions that a script asks for.

use std::sync::Arc;

use super::abstraction::{Abstraction, Method, Preserve, Recipe};
use super::lift::Lift;
use super::shelf::Shelf;
use crate::compile::{Compressed, Compressor, Hints, events_of};
use crate::index::Index;
use crate::limits::{Halt, Thresholds, Work};
use crate::lts::{Bisimulation, Lts};
use crate::network::{Key, Network, Run, System};
use crate::types::Compression;

pub(crate) struct Compressions<'w> {
    pub(crate) preserve: Preserve,
    pub(crate) hints: Hints,
    pub(crate) shelf: &'w Shelf,
    pub(crate) work: &'w Work,
}

impl Compressor for Compressions<'_> {
    fn compress(
        &self,
        system: &mut dyn System,
        kind: Compression,
        under_priority: bool,
    ) -> Result<Option<Box<dyn Compressed>>, Halt> {
        let is_whole = system.network().is_whole();
        let method = match (kind, self.preserve.kept_by(true)) {
            (Compression::LazyEnumerate | Compression::LazyNorm, _) if !is_whole => {
                return Ok(None);
            }
            (Compression::Sbisim | Compression::Explicate | Compression::LazyEnumerate, _)
                if self.hints != Hints::Weighed =>
            {
                Method::Quotient(Bisimulation::Strong)
            }
            (_, Err(kind)) => Method::Quotient(kind),
            // A normal form forgets which states are stable, and priority depends on that.
            (Compression::Normal | Compression::LazyNorm, Ok(form)) if !under_priority => {
                Method::Normal(form)
            }
            (Compression::ModelCompress | Compression::Diamond, Ok(form)) if !under_priority => {
                Method::Smaller(form)
            }
            _ => Method::Quotient(Bisimulation::DivergencePreserving),
        };
        let Thresholds { compression_states, growing_compression_states, .. } =
            self.work.thresholds;
        let most_states = if is_whole { compression_states } else { growing_compression_states };
        let recipe = Recipe { method, most_states, must_gain: false };
        let abstraction = match is_whole {
            true => self.shelf.abstraction(system.network(), recipe, self.work)?,
            false => Abstraction::new(system, recipe, self.work)?.map(Arc::new),
        };
        let settles = under_priority || self.preserve.sees_stability();
        Ok(abstraction.map(|abstraction| Box::new(Done { abstraction, settles }) as _))
    }
}

struct Done {
    abstraction: Arc<Abstraction>,
    settles: bool,
}

impl Compressed for Done {
    fn graph(&self) -> &Lts {
        &self.abstraction.reduced
    }

    fn open(
        &self,
        network: &Network,
        run: &mut Run,
        key: Key,
        base: Key,
        work: &Work,
    ) -> Result<bool, Halt> {
        let events = events_of(self.graph());
        let lift = Lift {
            abstraction: &self.abstraction,
            network,
            key,
            member_key: &|member| base.plus(Key(member.0)),
            label: &|label| events[label.index()],
            starts_running: false,
            settles: self.settles,
            work,
        };
        lift.apply(run)
    }
}
