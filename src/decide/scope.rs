//! Gives the topics of a temporal formula their events.

use super::question::Posed;
use super::settings::located;
use super::side::Side;
use crate::compile::Compiled;
use crate::eval::{Alphabet, ERROR, EvalError};
use crate::explain::Temporal;
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::network::{ComponentId, Key, Network, System};
use crate::outcome::Undecided;
use crate::search::Monitor;
use crate::syntax::formula::Topic;
use crate::temporal::{self, Observed, Strategy, Topics};

/// A formula whose topics have been evaluated.
pub(super) struct Scope<'a> {
    pub(super) strategy: &'a Strategy,
    pub(super) topics: Topics,
    alphabets: Vec<Alphabet>,
    /// Whether they can be listed, as sets of events can and names cannot.
    are_sets: bool,
}

impl<'a> Scope<'a> {
    pub(super) fn new(posed: &'a Posed, compiled: &mut Compiled) -> Result<Self, Undecided> {
        let (strategy, machine) = (&posed.strategy, &mut compiled.processes.machine);
        let alphabets: Result<_, _> = match &posed.names {
            Some(names) => names.iter().map(|names| machine.named_alphabet(names)).collect(),
            None => strategy.formula.topics.values().iter().map(|&it| machine.topic(it)).collect(),
        };
        let alphabets = alphabets.map_err(|error| located(error, compiled))?;
        Ok(Self { strategy, topics: strategy.topics(), alphabets, are_sets: posed.names.is_none() })
    }

    /// Sorts the events that the process has come to know since the last time.
    pub(super) fn learn(&mut self, compiled: &mut Compiled) {
        let machine = &mut compiled.processes.machine;
        let known = machine.events.count();
        self.topics.learn(known, |topic: Topic, event| {
            machine.includes(self.alphabets[topic.index()], event)
        });
    }

    /// Whether the formula cannot tell an event from a tau.
    pub(super) fn ignores(&self, event: Label) -> bool {
        event > ERROR && !self.topics.mentions(event) && !self.strategy.watches(event, &self.topics)
    }

    /// For a safety formula, unless a growing component could yet show events that matter to it.
    pub(super) fn monitor(&mut self, compiled: &mut Compiled) -> Result<Option<Monitor>, Halt> {
        let Some(negation) = self.strategy.negation.as_ref().filter(|it| it.is_finite()) else {
            return Ok(None);
        };
        let (work, is_whole) = (compiled.processes.machine.work, compiled.network().is_whole());
        let mut list = |&alphabet: &Alphabet| match compiled.processes.machine.members(alphabet) {
            Err(EvalError::Halt(halt)) => Err(halt),
            listed => Ok(listed.is_ok()),
        };
        let list_all = || self.alphabets.iter().try_fold(true, |all, it| Ok(all && list(it)?));
        let knows_all = is_whole
            || (self.are_sets && work.within(work.thresholds.safety_work, list_all)? == Some(true));
        self.learn(compiled);
        if knows_all { temporal::monitor(negation, &mut self.topics, work) } else { Ok(None) }
    }

    pub(super) fn evidence(&mut self, compiled: &mut Compiled) -> Temporal<'_> {
        self.learn(compiled);
        Temporal { strategy: self.strategy, topics: &self.topics, culprit: None }
    }
}

pub(super) struct Watched<'s, 'a, 'p> {
    pub(super) side: &'s mut Side<'p>,
    pub(super) scope: &'s mut Scope<'a>,
}

impl System for Watched<'_, '_, '_> {
    fn network(&self) -> &Network {
        self.side.network()
    }

    fn grow(&mut self, states: &[(ComponentId, State)]) -> Result<(), Halt> {
        self.side.grow(states)
    }
}

impl Observed for Watched<'_, '_, '_> {
    fn topics(&mut self) -> &mut Topics {
        self.scope.learn(&mut self.side.compiled);
        &mut self.scope.topics
    }

    fn keys(&self) -> Vec<Key> {
        self.side.keys()
    }
}
