//! Watches what a script does with the values of one opaque datatype, as it is interpreted.
//! docs/any-type.md says why these are the things to watch.
//!
//! The types have already ruled out constants and arithmetic. What is left cannot be told from
//! types, since any event may carry data: whether values are compared, counted or singled out.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Machine;
use super::error::{Eval, EvalError};
use super::term::events::Alphabet;
use super::term::{Op, Synchronisation, Term, TermId};
use super::value::set::{Set, Shape};
use super::value::{Suspension, Value};
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::Span;
use crate::syntax::tree::{BinaryOp, Collection, Expr, ExprId, Operator};
use crate::types::Builtin;
use crate::types::program::{DefKind, HeadId};

/// What has been seen so far. Each place is the first of its kind.
#[derive(Clone, Default)]
pub(crate) struct Usage {
    /// What no argument allows, as a phrase about the line.
    pub(crate) obstacle: Option<(Span, &'static str)>,
    pub(crate) equality: Option<Span>,
    pub(crate) synchronisation: Option<Span>,
    /// Where values are picked that no event or state need show.
    pub(crate) selection: Option<Span>,
    /// The most values that one event, or one internal choice, brings.
    pub(crate) brought: usize,
}

/// Values of the datatype, as bits.
pub(crate) type Held = u64;

pub(super) struct Scrutiny {
    values: Vec<HeadId>,
    usage: Usage,
    /// For each construct under evaluation, the most values that each of its generators draws at once.
    draws: Vec<BTreeMap<usize, usize>>,
    /// What each term holds. An internal choice over all values holds only its variables'.
    held: FxHashMap<TermId, Held>,
}

/// A value with its data taken out, and those in order.
#[derive(Default)]
pub(crate) struct Skeleton {
    pub(crate) frame: String,
    pub(crate) data: Vec<usize>,
}

const SINGLES_OUT: &str = "makes a set, a map or a renaming that singles out some values";
const COUNTS: &str = "counts the values, or puts them in order";

impl Machine<'_> {
    /// Begins to watch the program's opaque datatype. Compiled code must be off, as it is not watched.
    pub(crate) fn scrutinise(&mut self) {
        if let Some(DefKind::Datatype(values)) =
            self.program.opaque.map(|it| &self.program.defs[it].kind)
        {
            let (usage, draws, held) = Default::default();
            self.scrutiny = Some(Scrutiny { values: values.clone(), usage, draws, held }.into());
        }
    }

    pub(crate) fn usage(&self) -> Usage {
        let mut usage = self.scrutiny.as_ref().map(|it| it.usage.clone()).unwrap_or_default();
        let events = (0..self.event_values.len()).map(|event| self.skeleton_of(event.into()));
        usage.brought = events.map(|event| event.data.len()).fold(usage.brought, usize::max);
        usage
    }

    fn note(&mut self, change: impl FnOnce(&mut Usage)) {
        if let Some(scrutiny) = &mut self.scrutiny {
            change(&mut scrutiny.usage);
        }
    }

    fn forbid(&mut self, place: Span, what: &'static str) {
        self.note(|usage| _ = usage.obstacle.get_or_insert((place, what)));
    }

    /// Evaluates an expression that is not a plain name or number.
    #[inline(never)]
    pub(super) fn eval_scrutinised(&mut self, expr: ExprId) -> Eval<Value> {
        use BinaryOp::*;
        let node = &self.program.tree.exprs[expr];
        if let Expr::Binary(
            op @ (Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual),
            a,
            b,
        ) = node.kind
        {
            let (a, b) = (self.eval(a)?, self.eval(b)?);
            let holds = self.relate(op, a.clone(), b.clone());
            self.compared(&a, &b, node.span)?;
            return holds.map(Value::Bool);
        }
        let binds = matches!(
            node.kind,
            Expr::Collection(Collection::Set | Collection::Productions, ..)
                | Expr::Compose(..)
                | Expr::Replicated(..)
                | Expr::ReplicatedAlphabetised { .. }
                | Expr::Rename(..)
        );
        self.scrutiny.iter_mut().for_each(|it| it.draws.extend(binds.then(BTreeMap::new)));
        let value = self.eval_compound(expr);
        let drawn = self.scrutiny.as_mut().and_then(|it| it.draws.pop_if(|_| binds));
        let drawn = drawn.unwrap_or_default().values().sum();
        let value = value?;
        match (&node.kind, &value) {
            (Expr::Collection(..), Value::Set(set)) => self.made_set(set, node.span)?,
            (Expr::Map(_), map) => self.made_map(map, node.span)?,
            (_, &Value::Process(term)) if binds => self.made_process(expr, term, drawn)?,
            _ => {}
        }
        Ok(value)
    }

    /// Called when a generator begins on the members of a set. So many statements come `later`.
    pub(super) fn draws(&mut self, members: &[Value], later: usize) -> Result<(), Halt> {
        self.work.spend(4 * members.len() as u64)?;
        let most = members.iter().map(|member| self.skeleton(member).data.len()).max().unwrap_or(0);
        if let Some(draws) = self.scrutiny.as_mut().and_then(|it| it.draws.last_mut()) {
            let own = draws.entry(later).or_default();
            *own = most.max(*own);
        }
        Ok(())
    }

    fn compared(&mut self, a: &Value, b: &Value, place: Span) -> Result<(), Halt> {
        if self.held_in(a)? != 0 && self.held_in(b)? != 0 {
            self.note(|usage| _ = usage.equality.get_or_insert(place));
            if self
                .scrutiny
                .as_ref()
                .is_some_and(|it| it.draws.iter().flatten().any(|drawn| *drawn.1 > 0))
            {
                self.forbid(place, "compares values while it ranges over them all");
            }
        }
        Ok(())
    }

    /// Called once the built-in function at `place` has been applied.
    pub(super) fn applied(
        &mut self,
        builtin: Builtin,
        arguments: &[Value],
        result: &Value,
        place: Span,
    ) -> Eval<()> {
        use Builtin as B;
        let mut mentions = false;
        for argument in arguments {
            mentions |= self.held_in(argument)? != 0;
            if let Value::Set(set) = argument {
                mentions |= self.has_data(set)?;
            }
        }
        match (builtin, arguments, result) {
            (B::Elem, [value, sequence], _) => self.compared(value, sequence, place)?,
            (B::SetOfSeq | B::Productions, _, Value::Set(set)) => self.made_set(set, place)?,
            (B::MapFromList | B::MapUpdate | B::MapUpdateMultiple, ..) => {
                self.made_map(result, place)?
            }
            (B::Card | B::SeqOfSet | B::Show, ..) if mentions => self.forbid(place, COUNTS),
            (B::Subsets | B::Maps | B::Sequences | B::Transpose | B::MTransClose, ..)
            | (B::RelationalImage | B::RelationalInverseImage, ..)
            | (B::Buffer | B::WeakBuffer | B::SignalBuffer, ..)
                if mentions =>
            {
                self.forbid(
                    place,
                    "gives the values to a built-in function that may tell them apart",
                )
            }
            (B::Chase | B::Deter | B::Prioritise | B::PrioritisePo | B::TimedPriority, ..)
            | (B::TraceWatchdog | B::FailureWatchdog, ..) => {
                self.forbid(place, "uses an operator that depends on what cannot happen")
            }
            _ => {}
        }
        Ok(())
    }

    /// Called when a set is matched against `{x}`.
    pub(super) fn matched_singleton(&mut self, set: &Rc<Set>, place: Span) -> Eval<()> {
        if self.has_data(set)? {
            self.forbid(place, COUNTS);
        }
        Ok(())
    }

    fn made_map(&mut self, map: &Value, place: Span) -> Result<(), Halt> {
        let Value::Map(map) = map else { return Ok(()) };
        for (key, _) in &map.entries {
            if self.held_in(key)? != 0 {
                self.forbid(place, SINGLES_OUT);
            }
        }
        Ok(())
    }

    fn made_set(&mut self, set: &Rc<Set>, place: Span) -> Result<(), Halt> {
        let members = match &set.shape {
            Shape::Productions(starts) => starts.iter().cloned().map(Value::Dot).collect(),
            _ => set.listed().unwrap_or_default().to_vec(),
        };
        let mut skeletons = Vec::new();
        for member in &members {
            let (held, skeleton) = (self.held_in(member)?, self.skeleton(member));
            // A process or a map with data in it has no skeleton.
            if held != skeleton.data.iter().fold(0, |all, value| all | 1 << value) {
                self.forbid(place, SINGLES_OUT);
            }
            skeletons.push(skeleton);
        }
        if !self.is_uniform(skeletons, true) {
            self.forbid(place, SINGLES_OUT);
        }
        Ok(())
    }

    /// Whether each frame comes with all data or none. Where its generators might have repeated a
    /// value, a frame with more places than there are values could be full by accident.
    fn is_uniform(&self, skeletons: Vec<Skeleton>, may_repeat: bool) -> bool {
        let size = self.scrutiny.as_ref().map_or(0, |it| it.values.len());
        let mut frames = BTreeMap::<(String, usize), FxHashSet<Vec<usize>>>::new();
        for Skeleton { frame, data } in skeletons.into_iter().filter(|it| !it.data.is_empty()) {
            frames.entry((frame, data.len())).or_default().insert(data);
        }
        frames.iter().all(|(&(_, places), all)| {
            size.checked_pow(places as u32) == Some(all.len()) && (places <= size || !may_repeat)
        })
    }

    fn made_process(&mut self, expr: ExprId, term: TermId, drawn: usize) -> Eval<()> {
        let node = &self.program.tree.exprs[expr];
        match node.kind {
            _ if drawn == 0 => {}
            Expr::Replicated(Operator::InternalChoice, ..) => {
                let mut held = 0;
                for value in &self.capture(self.slotting.live(expr)) {
                    held |= self.held_in(value)?;
                }
                self.note(|usage| usage.brought = usage.brought.max(drawn));
                self.scrutiny.iter_mut().for_each(|it| _ = it.held.insert(term, held));
            }
            Expr::Replicated(Operator::ExternalChoice, ..) => {
                self.note(|usage| _ = usage.selection.get_or_insert(node.span));
            }
            Expr::Rename(..) | Expr::Compose(..) => {}
            _ => self.forbid(node.span, "runs one process for each value"),
        }
        // A replicated linked parallel nests to the right, with other links at each level.
        let mut next = Some(term);
        while let Some(Term::Op(op, operands)) = next.take().map(|term| self.term(term).clone()) {
            match &*self.op(op).clone() {
                Op::Rename(pairs) => self.made_relation(pairs, drawn, node.span),
                Op::Parallel(Synchronisation::Linked([pairs, _])) => {
                    self.made_relation(pairs, drawn, node.span);
                    if pairs.iter().any(|pair| !self.skeleton_of(pair.0).data.is_empty()) {
                        self.note(|usage| _ = usage.synchronisation.get_or_insert(node.span));
                    }
                    next = operands.last().copied();
                }
                Op::Parallel(Synchronisation::Alphabets(sets)) => self.shares(sets, node.span)?,
                &(Op::Parallel(Synchronisation::Shared(set))
                | Op::ExternalChoice(Some(set))
                | Op::Interrupt(Some(set))) => self.shares(&[set], node.span)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn shares(&mut self, alphabets: &[Alphabet], place: Span) -> Eval<()> {
        for alphabet in alphabets {
            if self.has_data(&self.alphabets[alphabet.index()].set.clone())? {
                self.note(|usage| _ = usage.synchronisation.get_or_insert(place));
            }
        }
        Ok(())
    }

    /// A renaming or a link must treat all values alike, and either copy them or drop them.
    fn made_relation(&mut self, pairs: &[(Label, Label)], drawn: usize, place: Span) {
        let mut skeletons = Vec::new();
        for &(from, to) in pairs {
            let (mut from, to) = (self.skeleton_of(from), self.skeleton_of(to));
            if to.data.is_empty() && !from.data.is_empty() {
                self.note(|usage| _ = usage.selection.get_or_insert(place));
            } else if to.data != from.data {
                self.forbid(place, SINGLES_OUT);
            }
            from.frame += &format!("\n{}", to.frame);
            skeletons.push(from);
        }
        if !self.is_uniform(skeletons, drawn > 0) {
            self.forbid(place, SINGLES_OUT);
        }
    }

    /// Whether any member may have data in it.
    fn has_data(&mut self, set: &Rc<Set>) -> Result<bool, Halt> {
        let members = match set.shape {
            Shape::Integers(_) | Shape::Characters => return Ok(false),
            _ => match self.list(set) {
                Err(EvalError::Halt(halt)) => return Err(halt),
                Err(EvalError::Script(_)) => return Ok(true),
                Ok(members) => members,
            },
        };
        for member in members.iter() {
            let is_inside = matches!(member, Value::Set(set) if deeper(|| self.has_data(set))?);
            if is_inside || self.held_in(member)? != 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn datum(&self, head: Option<HeadId>) -> Option<usize> {
        self.scrutiny.as_ref()?.values.iter().position(|&value| Some(value) == head)
    }

    pub(crate) fn skeleton_of(&self, event: Label) -> Skeleton {
        let value = self.event_values.get(event.index()).and_then(|values| values.first());
        value.map(|value| self.skeleton(&Value::Dot(value.clone()))).unwrap_or_default()
    }

    /// Of a normal value.
    fn skeleton(&self, value: &Value) -> Skeleton {
        let (mut skeleton, mut pending) = (Skeleton::default(), vec![value]);
        while let Some(value) = pending.pop() {
            let (mark, parts) = match value {
                Value::Dot(dot) if let Some(datum) = self.datum(dot.head) => {
                    skeleton.data.push(datum);
                    ("_".to_owned(), &[][..])
                }
                Value::Dot(dot) => (format!("{:?}", dot.head), &dot.fields[..]),
                Value::Tuple(tuple) => ("(".to_owned(), &tuple.items[..]),
                Value::Seq(sequence) => ("<".to_owned(), sequence.items()),
                other => (self.spell(other).unwrap_or_default(), &[][..]),
            };
            skeleton.frame += &format!("{mark} {} ", parts.len());
            pending.extend(parts.iter().rev());
        }
        skeleton
    }

    /// The values that a state holds.
    pub(crate) fn held(&mut self, term: TermId) -> Result<Held, Halt> {
        if let Some(&known) = self.scrutiny.as_ref().and_then(|it| it.held.get(&term)) {
            return Ok(known);
        }
        let values = match self.term(term) {
            Term::Call(_, ids) | Term::Deferred(_, ids) | Term::Prefix(_, ids) => {
                self.values_of(ids).to_vec()
            }
            Term::Chosen(_, event, ids) => {
                [&self.values_of(ids)[..], &[self.value_of(*event)]].concat()
            }
            Term::Op(_, operands) => operands.iter().copied().map(Value::Process).collect(),
            Term::External(..) | Term::Error(_) => Vec::new(),
        };
        let held = self.held_in_all(&values)?;
        self.scrutiny.iter_mut().for_each(|it| _ = it.held.insert(term, held));
        Ok(held)
    }

    fn held_in_all(&mut self, values: &[Value]) -> Result<Held, Halt> {
        values.iter().try_fold(0, |all, value| Ok(all | deeper(|| self.held_in(value))?))
    }

    /// A set holds none, since one that singles out a value is an obstacle.
    fn held_in(&mut self, value: &Value) -> Result<Held, Halt> {
        self.work.spend(1)?;
        match value {
            Value::Int(_) | Value::Bool(_) | Value::Char(_) | Value::Set(_) => Ok(0),
            Value::Dot(dot) if let Some(datum) = self.datum(dot.head) => Ok(1 << datum),
            Value::Dot(dot) => self.held_in_all(&dot.fields),
            Value::Tuple(tuple) => self.held_in_all(&tuple.items),
            Value::Seq(sequence) => {
                Ok(self.held_in_all(sequence.items())?
                    | self.held_in_all(sequence.rest.as_slice())?)
            }
            Value::Map(map) => {
                self.held_in_all(&Vec::from_iter(map.entries.iter().map(|it| it.1.clone())))
            }
            Value::Function(function) => self.held_in_all(&function.held),
            Value::Process(term) => self.held(*term),
            Value::Lazy(thunk) => {
                let parts = match &*thunk.0.borrow() {
                    Suspension::Done(value) | Suspension::Concat(value) => vec![value.clone()],
                    Suspension::Expr(_, values) | Suspension::Def(_, values) => values.to_vec(),
                    Suspension::Append(front, back) => vec![front.clone(), back.clone()],
                    Suspension::Failed(_) | Suspension::Count(..) => Vec::new(),
                    Suspension::Busy | Suspension::Comprehension(_) => return Ok(Held::MAX),
                };
                self.held_in_all(&parts)
            }
        }
    }
}
