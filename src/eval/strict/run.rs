//! Runs compiled expressions.

use smallvec::SmallVec;

use super::builtin::Outcome;
use super::host::{Host, Miss, NOTHING, Question, Strict};
use super::node::{Action, Body, Need, Node, Pattern, Point, Site, Step};
use crate::eval::Code;
use crate::eval::interpret::expr::{calculate, compare};
use crate::eval::interpret::slots::Slot;
use crate::eval::value::forms::{Forms, Grade, Kind, pieces};
use crate::eval::value::intern::ValueId;
use crate::limits::Halt;
use crate::stack::deeper;
use crate::syntax::tree::ExprId;
use crate::types::Builtin;
use crate::types::program::DefId;

/// Bodies that are running at once. A deeper recursion is left to the interpreter.
const MAX_DEPTH: u32 = 4000;

#[derive(Clone, Default)]
pub(super) struct Stacks {
    frames: Vec<ValueId>,
    /// Keys and forms that are being built.
    pub(super) items: Vec<ValueId>,
}

pub(super) struct Run<'a, H> {
    code: &'a Code,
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
    fn slot(&mut self, slot: Slot) -> &mut ValueId {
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
    fn finish(&mut self, kind: Kind, start: usize) -> Strict<ValueId> {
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

    #[inline(always)]
    pub(super) fn dot(&mut self, left: ValueId, right: ValueId) -> Strict<ValueId> {
        self.recall(Question::Dot, [left, right])
    }

    /// Asks a question that has no site, and whose answer is nearly always known.
    #[inline(always)]
    pub(super) fn recall(&mut self, question: Question, operands: [ValueId; 2]) -> Strict<ValueId> {
        self.fuel += 2;
        match self.host.tables().answers.find(&[question.word(), operands[0], operands[1]]) {
            Some(known) => fit(ValueId(known)),
            None => self.ask(question, &operands),
        }
    }

    pub(super) fn ask(&mut self, question: Question, operands: &[ValueId]) -> Strict<ValueId> {
        let start = self.begin();
        self.stacks.items.extend_from_slice(operands);
        self.remembered(question, start, |run| run.interpret(question, start))
    }

    fn interpret(&mut self, question: Question, start: usize) -> Strict<ValueId> {
        self.host.machine()?.answer(question, &self.stacks.items[start + 1..])
    }

    /// The answer for the operands that were begun at `start`, which `work_out` gives if it is not known.
    #[inline(always)]
    fn remembered(
        &mut self,
        question: Question,
        start: usize,
        work_out: impl FnOnce(&mut Self) -> Strict<ValueId>,
    ) -> Strict<ValueId> {
        let (site, end) = (question.site(), self.stacks.items.len());
        self.stacks.items[start] = question.word();
        self.fuel += 3;
        let answer = if site.is_some_and(|site| self.host.tables().lesson(site).is_forgotten) {
            work_out(self)?
        } else if let Some(known) = self.host.tables().answers.find(&self.stacks.items[start..]) {
            if let (Some(site), Ok(machine)) = (site, self.host.machine()) {
                let hits = &mut machine.tables.lesson_mut(site).hits;
                *hits = hits.saturating_add(1);
            }
            ValueId(known)
        } else {
            self.host.machine()?;
            let answer = work_out(self)?;
            self.fuel += 10;
            self.host.machine()?.remember(question, &self.stacks.items[start..end], answer)?;
            answer
        };
        self.stacks.items.truncate(start);
        fit(answer)
    }

    #[inline(never)]
    fn call(&mut self, def: DefId, inputs: &'a [Node]) -> Strict<ValueId> {
        let start = self.begin();
        self.push_all(inputs)?;
        let work_out = |run: &mut Self| {
            run.enter(Point::Call(def), start + 1..start + 1 + inputs.len(), |run, action| {
                match action {
                    Action::Value(node) => deeper(|| run.value(node)),
                    _ => Err(Miss::Unfit),
                }
            })
        };
        match self.code.body(Point::Call(def)).site {
            Some(site) => self.remembered(Question::Call(site), start, work_out),
            None => work_out(self).inspect(|_| self.stacks.items.truncate(start)),
        }
    }

    #[inline(never)]
    fn site(&mut self, site: &'a Site) -> Strict<ValueId> {
        let (question, start) = (Question::Value(site.expr, site.need), self.begin());
        match self.push_all(&site.live) {
            Ok(()) => self.remembered(question, start, |run| {
                run.attempt(site)?.map_or_else(|| run.interpret(question, start), Ok)
            }),
            // A constant of a `let` has failed, which the expression may not need.
            Err(Miss::Unfit) => {
                self.stacks.items.truncate(start);
                self.attempt(site)?.ok_or(Miss::Unfit)
            }
            Err(miss) => Err(miss),
        }
    }

    /// Runs a site's compiled code, with a bound on its work. None leaves it to the interpreter.
    fn attempt(&mut self, site: &'a Site) -> Strict<Option<ValueId>> {
        let Some(body) =
            site.body.as_ref().filter(|_| !self.host.tables().lesson(site.expr).is_retired)
        else {
            return Ok(None);
        };
        let (outer, fuel, items, words) =
            (self.deadline, self.fuel, self.stacks.items.len(), self.forms().records.word_count());
        self.limit(1);
        let result = self.value(body);
        self.deadline = outer;
        self.stacks.items.truncate(items);
        let (result, wasted) = match result {
            Ok(id) if self.forms().grade(id) == Grade::Plain => {
                (Some(id), (self.forms().records.word_count() - words) as u64)
            }
            Ok(_) | Err(Miss::Unfit) if self.fuel <= outer => (None, 1024 + self.fuel - fuel),
            other => return other.and(Err(Miss::Unfit)),
        };
        if let Ok(machine) = self.host.machine() {
            machine.note_run(site.expr, wasted);
        }
        Ok(result)
    }

    /// A value that lists what a generator draws from `source`.
    #[inline]
    pub(super) fn listing(&mut self, source: &'a Node) -> Strict<ValueId> {
        self.value(source).and_then(|id| self.listing_of(id))
    }

    #[inline]
    pub(super) fn listing_of(&mut self, id: ValueId) -> Strict<ValueId> {
        let forms = self.forms();
        let is_listed = forms.parts(id, Kind::Seq).is_some()
            || (forms.is_data(id) && forms.parts(id, Kind::Set).is_some());
        if is_listed { Ok(id) } else { self.ask(Question::Members, &[id]) }
    }

    #[inline(always)]
    pub(super) fn part(&self, id: ValueId, at: usize) -> Option<ValueId> {
        self.forms().form(id)?.1.get(at).copied()
    }

    /// Calls `body` with each binding that the steps allow, in order.
    pub(super) fn each(
        &mut self,
        steps: &'a [Step],
        body: &mut dyn FnMut(&mut Self) -> Strict<()>,
    ) -> Strict<()> {
        match steps {
            [] => body(self),
            [Step::Test(test), rest @ ..] => {
                if self.test(test)? {
                    self.each(rest, body)
                } else {
                    Ok(())
                }
            }
            [Step::Draw(pattern, source), rest @ ..] => {
                let (listing, mut at) = (self.listing(source)?, 0);
                while let Some(member) = self.part(listing, at) {
                    self.burn(2)?;
                    if self.matches(pattern, member)? {
                        self.each(rest, body)?;
                    }
                    at += 1;
                }
                Ok(())
            }
        }
    }

    #[inline(always)]
    pub(super) fn matches(&mut self, pattern: &Pattern, id: ValueId) -> Strict<bool> {
        match *pattern {
            Pattern::Any => Ok(true),
            Pattern::Bind(slot) => {
                *self.slot(slot) = id;
                Ok(true)
            }
            Pattern::Is(wanted) => Ok(id == wanted),
            _ => self.matches_form(pattern, id),
        }
    }

    fn matches_form(&mut self, pattern: &Pattern, id: ValueId) -> Strict<bool> {
        let form = self.forms().form(id).map(|(header, parts)| (header, parts.len()));
        match (pattern, form) {
            (Pattern::Both(both), _) => {
                Ok(self.matches(&both[0], id)? && self.matches(&both[1], id)?)
            }
            (Pattern::Form(wanted, parts), Some((header, length)))
                if header == *wanted && length == parts.len() =>
            {
                self.matches_from(parts, id, 0)
            }
            // The last pattern of a dot takes all the fields that are left, and a headless dot has a head within.
            (Pattern::Form(wanted, parts), Some((header, length)))
                if header.0 >> 28 == wanted.0 >> 28 =>
            {
                let is_dot = header.0 >> 28 == Kind::Dot as u32;
                let is_unclear = header == Kind::Dot.header(0)
                    || (is_dot && header == *wanted && length > parts.len());
                if is_unclear { Err(Miss::Unfit) } else { Ok(false) }
            }
            (Pattern::Ends(first, rest, last), Some((header, length)))
                if header == Kind::Seq.header(0) =>
            {
                let Some(end) = length.checked_sub(last.len()).filter(|&end| end >= first.len())
                else {
                    return Ok(false);
                };
                if !self.matches_from(first, id, 0)? || !self.matches_from(last, id, end)? {
                    return Ok(false);
                } else if let Pattern::Any = **rest {
                    return Ok(true);
                }
                let start = self.begin();
                self.stacks.items.extend_from_slice(
                    &self.host.tables().forms.parts(id, Kind::Seq).unwrap_or_default()
                        [first.len()..end],
                );
                let middle = self.finish(Kind::Seq, start)?;
                self.matches(rest, middle)
            }
            _ => Err(Miss::Unfit),
        }
    }

    #[inline(always)]
    fn matches_from(&mut self, patterns: &[Pattern], id: ValueId, start: usize) -> Strict<bool> {
        for (at, pattern) in patterns.iter().enumerate() {
            if !self.matches(pattern, self.part(id, start + at).ok_or(Miss::Unfit)?)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[inline(always)]
fn fit(id: ValueId) -> Strict<ValueId> {
    if id == NOTHING { Err(Miss::Unfit) } else { Ok(id) }
}
