//! The evaluator's state, its stack of frames, and the forcing of delayed values.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::error::{Eval, EvalError, MAX_DEPTH};
use super::interpret::slots::{Code, Slot, Slotting};
use super::scrutiny::Scrutiny;
use super::strict::Tables;
use super::term::events::{Events, Membership};
use super::term::{OpId, Term, TermId, Terms};
use super::value::dots::Dots;
use super::value::forms::Kind;
use super::value::intern::{Ids, ValueId};
use super::value::set::Set;
use super::value::{Callee, Dot, Suspension, Thunk, Value};
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::tree::ExprId;
use crate::syntax::{Diagnostic, Span};
use crate::types::program::{DefId, Program};

/// Evaluates one program for one check. Everything that it interns goes when it does.
pub(crate) struct Machine<'p> {
    pub(crate) program: &'p Program,
    pub(crate) events: &'p Events,
    pub(crate) work: &'p Work,
    pub(super) slotting: &'p Slotting,
    pub(super) code: &'p Code,

    /// The frames. The current one runs from `base` to the end, and grows as slots are set.
    stack: Vec<Value>,
    base: usize,
    depth: u32,
    /// The function of the latest application that was not of a definition by name.
    pub(super) application: Option<Span>,
    /// The innermost definition that a limit interrupted.
    pub(super) interrupted: Option<DefId>,

    /// The constants that capture nothing, by definition, and then those that do.
    pub(super) globals: Vec<Option<Value>>,
    pub(super) constants: FxHashMap<(DefId, Ids), Value>,
    /// The interned values, by number. Their forms are in the tables.
    pub(super) values: Vec<OnceCell<Value>>,
    /// What forms name by a number.
    pub(super) failures: IndexSet<Rc<Diagnostic>, FxBuildHasher>,
    pub(super) callees: IndexSet<Callee, FxBuildHasher>,
    pub(super) tables: Tables,
    pub(super) dots: Dots,
    pub(super) terms: Terms,
    /// Whether a process has been made normal, and so may be in a set.
    pub(super) has_process_members: bool,
    pub(super) all_events: Option<Rc<Set>>,
    /// By label. There are several where linked scripts spell an event alike.
    pub(super) event_values: Vec<SmallVec<[Rc<Dot>; 1]>>,
    pub(super) alphabets: IndexMap<ValueId, Membership, FxBuildHasher>,
    /// Each renaming, by the events and channels that it was written with.
    pub(super) renamings: FxHashMap<Vec<(ValueId, ValueId)>, OpId>,
    /// Whether a process is being written as a value inside another.
    pub(super) is_quoting: Cell<bool>,
    /// None unless it watches an opaque datatype.
    pub(super) scrutiny: Option<Box<Scrutiny>>,
}

impl<'p> Machine<'p> {
    pub(crate) fn new(code: &'p Code, events: &'p Events, work: &'p Work) -> Self {
        let mut machine = Self {
            code,
            program: &code.program,
            events,
            work,
            slotting: &code.slotting,
            stack: Vec::new(),
            base: 0,
            depth: 0,
            application: None,
            interrupted: None,
            globals: Vec::new(),
            constants: FxHashMap::default(),
            values: Vec::new(),
            failures: IndexSet::default(),
            callees: IndexSet::default(),
            tables: Tables::default(),
            dots: Dots::default(),
            terms: Terms::default(),
            has_process_members: false,
            all_events: None,
            event_values: Vec::new(),
            alphabets: IndexMap::default(),
            renamings: FxHashMap::default(),
            is_quoting: Cell::new(false),
            scrutiny: None,
        };
        [0, 1].into_iter().for_each(|truth| _ = machine.add_form(&[Kind::Bool.header(truth)]));
        machine
    }

    /// A top-level process expression, not yet evaluated.
    pub(crate) fn process(&mut self, expr: ExprId) -> Result<TermId, Halt> {
        self.intern_term(Term::Deferred(expr, Ids::new()))
    }

    /// The value of a top-level expression, in CSPM spelling.
    pub(crate) fn print(&mut self, expr: ExprId) -> Result<String, EvalError> {
        self.at_top(expr, |machine, value| match value {
            // An infinite set reads best as its author wrote it.
            Value::Set(ref set) if machine.size(set)?.is_none() => {
                Ok(machine.spell_description(set)?)
            }
            value => {
                let value = machine.normal(value)?;
                Ok(machine.spell(&value)?)
            }
        })
    }

    pub(crate) fn truth(&mut self, expr: ExprId) -> Result<bool, EvalError> {
        self.at_top(expr, |_, value| value.into_bool())
    }

    pub(crate) fn trace(&mut self, expr: ExprId) -> Result<Vec<Label>, EvalError> {
        self.at_top(expr, |machine, value| {
            let events = machine.normal(value)?.into_seq()?;
            events.items().iter().map(|event| machine.event(event.clone())).collect()
        })
    }

    pub(in crate::eval) fn at_top<T>(
        &mut self,
        expr: ExprId,
        finish: impl FnOnce(&mut Self, Value) -> Eval<T>,
    ) -> Eval<T> {
        let value = self.in_frame(&[], [], |machine| machine.eval(expr))?;
        finish(self, value).map_err(|error| error.at(self.program.tree.exprs[expr].span))
    }

    /// The name of the definition that was being evaluated when a limit was reached.
    pub(crate) fn interrupted(&self) -> Option<&'p str> {
        self.interrupted.map(|def| self.program.defs[def].name.as_str())
    }

    #[inline]
    pub(super) fn slot(&self, slot: Slot) -> &Value {
        &self.stack[self.base + slot as usize]
    }

    #[inline]
    pub(super) fn set_slot(&mut self, slot: Slot, value: Value) {
        let at = self.base + slot as usize;
        if let Some(old) = self.stack.get_mut(at) {
            *old = value;
            return;
        }
        while self.stack.len() < at {
            self.stack.push(Value::Int(0));
        }
        self.stack.push(value);
    }

    pub(super) fn capture(&self, slots: &[Slot]) -> Box<[Value]> {
        slots.iter().map(|&slot| self.slot(slot).clone()).collect()
    }

    pub(super) fn frame(&self) -> &[Value] {
        &self.stack[self.base..]
    }

    /// Runs `body` in a new frame that has `values` in `slots`.
    #[inline]
    pub(super) fn in_frame<T>(
        &mut self,
        slots: &[Slot],
        values: impl IntoIterator<Item = Value>,
        body: impl FnOnce(&mut Self) -> Eval<T>,
    ) -> Eval<T> {
        self.nested(|machine| {
            let outer = std::mem::replace(&mut machine.base, machine.stack.len());
            slots.iter().zip(values).for_each(|(&slot, value)| machine.set_slot(slot, value));
            let result = body(machine);
            machine.stack.truncate(machine.base);
            machine.base = outer;
            result
        })
    }

    /// Runs one level of a recursion that the script controls.
    #[inline]
    pub(crate) fn nested<T>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<T, EvalError>,
    ) -> Result<T, EvalError> {
        self.work.spend(20)?;
        if self.depth >= MAX_DEPTH {
            return Err(EvalError::new(format!(
                "evaluation is more than {MAX_DEPTH} calls deep here; does the recursion end?"
            )));
        }
        self.depth += 1;
        let result = deeper(|| body(self));
        self.depth -= 1;
        result
    }

    /// Evaluates `value` as far as its outermost constructor.
    #[inline]
    pub(super) fn force(&mut self, value: Value) -> Eval<Value> {
        match value {
            Value::Lazy(thunk) => self.force_thunk(&thunk),
            value => Ok(value),
        }
    }

    fn force_thunk(&mut self, thunk: &Thunk) -> Eval<Value> {
        if let Suspension::Done(value) = &*thunk.0.borrow() {
            return Ok(value.clone());
        }
        let suspension = thunk.0.replace(Suspension::Busy);
        let result = self.resume(&suspension);
        // A failure may be a budget's doing, so the thunk stays as it was.
        thunk
            .0
            .replace(result.as_ref().map_or(suspension, |value| Suspension::Done(value.clone())));
        result
    }

    fn resume(&mut self, suspension: &Suspension) -> Eval<Value> {
        match suspension {
            Suspension::Done(value) => Ok(value.clone()),
            Suspension::Busy => Err(EvalError::new("this value is defined in terms of itself")),
            Suspension::Failed(error) => Err(error.as_ref().clone().into()),
            Suspension::Expr(expr, held) => {
                let live = self.slotting.live(*expr);
                self.in_frame(live, held.iter().cloned(), |machine| machine.eval(*expr))
            }
            Suspension::Def(def, held) => self.enter(*def, held),
            Suspension::Count(from, to) => self.count(*from, *to),
            Suspension::Append(front, back) => self.nested(|machine| {
                let front = machine.force(front.clone())?.into_seq()?;
                machine.append(&front, back.clone())
            }),
            Suspension::Concat(sequences) => self.nested(|m| m.concat(sequences.clone())),
            Suspension::Comprehension(rest) => self.comprehend(rest),
        }
    }
}
