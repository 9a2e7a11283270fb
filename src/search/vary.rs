//! Ties go to the least state, so a counterexample tends to use one value throughout. This looks for a
//! run of the same shape whose values can be told apart.

use rustc_hash::{FxHashMap, FxHashSet};

use super::dive::{Catch, Diver, Hop};
use super::ending::Ending;
use super::expand::Violation;
use super::levels::{Search, Systems};
use super::rebuild::Witness;
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::{ComponentId, End, Firing, Key};

/// How the components are known, and for each event a number that it shares with the rest of its channel.
#[derive(Clone, Copy)]
pub(crate) struct Spelling<'a> {
    pub(crate) key: &'a dyn Fn(ComponentId) -> Key,
    pub(crate) channels: &'a [usize],
}

fn variety(events: impl Iterator<Item = Label>) -> usize {
    FxHashSet::from_iter(events.filter(|&event| event != Label::TAU)).len()
}

impl Search<'_> {
    /// The same ending, if it can be with a witness whose events are more distinct.
    pub(super) fn varied(
        &mut self,
        ending: Ending,
        witness: Option<Witness>,
        systems: &mut Systems,
        spelling: Spelling,
    ) -> Result<(Ending, Option<Witness>), Halt> {
        if let (Ending::Found { violation, is_shortest }, Some((run, _))) = (ending, &witness)
            && self.catch_up(systems.implementation.network())?
            && let Some((violation, witness)) =
                self.vary(systems, (violation, &run.steps), spelling)?
        {
            return Ok((Ending::Found { violation, is_shortest }, Some(witness)));
        }
        Ok((ending, witness))
    }

    /// One with the same steps by the same components.
    fn vary(
        &mut self,
        systems: &mut Systems,
        (violation, guide): (Violation, &[Firing]),
        spelling: Spelling,
    ) -> Result<Option<(Violation, Witness)>, Halt> {
        let (work, events) = (self.resources.work, || guide.iter().map(|step| step.event));
        let is_plain = self.specification.monitor.follows_traces()
            && !self.checks.seeks_goal
            && self.passed.is_empty();
        let repeats = variety(events()) < events().filter(|&event| event != Label::TAU).count();
        if !is_plain
            || !repeats
            || guide.len() < work.thresholds.varied_steps
            || !matches!(violation, Violation::Refusal | Violation::Forbidden(_))
        {
            return Ok(None);
        }
        let mut diver = Diver::new(self, systems, true);
        let catch = work.aside(|| {
            work.within(work.thresholds.variation, || diver.follow(violation, guide, spelling))
        })?;
        let catch = catch
            .flatten()
            .filter(|it| variety(it.hops.iter().map(|hop| hop.event)) > variety(events()));
        let network = systems.implementation.network();
        Ok(catch.and_then(|catch| {
            Some((catch.violation, self.witness_of(network, &catch, spelling.key)?))
        }))
    }
}

impl Diver<'_, '_, '_> {
    /// Depth first, trying at each step the event that has been used least.
    fn follow(
        &mut self,
        violation: Violation,
        guide: &[Firing],
        spelling: Spelling,
    ) -> Result<Option<Catch>, Halt> {
        let last = guide.len() - usize::from(violation != Violation::Refusal);
        let channel = |event: Label| spelling.channels.get(event.index());
        let (mut path, mut untaken, mut hops) = (Vec::<Hop>::new(), Vec::new(), Vec::new());
        let (mut state, mut seen, mut uses) =
            (self.first_state(), FxHashSet::default(), FxHashMap::<_, u32>::default());
        loop {
            match self.look(&state, &mut Vec::new(), &mut hops)? {
                Some(mut catch)
                    if path.len() == last
                        && (catch.end == End::Stable) == (last == guide.len()) =>
                {
                    catch.hops.splice(..0, path);
                    return Ok(Some(catch));
                }
                None if let Some(like) = guide[..last].get(path.len()) => {
                    let rules = &self.systems.implementation.network().rules;
                    let moves = |hop: &Hop| {
                        rules[hop.rule].moves.iter().map(|it| ((spelling.key)(it.0), it.1))
                    };
                    hops.retain(|hop| {
                        channel(hop.event) == channel(like.event)
                            && moves(hop).map(|it| it.0).eq(like.moves.iter().map(|it| it.0))
                    });
                    hops.sort_by_cached_key(|hop| {
                        let differs = !moves(hop).eq(like.moves.iter().map(|it| (it.0, it.1)));
                        std::cmp::Reverse((
                            uses.get(&hop.event).copied().unwrap_or(0),
                            differs,
                            hop.event,
                            hop.to.clone(),
                        ))
                    });
                    untaken.extend(hops.drain(..).map(|hop| (path.len(), hop)));
                }
                _ => {}
            }
            loop {
                let Some((length, mut hop)) = untaken.pop() else { return Ok(None) };
                path.drain(length..)
                    .for_each(|undone| _ = uses.entry(undone.event).and_modify(|it| *it -= 1));
                if self.settle(&mut hop)? && seen.insert((length, hop.to.clone())) {
                    state.clone_from(&hop.to);
                    *uses.entry(hop.event).or_default() += 1;
                    path.push(hop);
                    break;
                }
            }
        }
    }
}
