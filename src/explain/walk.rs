//! A path through a process, one move of the firing rules at a time, in the names of the source.

use std::sync::Arc;

use super::naming::Naming;
use crate::compile::Compiled;
use crate::eval::{ERROR, Flow, TermId};
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::outcome::{Allowance, ComponentState, Diagnostic};
use crate::process::{Chased, Derivation, Move, Part, Processes, Waiting};

/// Of a state with more hidden moves than this, each is named only when it is detailed.
const MOST_HIDDEN_NAMES: usize = 256;

pub(crate) struct Walk<'a, 'p> {
    processes: &'a mut Processes<'p>,
    /// What the process is called while it is not yet several components.
    name: &'a str,
    start: TermId,
    taken: Vec<Move>,
    pub(crate) naming: Naming,
    specification: Option<Beside<'a, 'p>>,
}

/// A specification, and the states that it is in after each event of the latest trace.
struct Beside<'a, 'p> {
    processes: &'a mut Processes<'p>,
    start: TermId,
    after: Vec<(Label, Vec<TermId>)>,
    /// What is left of the work that may go on that.
    budget: u64,
    naming: Naming,
}

/// A specification that may be in more states than this is told only by their number.
const MOST_DESCRIBED: usize = 64;

/// A move, as a user would tell of it.
pub(crate) struct Choice {
    /// Its own name, even if it is hidden. None for an internal choice or a timeout.
    pub(crate) event: Option<String>,
    pub(crate) visible: bool,
    /// The names of those that take part.
    pub(crate) components: Vec<String>,
    pub(crate) step: Move,
    /// The position among those of the one that outputs, and whether any inputs.
    pub(crate) sender: Option<usize>,
    pub(crate) is_received: bool,
    /// Empty unless steps are chased after it. Then the move itself comes first.
    pub(crate) stages: Stages,
}

/// Events, each with the components that it moves.
pub(crate) type Stages = Vec<(Option<String>, Components)>;

/// Components by name, with their states.
pub(crate) type Components = Vec<(String, Arc<ComponentState>)>;

/// The evaluation error of a state, if it has one.
pub(crate) fn state_error(
    processes: &mut Processes,
    state: TermId,
) -> Result<Option<Diagnostic>, Halt> {
    let error = processes.error(state)?;
    Ok(error.map(|error| Diagnostic::located(&processes.machine.program.sources, error)))
}

/// The names of a set of events, in an order that suits reading: `c.9` before `c.10`.
pub(crate) fn names(processes: &Processes, events: impl IntoIterator<Item = Label>) -> Vec<String> {
    let mut names: Vec<_> =
        events.into_iter().map(|event| processes.machine.events.name(event)).collect();
    names.sort_by_cached_key(|name| reading_order(name));
    names.dedup();
    names
}

fn reading_order(name: &str) -> Vec<(Option<i64>, String)> {
    name.split('.').map(|field| (field.parse().ok(), field.to_owned())).collect()
}

impl<'a, 'p> Walk<'a, 'p> {
    pub(crate) fn new(
        processes: &'a mut Processes<'p>,
        name: &'a str,
        start: TermId,
        taken: Vec<Move>,
    ) -> Self {
        Self { processes, name, start, taken, naming: Naming::default(), specification: None }
    }

    /// The same, able to tell where a specification stands.
    pub(crate) fn beside(self, specification: Option<&'a mut Compiled<'p>>) -> Self {
        let budget = self.work().thresholds.closure_work;
        let beside = |Compiled { processes, start, .. }: &'a mut Compiled<'p>| Beside {
            processes,
            start: *start,
            after: Vec::new(),
            budget,
            naming: Naming::default(),
        };
        Self { specification: specification.map(beside), ..self }
    }

    /// The states that the trace so far leads the specification to. None if that is not known.
    pub(crate) fn allowance(&mut self) -> Result<Option<Allowance>, Halt> {
        let work = self.work();
        let Some(Beside { processes, start, after, budget, naming }) = &mut self.specification
        else {
            return Ok(None);
        };
        let trace =
            Vec::from_iter(self.taken.iter().map(|step| step.event).filter(|&it| it != Label::TAU));
        after.truncate(
            after.iter().zip(&trace).take_while(|(known, event)| known.0 == **event).count(),
        );
        let (first, before) = (vec![*start], work.done());
        let followed = work.within(*budget, || {
            for &event in &trace[after.len()..] {
                let mut closure = processes.closure(after.last().map_or(&first, |last| &last.1))?;
                after.push((event, closure.after.remove(&event).unwrap_or_default()));
            }
            Ok(())
        })?;
        *budget = budget.saturating_sub(work.done() - before);
        let all = after.last().map_or(&first, |last| &last.1);
        let whole = |&state: &TermId| match &processes.parts(state, "")[..] {
            [only] => ComponentState::clone(&naming.state(processes, only)),
            parts => {
                let each =
                    parts.iter().map(|part| naming.state(processes, part).description.clone());
                let each = Vec::from_iter(each);
                ComponentState { description: each.join(" || "), location: None, call: None }
            }
        };
        let mut states =
            Vec::from_iter(all.iter().filter(|_| all.len() <= MOST_DESCRIBED).map(whole));
        states.sort_by(|a, b| a.description.cmp(&b.description));
        Ok(followed.map(|()| Allowance { count: all.len(), states }))
    }

    /// Who waits for whom, by their names. Empty if that would take long to tell.
    pub(super) fn waits(&mut self) -> Result<Vec<(String, String, Vec<String>)>, Halt> {
        let (state, work) = (self.state(), self.work());
        let parts = self.parts(state);
        let waits =
            work.within(work.thresholds.closure_work, || self.processes.waits(state, &parts))?;
        let (name, events) = (|at: usize| parts[at].name.clone(), self.processes.machine.events);
        let mut waits = waits.unwrap_or_default();
        waits.sort_by_cached_key(|it| (it.part, reading_order(&events.name(it.event))));
        let tell = |it: Waiting| {
            (name(it.part), events.name(it.event), it.partners.into_iter().map(name).collect())
        };
        Ok(waits.into_iter().map(tell).collect())
    }

    pub(super) fn work(&self) -> &'p Work {
        self.processes.machine.work
    }

    /// Its evaluator, its first state and the moves so far.
    pub(super) fn run(&mut self) -> (&mut Processes<'p>, TermId, &[Move]) {
        (self.processes, self.start, &self.taken)
    }

    fn state_after(&self, moves: usize) -> TermId {
        moves.checked_sub(1).map_or(self.start, |last| self.taken[last].target)
    }

    fn state(&self) -> TermId {
        self.state_after(self.taken.len())
    }

    fn parts(&self, state: TermId) -> Vec<Part> {
        self.processes.parts(state, self.name)
    }

    /// Tells of a move from `state`, or gives none if the rules allow no such move.
    fn tell(&mut self, state: TermId, step: Move) -> Result<Option<Choice>, Halt> {
        let Some((derivation, chased)) = self.processes.derive_chased(state, step)? else {
            return Ok(None);
        };
        let (visible, events) = (step.event != Label::TAU, self.processes.machine.events);
        let event =
            if visible { Some(step.event) } else { derivation.hidden }.map(|it| events.name(it));
        let mut stages = Vec::new();
        if let Some(first) = chased.first() {
            stages.push((event.clone(), self.stage(&derivation, [state, first.states[0]])));
        }
        stages.extend(self.stages(&chased));
        let movers = self.movers(state, &derivation);
        let with = |flow| Vec::from_iter((0..movers.len()).filter(|&at| movers[at].1 == flow));
        let is_received = !with(Flow::Input).is_empty();
        // Against dots alone, a `!` after a `?` only narrows what is taken.
        let sender = match [Flow::Output, Flow::Reply, Flow::Neither]
            .map(with)
            .each_ref()
            .map(Vec::as_slice)
        {
            [&[only], _, _] | [[], &[only], []] => Some(only),
            [[], &[only], _] if is_received => Some(only),
            [[], replies, &[only]] if is_received || !replies.is_empty() => Some(only),
            _ => None,
        };
        let components = movers.into_iter().map(|it| it.0).collect();
        Ok(Some(Choice { event, visible, components, step, sender, is_received, stages }))
    }

    /// The components that take part in a move, each with what its prefix does.
    fn movers(&self, state: TermId, derivation: &Derivation) -> Vec<(String, Flow)> {
        let role = |part: Part| {
            let mover = derivation.movers.iter().find(|mover| part.has(mover))?;
            Some((part.name, self.processes.machine.flow(mover.term)))
        };
        self.parts(state).into_iter().filter_map(role).collect()
    }

    /// The steps that are chased before anything else can happen.
    pub(crate) fn opening(&mut self) -> Result<Stages, Halt> {
        let chased = self.processes.chased_before(self.start)?;
        Ok(self.stages(&chased))
    }

    fn stages(&mut self, chased: &[Chased]) -> Stages {
        let events = self.processes.machine.events;
        let stage = |Chased { derivation, states }: &Chased| {
            (derivation.hidden.map(|it| events.name(it)), self.stage(derivation, *states))
        };
        chased.iter().map(stage).collect()
    }

    fn stage(&mut self, derivation: &Derivation, [from, to]: [TermId; 2]) -> Components {
        let (movers, mut components) = (self.movers(from, derivation), self.components_of(to));
        components.retain(|(name, _)| movers.iter().any(|mover| mover.0 == *name));
        components
    }

    /// Takes a move, and tells of it.
    pub(super) fn follow(&mut self, step: Move) -> Result<Option<Choice>, Halt> {
        let choice = self.tell(self.state(), step)?;
        self.taken.extend(choice.is_some().then_some(step));
        Ok(choice)
    }

    /// What can happen now: the visible events, then the hidden ones, each in reading order.
    ///
    /// Telling of one move costs a pass over them all, so the rest waits for [`Self::detail`].
    pub(crate) fn choices(&mut self) -> Result<Vec<Choice>, Halt> {
        let (moves, mut choices) = (self.processes.moves(self.state())?, Vec::new());
        let hidden = moves.iter().filter(|step| step.event == Label::TAU).count();
        for step in moves.into_iter().filter(|step| step.event != ERROR) {
            let visible = step.event != Label::TAU;
            let event = visible.then(|| self.processes.machine.events.name(step.event));
            let (components, sender, is_received, stages) = Default::default();
            let mut choice =
                Choice { event, visible, components, step, sender, is_received, stages };
            if !visible && hidden <= MOST_HIDDEN_NAMES {
                self.detail(&mut choice)?;
            }
            choices.push(choice);
        }
        choices.sort_by_cached_key(|choice| {
            (!choice.visible, choice.event.is_none(), choice.event.as_deref().map(reading_order))
        });
        Ok(choices)
    }

    /// Fills in who takes part in one of the current choices, and its name if it is hidden.
    pub(crate) fn detail(&mut self, choice: &mut Choice) -> Result<(), Halt> {
        if let Some(told) = self.tell(self.state(), choice.step)? {
            *choice = told;
        }
        Ok(())
    }

    pub(crate) fn allows(&mut self, step: Move) -> Result<bool, Halt> {
        Ok(self.processes.moves(self.state())?.contains(&step))
    }

    /// Takes one of the current [`choices`](Self::choices).
    pub(crate) fn take(&mut self, choice: &Choice) {
        self.taken.push(choice.step);
    }

    /// Undoes the last move, if there is one.
    pub(crate) fn back(&mut self) -> bool {
        self.taken.pop().is_some()
    }

    /// The moves so far.
    pub(crate) fn history(&mut self) -> Result<Vec<Choice>, Halt> {
        let told = (0..self.taken.len()).map(|at| self.tell(self.state_after(at), self.taken[at]));
        told.filter_map(Result::transpose).collect()
    }

    /// The evaluation error of the current state, if it has one.
    pub(crate) fn error(&mut self) -> Result<Option<Diagnostic>, Halt> {
        let state = self.state();
        state_error(self.processes, state)
    }

    /// The components that are running now, with their states.
    pub(crate) fn components(&mut self) -> Components {
        self.components_of(self.state())
    }

    fn components_of(&mut self, state: TermId) -> Components {
        let parts = self.parts(state).into_iter();
        parts.map(|part| (part.name.clone(), self.naming.state(self.processes, &part))).collect()
    }

    /// The events that each running component is ready for, under its own names.
    pub(crate) fn readiness(&mut self) -> Result<Vec<(String, Vec<String>)>, Halt> {
        let parts = self.parts(self.state());
        let ready = |part: Part| {
            let events = self.processes.moves(part.state)?.into_iter().map(|step| step.event);
            Ok((part.name, names(self.processes, events.filter(|&event| event != ERROR))))
        };
        parts.into_iter().map(ready).collect()
    }
}
