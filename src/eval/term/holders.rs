//! Finds which of many alphabets hold an event, without asking each.

use rustc_hash::FxHashMap;

use super::events::Alphabet;
use crate::eval::Machine;
use crate::eval::value::intern::ValueId;
use crate::eval::value::set::Shape;
use crate::eval::value::{Dot, Value};
use crate::index::Index;
use crate::lts::Label;
use crate::types::program::HeadId;

/// What an event must have, to be in an alphabet on account of one member or production.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Clue {
    Nothing,
    Channel(Option<HeadId>),
    /// A channel and its first field.
    Start(Option<HeadId>, ValueId),
    Event(ValueId),
}

/// The positions of some alphabets, by their clues.
pub(crate) struct Holders(FxHashMap<Clue, Vec<usize>>);

impl Machine<'_> {
    fn start_of(&self, dot: &Dot) -> Clue {
        let parts = self.tables.forms.form(dot.id).map_or(&[][..], |form| form.1);
        match (parts.first(), dot.fields.first().and_then(Value::open)) {
            (Some(&first), None) => Clue::Start(dot.head, first),
            _ => Clue::Channel(dot.head),
        }
    }

    pub(crate) fn holders(&self, alphabets: &[Alphabet]) -> Holders {
        let mut holders = FxHashMap::<Clue, Vec<usize>>::default();
        for (at, alphabet) in alphabets.iter().enumerate() {
            let mut add = |clue| holders.entry(clue).or_default().push(at);
            let set = &self.alphabets[alphabet.index()].set;
            let clue =
                |dot: &Dot| if dot.complete { Clue::Event(dot.id) } else { self.start_of(dot) };
            match (&set.shape, set.listed()) {
                (Shape::Productions(starts), _) => starts.iter().for_each(|start| add(clue(start))),
                (_, Some(members)) => {
                    members.iter().for_each(|member| {
                        add(if let Value::Dot(dot) = member { clue(dot) } else { Clue::Nothing })
                    });
                }
                _ => add(Clue::Nothing),
            }
        }
        Holders(holders)
    }

    /// The positions of those of `alphabets` that hold an event, in order.
    pub(crate) fn holding(
        &mut self,
        holders: &Holders,
        alphabets: &[Alphabet],
        event: Label,
    ) -> Vec<usize> {
        let dots = self.event_values.get(event.index()).into_iter().flatten();
        let clues =
            dots.flat_map(|dot| [Clue::Channel(dot.head), self.start_of(dot), Clue::Event(dot.id)]);
        let mut found = Vec::from_iter(
            clues.chain([Clue::Nothing]).filter_map(|clue| holders.0.get(&clue)).flatten().copied(),
        );
        found.sort_unstable();
        found.dedup();
        found.retain(|&at| self.includes(alphabets[at], event));
        found
    }
}
