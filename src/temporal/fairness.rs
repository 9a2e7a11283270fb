//! What a cycle must do to be a counterexample: meet every until, and be as fair as its mode asks.

use super::automaton::{Automaton, Mode};
use super::negation::{Duty, DutyId};
use super::topics::Topics;
use crate::index::{Index, index_type};
use crate::lts::{Edge, Label};
use crate::syntax::formula::Fairness;

index_type!(
    /// What fairness can be asked for: a topic, or after all those, a single event.
    Party
);

/// The fairness that holds on every run through a mode.
pub(super) struct Premises {
    of_topic: Vec<Option<Fairness>>,
    of_each_event: Option<Fairness>,
    /// The senses in which some event must be treated unfairly.
    pub(super) unfair: Vec<Fairness>,
}

impl Premises {
    pub(super) fn of(automaton: &Automaton, mode: Mode, topics: &Topics) -> Self {
        let mut all =
            Self { of_topic: vec![None; topics.count()], of_each_event: None, unfair: Vec::new() };
        for duty in automaton.duties(mode) {
            match duty {
                Duty::Fair(strength, topic) => {
                    let own =
                        topic.map_or(&mut all.of_each_event, |it| &mut all.of_topic[it.index()]);
                    *own = Some(strength).max(*own);
                }
                Duty::UnfairToSomeEvent(strength) => all.unfair.push(strength),
                _ => {}
            }
        }
        all
    }

    fn strength(&self, party: Party) -> Option<Fairness> {
        self.of_topic.get(party.index()).copied().unwrap_or(self.of_each_event)
    }

    /// Those that are owed fairness, and that an event belongs to.
    pub(super) fn parties(&self, event: Label, topics: &Topics) -> impl Iterator<Item = Party> {
        let own = (event != Label::TAU).then(|| self.of_topic.len() + event.index());
        let all = topics.members(topics.of(event)).map(Index::index).chain(own).map(Party::from);
        all.filter(|&party| self.strength(party).is_some())
    }
}

/// Something that a cycle has yet to do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    /// To take an arc that does not put this until off.
    Meet(DutyId),
    /// To take a step of the party. For weak fairness, a state that has none will also do.
    Serve(Party, Fairness),
    /// To pass a state that enables the event which it is to starve.
    Offer(Label),
}

#[derive(Clone, Copy, Default)]
struct Count {
    /// How many states enable it, and the last of those, from 1.
    enabled: usize,
    last: usize,
    is_taken: bool,
}

/// What a set of states and steps adds up to.
#[derive(Default)]
pub(super) struct Tally {
    states: usize,
    put_off: Vec<DutyId>,
    counts: Vec<Count>,
    enabled: Vec<Party>,
    unoffered: Option<Label>,
}

impl Tally {
    /// Begins again, with these untils to meet and perhaps an event to offer.
    pub(super) fn reset(&mut self, untils: &[DutyId], starved: Option<Label>) {
        self.enabled.drain(..).for_each(|party| self.counts[party.index()] = Count::default());
        (self.states, self.unoffered) = (0, starved);
        untils.clone_into(&mut self.put_off);
    }

    pub(super) fn add_state(&mut self, row: &[Edge], premises: &Premises, topics: &Topics) {
        self.states += 1;
        for edge in row {
            self.unoffered.take_if(|event| *event == edge.label);
            for party in premises.parties(edge.label, topics) {
                self.counts.resize(self.counts.len().max(party.index() + 1), Count::default());
                let count = &mut self.counts[party.index()];
                self.enabled.extend((count.last == 0).then_some(party));
                count.enabled += usize::from(count.last < self.states);
                count.last = self.states;
            }
        }
    }

    /// A step from a state that has been added.
    pub(super) fn add_step(&mut self, parties: impl Iterator<Item = Party>, put_off: &[DutyId]) {
        self.put_off.retain(|until| put_off.contains(until));
        parties.for_each(|party| self.counts[party.index()].is_taken = true);
    }

    /// Sorted.
    pub(super) fn needs(&self, premises: &Premises) -> Vec<Need> {
        let unserved = self.enabled.iter().filter_map(|&party| {
            let (count, strength) = (self.counts[party.index()], premises.strength(party)?);
            let is_owed = strength == Fairness::Strong || count.enabled == self.states;
            (is_owed && !count.is_taken).then_some(Need::Serve(party, strength))
        });
        let unmet = self.put_off.iter().copied().map(Need::Meet);
        let mut needs =
            Vec::from_iter(unmet.chain(unserved).chain(self.unoffered.map(Need::Offer)));
        needs.sort_unstable();
        needs
    }
}
