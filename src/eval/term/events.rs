//! Dense numbers for events, and sets of events that are tested without being listed.

use std::cell::RefCell;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::names::stems;
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::value::Value;
use crate::eval::value::intern::ValueId;
use crate::eval::value::sequence::Seq;
use crate::eval::value::set::{Set, Shape};
use crate::index::{Index, index_type};
use crate::lts::Label;
use crate::syntax::Span;
use crate::syntax::tree::ExprId;

/// Successful termination.
pub(crate) const TICK: Label = Label(1);
/// Marks a state whose evaluation failed. No operator hides, renames or blocks it.
pub(crate) const ERROR: Label = Label(2);

/// Distinct events in one check.
const MAX_EVENTS: usize = 1 << 24;

/// Numbers events by their spelling, in order of first use, so two scripts can share one table.
pub(crate) struct Events(RefCell<IndexSet<Rc<str>, FxBuildHasher>>);

impl Default for Events {
    fn default() -> Self {
        // A line break keeps the reserved names apart from anything that a file can spell.
        Self(RefCell::new(["τ\n", "✓", "error\n"].into_iter().map(Rc::from).collect()))
    }
}

impl Events {
    pub(crate) fn number(&self, spelling: &str) -> Label {
        let mut names = self.0.borrow_mut();
        names.get_index_of(spelling).unwrap_or_else(|| names.insert_full(spelling.into()).0).into()
    }

    pub(crate) fn count(&self) -> usize {
        self.0.borrow().len()
    }

    /// In the order of their numbers, and as [`Self::number`] takes them.
    pub(crate) fn spellings(&self) -> impl Iterator<Item = String> {
        (0..self.count()).map(|at| self.0.borrow()[at].to_string())
    }

    /// The number of an event, if it has been met.
    pub(crate) fn find(&self, spelling: &str) -> Option<Label> {
        self.0.borrow().get_index_of(spelling).map(Label::from)
    }

    pub(crate) fn name(&self, event: Label) -> String {
        self.0.borrow()[event.index()].trim_end_matches('\n').to_owned()
    }
}

index_type!(
    /// A set of events.
    Alphabet
);

/// A set, with the answers that it has given.
pub(in crate::eval) struct Membership {
    pub(in crate::eval) set: Rc<Set>,
    /// Where it was first given to a process that has to list it.
    place: Option<Span>,
    /// Whether its members are strings, each of which stands for the events that begin with it.
    is_by_name: bool,
    asked: FixedBitSet,
    members: FixedBitSet,
}

impl Machine<'_> {
    pub(in crate::eval) fn event(&mut self, value: Value) -> Eval<Label> {
        let dot = value.into_dot()?;
        if let Some(event) = dot.event.get() {
            return Ok(event);
        }
        let is_channel = dot.head.is_some_and(|head| self.program.heads[head].datatype.is_none());
        if !is_channel || !dot.complete {
            let spelling = self.describe(&Value::Dot(dot));
            return Err(EvalError::new(format!("`{spelling}` is not a complete event")));
        }
        let spelling = self.spell(&Value::Dot(dot.clone()))?;
        self.work.spend(40)?;
        let event = self.events.number(&spelling);
        if event.index() >= MAX_EVENTS {
            return Err(EvalError::new(format!("a check can use at most {MAX_EVENTS} events")));
        }
        dot.event.set(Some(event));
        if self.event_values.len() <= event.index() {
            self.event_values.resize(event.index() + 1, Default::default());
        }
        self.event_values[event.index()].push(dot);
        Ok(event)
    }

    pub(in crate::eval) fn alphabet(&mut self, set: Rc<Set>) -> Eval<Alphabet> {
        let id = match set.shape {
            Shape::Productions(_) => self.intern_shape(&set)?,
            _ => self.intern_set(&set)?,
        };
        Ok(self.alphabet_of(id, set, false))
    }

    /// The events of a formula's topic: a set of them, or those that begin as the value does.
    pub(crate) fn topic(&mut self, expr: ExprId) -> Result<Alphabet, EvalError> {
        self.at_top(expr, |machine, value| match machine.normal(value)? {
            Value::Set(set) => machine.alphabet(set),
            start => machine.alphabet(Set::productions(vec![start.into_dot()?])),
        })
    }

    /// The events that these names stand for.
    pub(crate) fn named_alphabet(&mut self, names: &[String]) -> Eval<Alphabet> {
        let set = self.set_of(names.iter().map(|name| Seq::text(name)).collect())?;
        let id = self.intern_set(&set)?;
        Ok(self.alphabet_of(id, set, true))
    }

    fn alphabet_of(&mut self, id: ValueId, set: Rc<Set>, is_by_name: bool) -> Alphabet {
        let (entry, none) = (self.alphabets.entry(id), FixedBitSet::new);
        let alphabet = entry.index().into();
        entry.or_insert_with(|| Membership {
            set,
            place: None,
            is_by_name,
            asked: none(),
            members: none(),
        });
        alphabet
    }

    /// An alphabet that the built-in function being applied will list.
    pub(in crate::eval) fn offered_alphabet(&mut self, set: Rc<Set>) -> Eval<Alphabet> {
        let alphabet = self.alphabet(set)?;
        let known = &mut self.alphabets[alphabet.index()];
        known.place = known.place.or(self.application);
        Ok(alphabet)
    }

    /// False for tau and the other reserved labels.
    pub(crate) fn includes(&mut self, alphabet: Alphabet, event: Label) -> bool {
        let (known, at) = (&mut self.alphabets[alphabet.index()], event.index());
        if !known.asked.contains(at) {
            known.asked.grow_and_insert(at);
            // No description of events tests a field against a set, so there is always an answer.
            let holds = |value: Value| known.set.contains(&value) == Some(true);
            let is_member = match known.is_by_name {
                true => event > ERROR && stems(&self.events.name(event)).map(Seq::text).any(holds),
                false => self
                    .event_values
                    .get(at)
                    .into_iter()
                    .flatten()
                    .cloned()
                    .map(Value::Dot)
                    .any(holds),
            };
            if is_member {
                known.members.grow_and_insert(at);
            }
        }
        known.members.contains(at)
    }

    pub(crate) fn members(&mut self, alphabet: Alphabet) -> Result<Vec<Label>, EvalError> {
        let Membership { set, place, .. } = &self.alphabets[alphabet.index()];
        let (set, place) = (set.clone(), *place);
        let members =
            self.list(&set).map_err(|error| place.into_iter().fold(error, EvalError::at))?;
        self.work.spend(members.len() as u64)?;
        members.iter().map(|event| self.event(event.clone())).collect()
    }
}
