//! What exchanging two values does to the events, and to the names of the components' labels.

use rustc_hash::FxHashMap;

use super::{mix, sum};
use crate::compile::Legend;
use crate::eval::{Atom, Sort, Token};
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::network::ComponentId;

/// What a family's members are.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    /// Atoms, wherever they stand in one of these sorts.
    Values(Vec<Sort>),
    /// Components that no event tells apart.
    Copies,
}

/// A candidate for a symmetry: two members of a domain change places.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Exchange {
    pub(super) domain: Domain,
    pub(super) pair: [usize; 2],
}

/// A colour for each label of each component. It may stop short of the last labels.
pub(crate) type Names = Table<ComponentId, Vec<u64>>;

impl Exchange {
    fn image(&self, member: usize) -> usize {
        let [a, b] = self.pair;
        if member == a {
            b
        } else if member == b {
            a
        } else {
            member
        }
    }

    /// The names of the labels as they are, and as this exchange would make them.
    pub(super) fn names(&self, legend: &Legend, events: &Table<Label, Label>) -> [Names; 2] {
        [false, true].map(|is_after| {
            let names = legend.events.iter().map(|(id, own)| {
                let is_marked = self.domain == Domain::Copies && self.pair.contains(&id.index());
                let marked = if is_after { self.image(id.index()) } else { id.index() };
                let mark = if is_marked { 1 + marked as u64 } else { 0 };
                let name =
                    |&event| mix(if is_after { events[event] } else { event }.0.into(), mark);
                own.iter().map(name).collect()
            });
            names.collect()
        })
    }
}

/// Finds an event by its parts.
pub(super) struct Speller<'l> {
    legend: &'l Legend,
    events: FxHashMap<u64, Label>,
}

fn digest(tokens: &[Token], stack: &mut Vec<u64>, atom: impl Fn(Sort, Atom) -> usize) -> u64 {
    stack.clear();
    for &token in tokens {
        let parts = |count: u32| stack.len() - count as usize..;
        let colour = match token {
            Token::Atom(sort, value) => atom(sort, value) as u64,
            Token::Fixed(value) => value.index() as u64,
            Token::Ordered(count) => stack.drain(parts(count)).fold(u64::MAX, mix),
            Token::Unordered(count) => mix(sum(stack.drain(parts(count))), 0),
        };
        stack.push(colour);
    }
    stack.pop().unwrap_or(0)
}

impl<'l> Speller<'l> {
    pub(super) fn new(legend: &'l Legend, work: &Work) -> Result<Self, Halt> {
        let (mut events, mut stack) = (FxHashMap::default(), Vec::new());
        for (event, tokens) in legend.lexicon.events.iter().filter(|it| !it.1.is_empty()) {
            work.spend(4 + tokens.len() as u64)?;
            events.insert(digest(tokens, &mut stack, |_, atom| atom.index()), event);
        }
        Ok(Self { legend, events })
    }

    /// The image of each event, or else an event that has none. The image of an image is the event.
    pub(super) fn images(
        &self,
        exchange: &Exchange,
        work: &Work,
    ) -> Result<Result<Table<Label, Label>, Label>, Halt> {
        let all = &self.legend.lexicon.events;
        let (mut images, mut stack) = (Table::from_iter(all.ids()), Vec::new());
        let Domain::Values(sorts) = &exchange.domain else { return Ok(Ok(images)) };
        let image = |sort, atom: Atom| {
            if sorts.contains(&sort) { exchange.image(atom.index()) } else { atom.index() }
        };
        let moves = |token: &Token| matches!(*token, Token::Atom(sort, it) if image(sort, it) != it.index());
        for (event, tokens) in all.iter() {
            work.spend(1)?;
            if tokens.iter().any(moves) {
                work.spend(2 + tokens.len() as u64)?;
                let Some(&other) = self.events.get(&digest(tokens, &mut stack, image)) else {
                    return Ok(Err(event));
                };
                images[event] = other;
            }
        }
        let odd = all.ids().find(|&event| images[images[event]] != event);
        Ok(odd.map_or(Ok(images), Err))
    }
}
