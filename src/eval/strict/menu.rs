//! Runs compiled processes: what a point unfolds to, and what that offers.
//!
//! A *key* is a point and then its variables. A *menu* is a state that is a choice among keys,
//! written flat among the items: its kind, and then each branch's length and key. Two keys stand for
//! one term exactly when their menus are the same.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::host::{Host, Miss, Question, Strict};
use super::node::{Action, Field, Node, Point, Process};
use super::run::Run;
use crate::eval::value::intern::ValueId;
use crate::eval::{Code, Machine, Op, Term, TermId};
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::tree::ExprId;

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
pub(super) trait Take<R>: FnMut(&mut R, Label, Range<usize>) -> Strict<()> {}

impl<R, F: FnMut(&mut R, Label, Range<usize>) -> Strict<()>> Take<R> for F {}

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

    /// Adds a key that has the menu which the items end with, from `start`, and that
    /// [identifies](Code::identifies) it, if there is one.
    pub(super) fn identifying_key(
        &mut self,
        code: &Code,
        start: usize,
    ) -> Strict<Option<Range<usize>>> {
        let (items, prefixes) = (&mut self.stacks.items, &code.identities().prefixes);
        let end = items.len();
        let call =
            branches(&items[start + 1..]).filter(|_| items[start] == EXTERNAL).find_map(|key| {
                let (def, inputs) = prefixes.get(&ExprId(key[0].0))?;
                Some([&[Point::Call(*def).word()], &key[1..=*inputs]].concat())
            });
        let is_one_prefix =
            items[start] == EXTERNAL && branches(&items[start + 1..]).take(2).count() == 1;
        if let Some(call) = call {
            items.extend_from_slice(&call);
            match self.menu(end..end + call.len()) {
                Ok(other) if self.stacks.items[other..] == self.stacks.items[start..end] => {
                    return Ok(Some(end..other));
                }
                Err(halt @ Miss::Halt(_)) => return Err(halt),
                _ => self.stacks.items.truncate(end),
            }
        }
        Ok(is_one_prefix.then_some(start + 2..end))
    }

    /// Adds the branches of a key. `whole` is where the menu begins, if they are all of it.
    fn unfold(&mut self, key: Range<usize>, whole: Option<usize>) -> Strict<()> {
        let point = Point::of(self.stacks.items[key.start]).ok_or(Miss::Unfit)?;
        self.enter(point, key.start + 1..key.end, |run, action| match action {
            Action::Process(process) => run.add_branches(process, whole),
            Action::Value(_) => Err(Miss::Unfit),
        })
    }

    fn add_branches(&mut self, process: &'a Process, whole: Option<usize>) -> Strict<()> {
        match self.decide(process)? {
            Process::Stop => Ok(()),
            call @ Process::At(Point::Call(_), _) => {
                let key = self.key(call)?;
                deeper(|| self.unfold(key.clone(), whole))?;
                self.stacks.items.drain(key);
                Ok(())
            }
            Process::Prefix(site, live, _) => self.add_branch(Point::Prefix(*site), live),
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
                    each.iter().try_for_each(|branch| match branch {
                        Process::At(point, inputs) => run.add_branch(*point, inputs),
                        _ => Err(Miss::Unfit),
                    })
                })?;
                if self.stacks.items.len() > before { Ok(()) } else { Err(Miss::Unfit) }
            }
            _ => Err(Miss::Unfit),
        }
    }

    #[inline(always)]
    fn add_branch(&mut self, point: Point, inputs: &'a [Node]) -> Strict<()> {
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

    /// Gives `take` each move of the state whose key is all the items. Some may come twice.
    #[inline(always)]
    pub(super) fn offers(&mut self, take: &mut impl Take<Self>) -> Strict<()> {
        let key = 0..self.stacks.items.len();
        if self.stacks.items[0] != TERM {
            return self.offers_at(key, true, take);
        }
        let start = self.menu(key)?;
        let mut at = start + 1;
        while at < self.stacks.items.len() {
            let key = at + 1..at + 1 + self.stacks.items[at].0 as usize;
            at = key.end;
            if self.stacks.items[start] == INTERNAL {
                take(self, Label::TAU, key)
            } else {
                self.offers_at(key, false, take)
            }?;
        }
        Ok(())
    }

    /// `is_whole` tells whether the key is the state, and not just a branch of it.
    #[inline(always)]
    fn offers_at(
        &mut self,
        key: Range<usize>,
        is_whole: bool,
        take: &mut impl Take<Self>,
    ) -> Strict<()> {
        let point = Point::of(self.stacks.items[key.start]).ok_or(Miss::Unfit)?;
        self.enter(point, key.start + 1..key.end, |run, action| match action {
            Action::Process(process) => run.offers_of(process, is_whole, take),
            Action::Value(_) => Err(Miss::Unfit),
        })
    }

    #[inline(always)]
    fn offers_of(
        &mut self,
        process: &'a Process,
        is_whole: bool,
        take: &mut impl Take<Self>,
    ) -> Strict<()> {
        match self.decide(process)? {
            Process::Prefix(_, _, Some(offer)) => {
                let start = self.value(&offer.event)?;
                self.fields(start, &offer.fields, &offer.then, take)
            }
            Process::Stop => Ok(()),
            process => self.offers_within(process, is_whole, take),
        }
    }

    #[inline(never)]
    fn offers_within(
        &mut self,
        process: &'a Process,
        is_whole: bool,
        take: &mut impl Take<Self>,
    ) -> Strict<()> {
        match process {
            Process::External(steps, each) if steps.is_empty() => {
                for branch in each {
                    self.offers_of(branch, false, take)?;
                }
                Ok(())
            }
            Process::External(steps, each) => self.each(steps, &mut |run| {
                each.iter().try_for_each(|branch| run.offers_of(branch, false, take))
            }),
            Process::At(Point::Call(_), _) => {
                let (key, outer) = (self.key(process)?, self.limit(4));
                let offered = deeper(|| self.offers_at(key.clone(), is_whole, take));
                self.deadline = outer;
                self.stacks.items.truncate(key.start);
                offered
            }
            Process::Internal(steps, each) if is_whole => {
                let mut has_any = false;
                self.each(steps, &mut |run| {
                    has_any = true;
                    each.iter().try_for_each(|branch| run.lead(Label::TAU, branch, take))
                })?;
                if has_any { Ok(()) } else { Err(Miss::Unfit) }
            }
            _ => Err(Miss::Unfit),
        }
    }

    /// Adds the key of a point to the items.
    #[inline(always)]
    fn key(&mut self, process: &'a Process) -> Strict<Range<usize>> {
        let start = self.stacks.items.len();
        match process {
            Process::At(point, inputs) => {
                self.stacks.items.push(point.word());
                self.push_all(inputs)?;
            }
            Process::Stop => self.stacks.items.extend([TERM, ValueId(TermId::STOP.0)]),
            _ => return Err(Miss::Unfit),
        }
        Ok(start..self.stacks.items.len())
    }

    #[inline(always)]
    fn lead(&mut self, event: Label, next: &'a Process, take: &mut impl Take<Self>) -> Strict<()> {
        let key = self.key(next)?;
        self.burn(6)?;
        take(self, event, key.clone())?;
        self.stacks.items.truncate(key.start);
        Ok(())
    }

    /// Adds `fields` to the event so far in every way.
    #[inline(always)]
    fn fields(
        &mut self,
        mut dot: ValueId,
        mut fields: &'a [Field],
        then: &'a Process,
        take: &mut impl Take<Self>,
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
        let next = self.decide(then)?;
        self.lead(event, next, take)
    }

    #[inline(never)]
    fn input(
        &mut self,
        dot: ValueId,
        fields: &'a [Field],
        then: &'a Process,
        take: &mut impl Take<Self>,
    ) -> Strict<()> {
        let (pattern, listing, stride) = match &fields[0] {
            Field::Draw(pattern, source) => (pattern, self.listing(source)?, 1),
            Field::Input(pattern, extent) => {
                (pattern, self.recall(Question::Extensions(*extent), [dot, dot])?, 2)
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
