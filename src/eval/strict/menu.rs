//! Runs compiled processes: what a point unfolds to, and what that offers.
//!
//! A *key* is a point and then its variables. A *menu* is a state that is a choice among keys,
//! written flat among the items: its kind, and then each branch's length and key. Two keys stand for
//! one term exactly when their menus are the same.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::host::{Host, Miss, Question, Strict};
use super::node::{Action, Field, Point, Process};
use super::run::Run;
use crate::eval::value::intern::ValueId;
use crate::eval::{Machine, Op, Term, TermId};
use crate::lts::Label;
use crate::stack::deeper;

/// Its branches are prefixes. With none it is `STOP`, and with one it is that prefix.
const EXTERNAL: ValueId = ValueId(0);
const INTERNAL: ValueId = ValueId(1);

/// With a term's number after it, the key of any state.
pub(super) const TERM: ValueId = ValueId(u32::MAX);

/// The keys of the branches of a menu, or of what is left of one.
fn branches(mut words: &[ValueId]) -> impl Iterator<Item = &[ValueId]> + Clone {
    std::iter::from_fn(move || {
        let (length, rest) = words.split_first()?;
        let key;
        (key, words) = rest.split_at(length.0 as usize);
        Some(key)
    })
}

/// Takes an event and the key of what follows it, which is among the items.
pub(super) type Take<'t, R> = dyn FnMut(&mut R, Label, Range<usize>) -> Strict<()> + 't;

impl<'a, 'p, H: Host<'p>> Run<'a, H> {
    /// Adds the menu of a key that is among the items, and tells where it begins.
    #[inline]
    pub(super) fn menu(&mut self, key: Range<usize>) -> Strict<usize> {
        let start = self.stacks.items.len();
        if self.stacks.items[key.start] == TERM {
            let term = TermId(self.stacks.items[key.start + 1].0);
            return self
                .host
                .machine()?
                .menu_of(term, &mut self.stacks.items)
                .map(|()| start)
                .ok_or(Miss::Unfit);
        }
        self.stacks.items.push(EXTERNAL);
        // The interpreter unfolds a call once, however often a choice makes it.
        let outer = self.limit(4);
        let unfolded = self.unfold(key, Some(start));
        self.deadline = outer;
        unfolded?;
        let items = &mut self.stacks.items;
        // A prefix is not offered twice. Only one place in the program can give it again.
        let points = branches(&items[start + 1..]).map(|key| key[0]);
        if items[start] == EXTERNAL && !points.is_sorted_by(|a, b| a < b) {
            let all = branches(&items[start + 1..]);
            let is_short = items.len() - start < 100;
            if !is_short
                || all.clone().enumerate().any(|(at, key)| {
                    all.clone().take(at).any(|other| other[0] == key[0] && other == key)
                })
            {
                let mut seen = FxHashSet::default();
                let distinct = all.filter(|&key| seen.insert(key));
                let words = Vec::from_iter(distinct.flat_map(|key| {
                    std::iter::once(ValueId(key.len() as u32)).chain(key.iter().copied())
                }));
                items.splice(start + 1.., words);
            }
        }
        Ok(start)
    }

    /// Adds the branches of a key. `whole` is where the menu begins, if they are all of it.
    fn unfold(&mut self, key: Range<usize>, whole: Option<usize>) -> Strict<()> {
        let point = Point::of(self.stacks.items[key.start]).ok_or(Miss::Unfit)?;
        let site =
            self.enter(point, key.start + 1..key.end, |run, action| match (action, point) {
                (Action::Process(process), _) => run.add_branches(process, whole).map(|()| None),
                (Action::Offer(..), Point::Prefix(site) | Point::Deferred(site)) => Ok(Some(site)),
                _ => Err(Miss::Unfit),
            })?;
        if let Some(site) = site {
            self.stacks.items.extend([ValueId(key.len() as u32), Point::Prefix(site).word()]);
            self.stacks.items.extend_from_within(key.start + 1..key.end);
        }
        Ok(())
    }

    fn add_branches(&mut self, process: &'a Process, whole: Option<usize>) -> Strict<()> {
        match self.decide(process)? {
            Process::Stop => Ok(()),
            Process::At(point @ Point::Call(_), inputs) => {
                let start = self.stacks.items.len();
                self.stacks.items.push(point.word());
                self.push_all(inputs)?;
                let key = start..self.stacks.items.len();
                deeper(|| self.unfold(key.clone(), whole))?;
                self.stacks.items.drain(key);
                Ok(())
            }
            prefix @ Process::At(..) => self.add_branch(prefix),
            Process::External(steps, each) => {
                let mut add = |run: &mut Self| {
                    each.iter().try_for_each(|branch| run.add_branches(branch, None))
                };
                if steps.is_empty() { add(self) } else { self.each(steps, &mut add) }
            }
            Process::Internal(steps, each) => {
                let (start, before) = (whole.ok_or(Miss::Unfit)?, self.stacks.items.len());
                self.stacks.items[start] = INTERNAL;
                self.each(steps, &mut |run| {
                    each.iter().try_for_each(|branch| run.add_branch(branch))
                })?;
                if self.stacks.items.len() > before { Ok(()) } else { Err(Miss::Unfit) }
            }
            _ => Err(Miss::Unfit),
        }
    }

    #[inline(always)]
    fn add_branch(&mut self, branch: &'a Process) -> Strict<()> {
        let Process::At(point, inputs) = branch else { return Err(Miss::Unfit) };
        self.stacks.items.extend([ValueId(1 + inputs.len() as u32), point.word()]);
        self.burn(1)?;
        self.push_all(inputs)
    }

    /// Follows guards, `if` and `let`.
    #[inline(always)]
    fn decide(&mut self, mut process: &'a Process) -> Strict<&'a Process> {
        loop {
            process = match process {
                Process::If(condition, sides) => &sides[usize::from(!self.test(condition)?)],
                Process::Block(slots, body) => {
                    self.open(slots);
                    body
                }
                _ => return Ok(process),
            }
        }
    }

    /// Gives `take` each move of the menu that begins at `start`, and that the items end with.
    #[inline]
    pub(super) fn offers(&mut self, start: usize, take: &mut Take<Self>) -> Strict<()> {
        let (mut at, end) = (start + 1, self.stacks.items.len());
        while at < end {
            let key = at + 1..at + 1 + self.stacks.items[at].0 as usize;
            at = key.end;
            if self.stacks.items[start] == INTERNAL {
                take(self, Label::TAU, key)?;
                continue;
            }
            let point = Point::of(self.stacks.items[key.start]).ok_or(Miss::Unfit)?;
            self.enter(point, key.start + 1..key.end, |run, action| {
                let Action::Offer(event, fields, then) = action else { return Err(Miss::Unfit) };
                let start = run.value(event)?;
                run.fields(start, fields, then, take)
            })?;
        }
        Ok(())
    }

    /// Adds `fields` to the event so far in every way.
    #[inline(always)]
    fn fields(
        &mut self,
        mut dot: ValueId,
        mut fields: &'a [Field],
        then: &'a Process,
        take: &mut Take<Self>,
    ) -> Strict<()> {
        while let [Field::Output(node), rest @ ..] = fields {
            let value = self.value(node)?;
            (dot, fields) = (self.dot(dot, value)?, rest);
        }
        if !fields.is_empty() {
            return self.input(dot, fields, then, take);
        }
        let event = match self.host.tables().event(dot) {
            Some(event) => event,
            None => self.host.machine()?.event_of(dot)?,
        };
        let (next, start) = (self.decide(then)?, self.stacks.items.len());
        match next {
            Process::At(point, inputs) => {
                self.stacks.items.push(point.word());
                self.push_all(inputs)?;
            }
            Process::Stop => self.stacks.items.extend([TERM, ValueId(TermId::STOP.0)]),
            _ => return Err(Miss::Unfit),
        }
        self.burn(6)?;
        take(self, event, start..self.stacks.items.len())?;
        self.stacks.items.truncate(start);
        Ok(())
    }

    fn input(
        &mut self,
        dot: ValueId,
        fields: &'a [Field],
        then: &'a Process,
        take: &mut Take<Self>,
    ) -> Strict<()> {
        let (pattern, listing, stride) = match &fields[0] {
            Field::Draw(pattern, source) => (pattern, self.listing(source)?, 1),
            Field::Input(pattern, extent) => {
                (pattern, self.ask(Question::Extensions(*extent), &[dot])?, 2)
            }
            Field::Output(_) => return Err(Miss::Unfit),
        };
        let mut at = 0;
        while let Some(value) = self.part(listing, at) {
            self.burn(1)?;
            if self.matches(pattern, value)? {
                let longer = if stride == 1 {
                    self.dot(dot, value)?
                } else {
                    self.part(listing, at + 1).ok_or(Miss::Unfit)?
                };
                self.fields(longer, &fields[1..], then, take)?;
            }
            at += stride;
        }
        Ok(())
    }
}

impl Machine<'_> {
    /// Adds the menu of a state that is a term, if it has one.
    fn menu_of(&self, state: TermId, words: &mut Vec<ValueId>) -> Option<()> {
        let (kind, branches) = match self.term(state) {
            Term::Prefix(..) => (EXTERNAL, std::slice::from_ref(&state)),
            Term::Op(op, operands) => match **self.op(*op) {
                Op::Stop | Op::ExternalChoice(None) => (EXTERNAL, &operands[..]),
                Op::InternalChoice => (INTERNAL, &operands[..]),
                _ => return None,
            },
            _ => return None,
        };
        words.push(kind);
        for &branch in branches {
            let (point, ids) = match self.term(branch) {
                Term::Prefix(site, ids) if kind == EXTERNAL && self.is_plain_prefix(branch) => {
                    (Point::Prefix(*site), ids)
                }
                Term::Deferred(site, ids) => (Point::Deferred(*site), ids),
                Term::Call(def, ids) => (Point::Call(*def), ids),
                _ => return None,
            };
            words.extend([ValueId(1 + ids.len() as u32), point.word()]);
            words.extend_from_slice(ids);
            ids.iter()
                .all(|&id| self.tables.forms.grade(id) < crate::eval::value::forms::Grade::Unfit)
                .then_some(())?;
        }
        Some(())
    }

    /// The term of a key, not yet unfolded.
    pub(super) fn term_of(&mut self, key: &[ValueId]) -> Result<TermId, crate::limits::Halt> {
        let ids = key[1..].into();
        self.intern_term(match Point::of(key[0]) {
            Some(Point::Prefix(site)) => Term::Prefix(site, ids),
            Some(Point::Deferred(site)) => Term::Deferred(site, ids),
            Some(Point::Call(def)) => Term::Call(def, ids),
            None => return Ok(TermId(key[1].0)),
        })
    }
}
