//! Runs compiled expressions.

use smallvec::SmallVec;

use super::builtin::Outcome;
use super::host::{Host, Miss, NOTHING, Question, Strict};
use super::node::{Action, Body, Need, Node, Point};
use crate::eval::Code;
use crate::eval::interpret::expr::{calculate, compare};
use crate::eval::interpret::slots::Slot;
use crate::eval::value::forms::{Forms, Kind, pieces};
use crate::eval::value::intern::ValueId;
use crate::limits::Halt;
use crate::stack::deeper;
use crate::syntax::tree::ExprId;
use crate::types::Builtin;

/// Bodies that are running at once. A deeper recursion is left to the interpreter.
const MAX_DEPTH: u32 = 4000;

#[derive(Clone, Default)]
pub(super) struct Stacks {
    frames: Vec<ValueId>,
    /// Keys and forms that are being built.
    pub(super) items: Vec<ValueId>,
}

pub(super) struct Run<'a, H> {
    pub(super) code: &'a Code,
    pub(super) host: H,
    pub(super) stacks: &'a mut Stacks,
    /// Where the current frame begins, and the constants of its body.
    base: usize,
    locals: &'a [(Slot, Node)],
    depth: u32,
    /// The work so far, how much of it the host knows of, and where speculation is to stop.
    pub(super) fuel: u64,
    reported: u64,
    pub(super) deadline: u64,
}

impl<'a, 'p, H: Host<'p>> Run<'a, H> {
    pub(super) fn new(code: &'a Code, host: H, stacks: &'a mut Stacks) -> Self {
        Self {
            code,
            host,
            stacks,
            base: 0,
            locals: &[],
            depth: 0,
            fuel: 0,
            reported: 0,
            deadline: u64::MAX,
        }
    }

    #[inline(always)]
    pub(super) fn forms(&self) -> &Forms {
        &self.host.tables().forms
    }

    #[inline(always)]
    pub(super) fn burn(&mut self, fuel: usize) -> Strict<()> {
        self.fuel += fuel as u64;
        if self.fuel - self.reported > 2048 {
            self.report()?;
        }
        if self.fuel > self.deadline { Err(Miss::Unfit) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn report(&mut self) -> Result<(), Halt> {
        self.host.spend(self.fuel - std::mem::replace(&mut self.reported, self.fuel))
    }

    /// Allows at most so many times the work of one speculation from now, and gives the old deadline.
    #[inline(always)]
    pub(super) fn limit(&mut self, times: u64) -> u64 {
        let own = self.fuel + times * self.host.thresholds().speculation;
        let outer = self.deadline;
        self.deadline = own.min(outer);
        outer
    }

    /// Runs `then` on the first clause of a point that matches its inputs, which are among the items.
    #[inline(always)]
    pub(super) fn enter<T>(
        &mut self,
        point: Point,
        inputs: std::ops::Range<usize>,
        then: impl FnOnce(&mut Self, &'a Action) -> Strict<T>,
    ) -> Strict<T> {
        let body: &'a Body = self.code.body(point);
        self.burn(2 + body.slot_count / 4)?;
        let Stacks { frames, items } = &mut *self.stacks;
        let outer = (
            std::mem::replace(&mut self.base, frames.len()),
            std::mem::replace(&mut self.locals, &body.locals),
        );
        frames.resize(self.base + body.slot_count, NOTHING);
        body.captures
            .iter()
            .zip(&items[inputs.clone()])
            .for_each(|(&slot, &id)| frames[self.base + slot as usize] = id);
        self.depth += 1;
        let result = self
            .clause(body, inputs.start + body.captures.len())
            .and_then(|action| then(self, action));
        self.depth -= 1;
        self.stacks.frames.truncate(self.base);
        (self.base, self.locals) = outer;
        result
    }

    #[inline(always)]
    fn clause(&mut self, body: &'a Body, arguments: usize) -> Strict<&'a Action> {
        'clauses: for (patterns, action) in body.clauses.iter().filter({
            let is_shallow = self.depth < MAX_DEPTH;
            move |_| is_shallow
        }) {
            for (at, pattern) in patterns.iter().enumerate() {
                if !self
                    .matches(pattern, *self.stacks.items.get(arguments + at).ok_or(Miss::Unfit)?)?
                {
                    self.fuel += 1;
                    continue 'clauses;
                }
            }
            return Ok(action);
        }
        Err(Miss::Unfit)
    }

    #[inline(always)]
    pub(super) fn slot(&mut self, slot: Slot) -> &mut ValueId {
        &mut self.stacks.frames[self.base + slot as usize]
    }

    /// Begins a `let`, whose constants are not yet evaluated.
    #[inline]
    pub(super) fn open(&mut self, slots: &[Slot]) {
        slots.iter().for_each(|&slot| *self.slot(slot) = NOTHING);
    }

    /// Adds the values of `nodes` to the items.
    #[inline(always)]
    pub(super) fn push_all(&mut self, nodes: &'a [Node]) -> Strict<()> {
        for node in nodes {
            let id = self.value(node)?;
            self.stacks.items.push(id);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn value(&mut self, node: &'a Node) -> Strict<ValueId> {
        match *node {
            Node::Slot(slot) => Ok(*self.slot(slot)),
            Node::Known(id) => Ok(id),
            Node::Constant(expr, _) if let Some(id) = self.host.tables().lesson(expr).constant => {
                fit(id)
            }
            _ => self.compound(node),
        }
    }

    /// The value, if it is a small integer that takes no evaluation.
    #[inline(always)]
    fn small(&mut self, node: &Node) -> Option<i64> {
        match *node {
            Node::Slot(slot) => self.slot(slot).small(),
            Node::Constant(expr, _) => self.host.tables().lesson(expr).constant?.small(),
            _ => None,
        }
    }

    #[inline(always)]
    fn int(&mut self, node: &'a Node) -> Strict<i64> {
        if let Node::Calculate(op, sides) = node {
            return self.calculate(*op, sides);
        }
        let id = self.value(node)?;
        self.forms().int(id).ok_or(Miss::Unfit)
    }

    fn calculate(
        &mut self,
        op: crate::syntax::tree::BinaryOp,
        sides: &'a [Node; 2],
    ) -> Strict<i64> {
        self.fuel += 1;
        calculate(op, self.int(&sides[0])?, self.int(&sides[1])?).ok_or(Miss::Unfit)
    }

    pub(super) fn test(&mut self, node: &'a Node) -> Strict<bool> {
        self.fuel += 1;
        match node {
            Node::Compare(op, sides) => {
                compare(*op, self.int(&sides[0])?, self.int(&sides[1])?).ok_or(Miss::Unfit)
            }
            Node::Relate(_, op, sides)
                if let (Some(a), Some(b)) = (self.small(&sides[0]), self.small(&sides[1])) =>
            {
                compare(*op, a, b).ok_or(Miss::Unfit)
            }
            _ => match self.value(node)?.0 {
                truth @ (0 | 1) => Ok(truth == 1),
                _ => Err(Miss::Unfit),
            },
        }
    }

    fn compound(&mut self, node: &'a Node) -> Strict<ValueId> {
        self.fuel += 1;
        match node {
            Node::Known(_) | Node::Slot(_) => self.value(node),
            Node::Local(slot, _) if *self.slot(*slot) != NOTHING => Ok(*self.slot(*slot)),
            Node::Local(slot, local) => self.local(*slot, *local),
            Node::Constant(expr, need) => self.constant(*expr, *need),
            Node::Calculate(op, sides) => {
                let number = self.calculate(*op, sides)?;
                ValueId::inline(number).map_or_else(|| self.intern(Kind::Int, pieces(number)), Ok)
            }
            Node::Compare(..) => self.test(node).map(ValueId::of_bool),
            Node::Relate(expr, op, sides) => {
                let (a, b) = (self.value(&sides[0])?, self.value(&sides[1])?);
                let of_integers =
                    a.small().zip(b.small()).and_then(|(a, b)| Some((compare(*op, a, b)?, 0)));
                match of_integers.or_else(|| self.forms().relate(*op, a, b)) {
                    Some((truth, fuel)) => self.burn(fuel).map(|()| ValueId::of_bool(truth)),
                    None => self.ask(Question::Relate(*expr, *op), &[a, b]),
                }
            }
            Node::If(parts) => {
                let branch = if self.test(&parts[0])? { &parts[1] } else { &parts[2] };
                self.value(branch)
            }
            Node::Block(slots, body) => {
                self.open(slots);
                self.value(body)
            }
            Node::Part(part) => {
                let whole = self.value(&part.1)?;
                if self.matches(&part.0, whole)? {
                    Ok(*self.slot(part.2))
                } else {
                    Err(Miss::Unfit)
                }
            }
            Node::Dot(parts) => {
                let first = self.value(&parts[0])?;
                parts[1..].iter().try_fold(first, |left, part| {
                    self.value(part).and_then(|right| self.dot(left, right))
                })
            }
            Node::Append(sides) => self.append(sides),
            Node::Gather(kind, steps, items) => {
                let start = self.begin();
                self.each(steps, &mut |run| run.push_all(items))?;
                self.collect(*kind, start)
            }
            Node::Range(kind, ends) => {
                let [from, to] = [self.int(&ends[0])?, self.int(&ends[1])?];
                let is_small = to.saturating_sub(from) < self.most() as i64
                    && ValueId::inline(from).and(ValueId::inline(to)).is_some();
                if is_small {
                    self.intern(*kind, (from..=to).filter_map(ValueId::inline))
                } else {
                    Err(Miss::Unfit)
                }
            }
            Node::Builtin(expr, builtin, arguments) => self.builtin(*expr, *builtin, arguments),
            Node::Call(def, inputs) => self.call(*def, inputs),
            Node::Site(site) => self.site(site),
        }
    }

    #[inline(never)]
    fn local(&mut self, slot: Slot, local: u32) -> Strict<ValueId> {
        // Its own variables take the slots of any that have been bound since.
        let (free, node) = &self.locals[local as usize];
        let later = SmallVec::<[ValueId; 16]>::from_slice(
            &self.stacks.frames[self.base + *free as usize..],
        );
        let id = deeper(|| self.value(node));
        self.stacks.frames[self.base + *free as usize..].copy_from_slice(&later);
        *self.slot(slot) = id?;
        id
    }

    #[cold]
    fn constant(&mut self, expr: ExprId, need: Need) -> Strict<ValueId> {
        let machine = self.host.machine()?;
        let id = machine.answer(Question::Value(expr, need), &[])?;
        machine.tables.lesson_mut(expr).constant = Some(id);
        fit(id)
    }

    /// The most members of a set that is built here.
    fn most(&self) -> usize {
        self.host.thresholds().small_set as usize
    }

    /// Leaves room among the items for the first word of a form or a key, and tells where.
    #[inline(always)]
    pub(super) fn begin(&mut self) -> usize {
        self.stacks.items.push(NOTHING);
        self.stacks.items.len() - 1
    }

    fn intern(&mut self, kind: Kind, parts: impl IntoIterator<Item = ValueId>) -> Strict<ValueId> {
        let start = self.begin();
        self.stacks.items.extend(parts);
        self.finish(kind, start)
    }

    /// Makes a value of the items that were [begun](Self::begin) at `start`, in any order.
    fn collect(&mut self, kind: Kind, start: usize) -> Strict<ValueId> {
        if kind == Kind::Set {
            let (forms, items) = (&self.host.tables().forms, &mut self.stacks.items);
            if items.len() - start > 64 * self.host.thresholds().small_set as usize
                || !items[start + 1..].iter().all(|&item| forms.is_data(item))
            {
                return Err(Miss::Unfit);
            }
            self.fuel += 2 * (items.len() - start) as u64;
            forms.sort(items, start + 1);
        }
        self.finish(kind, start)
    }

    #[inline]
    pub(super) fn finish(&mut self, kind: Kind, start: usize) -> Strict<ValueId> {
        let length = self.stacks.items.len() - start - 1;
        self.burn(3 + length / 2)?;
        if kind == Kind::Set && length > self.most() {
            return Err(Miss::Unfit);
        }
        self.stacks.items[start] = kind.header(0);
        let form = &self.stacks.items[start..];
        let id = match self.host.tables().forms.find(form) {
            Some(known) => known,
            None if self.host.tables().forms.records.is_full() => return Err(Halt::Memory.into()),
            None => {
                self.fuel += 12 + length as u64;
                self.host.machine()?.add_form(form)
            }
        };
        self.stacks.items.truncate(start);
        Ok(id)
    }

    #[inline(never)]
    fn append(&mut self, sides: &'a [Node; 2]) -> Strict<ValueId> {
        let start = self.begin();
        for side in sides {
            // A sequence that is written out need not be a value of its own.
            if let Node::Gather(Kind::Seq, steps, items) = side
                && steps.is_empty()
            {
                self.push_all(items)?;
            } else {
                let id = self.value(side)?;
                self.stacks.items.extend_from_slice(
                    self.host.tables().forms.parts(id, Kind::Seq).ok_or(Miss::Unfit)?,
                );
            }
        }
        self.finish(Kind::Seq, start)
    }

    #[inline(never)]
    fn builtin(&mut self, expr: ExprId, builtin: Builtin, nodes: &'a [Node]) -> Strict<ValueId> {
        let mut arguments = [NOTHING; 4];
        let arguments = arguments.get_mut(..nodes.len()).ok_or(Miss::Unfit)?;
        for (argument, node) in arguments.iter_mut().zip(nodes) {
            *argument = self.value(node)?;
        }
        let (start, most) = (self.begin(), self.most());
        match self.host.tables().forms.apply(builtin, arguments, most, &mut self.stacks.items) {
            Some(Outcome::Built(kind)) => self.finish(kind, start),
            Some(Outcome::Value(id)) => {
                self.stacks.items.truncate(start);
                self.fuel += 1;
                Ok(id)
            }
            None => {
                self.stacks.items.truncate(start);
                self.ask(Question::Builtin(expr, builtin), arguments)
            }
        }
    }
}

#[inline(always)]
pub(super) fn fit(id: ValueId) -> Strict<ValueId> {
    if id == NOTHING { Err(Miss::Unfit) } else { Ok(id) }
}
