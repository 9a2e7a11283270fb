//! What compiled code reads, and whom it asks for what is not there yet.
//!
//! The machine itself can intern values and run the interpreter. A thread that is its guest can
//! only read, and hands back any state that needs more. So nothing is numbered by timing.

use super::node::{Extent, Need};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::value::Value;
use crate::eval::value::forms::{Forms, Grade};
use crate::eval::value::intern::ValueId;
use crate::eval::value::records::Records;
use crate::eval::value::sequence::Seq;
use crate::index::Index;
use crate::limits::{Halt, Thresholds, Watch};
use crate::lts::Label;
use crate::syntax::tree::{BinaryOp, ExprId};
use crate::types::Builtin;

/// Why compiled code has no answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Miss {
    /// It is for the interpreter.
    Unfit,
    /// It is for the machine, and not for a guest.
    Handback,
    Halt(Halt),
}

impl From<Halt> for Miss {
    fn from(halt: Halt) -> Self {
        Miss::Halt(halt)
    }
}

pub(super) type Strict<T> = Result<T, Miss>;

/// No value has this number.
pub(super) const NOTHING: ValueId = ValueId(u32::MAX >> 1);

/// What the interpreter is asked about some values.
#[derive(Clone, Copy)]
pub(super) enum Question {
    /// An expression, given its live variables.
    Value(ExprId, Need),
    /// The same for a function that is compiled, given its inputs. It is only ever remembered.
    Call(ExprId),
    Builtin(ExprId, Builtin),
    Relate(ExprId, BinaryOp),
    Dot,
    /// What can be added to an incomplete dot, which is given twice, and the result, by turns.
    Extensions(Extent),
    /// The members of a set, as a sequence.
    Members,
}

impl Question {
    /// The first word of its key among the answers.
    #[inline(always)]
    pub(super) fn word(self) -> ValueId {
        ValueId(match self {
            Question::Value(expr, _) => expr.0,
            Question::Call(expr) => 1 << 30 | expr.0,
            Question::Builtin(expr, _) | Question::Relate(expr, _) => 2 << 30 | expr.0,
            Question::Dot => 3 << 30,
            Question::Members => 3 << 30 | 1,
            Question::Extensions(extent) => 3 << 30 | 2 | extent as u32,
        })
    }

    #[inline(always)]
    pub(super) fn site(self) -> Option<ExprId> {
        match self {
            Question::Value(expr, _)
            | Question::Call(expr)
            | Question::Builtin(expr, _)
            | Question::Relate(expr, _) => Some(expr),
            _ => None,
        }
    }
}

/// What has been learnt of an expression.
#[derive(Clone, Copy, Default)]
pub(super) struct Lesson {
    /// Its value, or [`NOTHING`], if it is a constant that has been evaluated.
    pub(super) constant: Option<ValueId>,
    /// Whether its answers are so seldom wanted again that they are no longer kept.
    pub(super) is_forgotten: bool,
    /// Whether its compiled code is no longer tried.
    pub(super) is_retired: bool,
    /// How often the interpreter has been given up on.
    overruns: u8,
    pub(super) hits: u32,
    misses: u32,
    /// The work that its compiled code has wasted, less an allowance for each run.
    waste: u32,
}

#[derive(Clone, Default)]
pub(in crate::eval) struct Tables {
    pub(in crate::eval) forms: Forms,
    pub(super) answers: Records,
    lessons: Vec<Lesson>,
    /// By the number of a value. Tau stands for one that is not known to be an event.
    events: Vec<Label>,
}

impl Tables {
    #[inline(always)]
    pub(super) fn lesson(&self, expr: ExprId) -> &Lesson {
        const NONE: Lesson = Lesson {
            constant: None,
            is_forgotten: false,
            is_retired: false,
            overruns: 0,
            hits: 0,
            misses: 0,
            waste: 0,
        };
        self.lessons.get(expr.index()).unwrap_or(&NONE)
    }

    #[inline(always)]
    pub(super) fn lesson_mut(&mut self, expr: ExprId) -> &mut Lesson {
        if self.lessons.len() <= expr.index() {
            self.lessons.resize(expr.index() + 1, Lesson::default());
        }
        &mut self.lessons[expr.index()]
    }

    #[inline(always)]
    pub(super) fn event(&self, dot: ValueId) -> Option<Label> {
        self.events.get(dot.0 as usize).copied().filter(|&event| event != Label::TAU)
    }
}

pub(super) trait Host<'p> {
    fn tables(&self) -> &Tables;

    fn thresholds(&self) -> &Thresholds;

    /// Fails for a guest.
    fn machine(&mut self) -> Strict<&mut Machine<'p>>;

    /// Looks at the limits, and takes note of work that has been done.
    fn spend(&mut self, work: u64) -> Result<(), Halt>;
}

impl<'p> Host<'p> for &mut Machine<'p> {
    #[inline(always)]
    fn tables(&self) -> &Tables {
        &self.tables
    }

    #[inline(always)]
    fn thresholds(&self) -> &Thresholds {
        &self.work.thresholds
    }

    #[inline(always)]
    fn machine(&mut self) -> Strict<&mut Machine<'p>> {
        Ok(self)
    }

    #[inline(always)]
    fn spend(&mut self, work: u64) -> Result<(), Halt> {
        self.work.spend(work)
    }
}

pub(super) struct Guest<'a> {
    pub(super) tables: &'a Tables,
    pub(super) thresholds: &'a Thresholds,
    pub(super) watch: &'a Watch,
    pub(super) spent: u64,
}

impl<'p> Host<'p> for Guest<'_> {
    #[inline(always)]
    fn tables(&self) -> &Tables {
        self.tables
    }

    #[inline(always)]
    fn thresholds(&self) -> &Thresholds {
        self.thresholds
    }

    #[inline(always)]
    fn machine(&mut self) -> Strict<&mut Machine<'p>> {
        Err(Miss::Handback)
    }

    #[inline(always)]
    fn spend(&mut self, work: u64) -> Result<(), Halt> {
        let before = self.spent;
        self.spent += work;
        if before >> 16 == self.spent >> 16 { Ok(()) } else { self.watch.check() }
    }
}

/// After this many, the interpreter is asked only for what it is sure to need.
const MOST_OVERRUNS: u8 = 3;

impl Machine<'_> {
    /// The interpreter's answer, which is [`NOTHING`] if compiled code can never use it.
    pub(super) fn answer(&mut self, question: Question, operands: &[ValueId]) -> Strict<ValueId> {
        let (work, site) = (self.work, question.site());
        let is_certain = site.is_none() || matches!(question, Question::Value(_, Need::Certain));
        let overruns = site.map_or(0, |site| self.tables.lesson(site).overruns);
        if !is_certain && overruns >= MOST_OVERRUNS {
            return Err(Miss::Unfit);
        }
        let mut interpret = || match self.interpret(question, operands) {
            Ok(value) => self.intern(value),
            Err(EvalError::Script(_)) => Ok(NOTHING),
            Err(EvalError::Halt(halt)) => Err(halt),
        };
        let budget = work.thresholds.speculation << (2 * overruns);
        let Some(id) =
            (if is_certain { Some(interpret()?) } else { work.within(budget, interpret)? })
        else {
            site.inspect(|&site| self.tables.lesson_mut(site).overruns += 1);
            return Err(Miss::Unfit);
        };
        Ok(match (self.tables.forms.grade(id), question) {
            // From operands that were not interned on the way, it might have stayed a description.
            (Grade::Unfit, _) | (Grade::Large, Question::Builtin(..)) => NOTHING,
            _ => id,
        })
    }

    fn interpret(&mut self, question: Question, operands: &[ValueId]) -> Eval<Value> {
        let values = self.values_of(operands);
        match (question, &values[..]) {
            (Question::Value(expr, _), _) => {
                self.in_frame(self.slotting.live(expr), values, |machine| machine.eval(expr))
            }
            (Question::Builtin(_, builtin), _) => {
                self.nested(|machine| machine.call_builtin(builtin, None, &values))
            }
            (Question::Relate(_, op), [a, b]) => {
                self.relate(op, a.clone(), b.clone()).map(Value::Bool)
            }
            (Question::Dot, [left, right]) => {
                let (left, right) = (self.normal(left.clone())?, self.normal(right.clone())?);
                self.dot(left, &right)
            }
            (Question::Extensions(extent), [start, _]) if let Some(open) = start.open() => {
                let options =
                    if extent == Extent::Rest { self.tails(open) } else { self.next_fields(open) }?;
                Ok(Seq::of(Vec::from_iter(
                    options.iter().flat_map(|(value, longer)| [value.clone(), longer.clone()]),
                )))
            }
            (Question::Members, [Value::Set(set)]) => {
                let members = self.list(set)?;
                self.by_precedence(members).map(Seq::of)
            }
            _ => Err(EvalError::expected("other operands")),
        }
    }

    /// Keeps an answer, unless those of its site have turned out not to be worth it.
    pub(super) fn remember(
        &mut self,
        question: Question,
        key: &[ValueId],
        answer: ValueId,
    ) -> Result<(), Halt> {
        if let Some(site) = question.site() {
            let (trial, lesson) =
                (self.work.thresholds.trial_answers, self.tables.lesson_mut(site));
            lesson.misses = lesson.misses.saturating_add(1);
            lesson.is_forgotten |= lesson.misses >= trial && lesson.hits < lesson.misses;
        }
        if self.tables.answers.is_full() {
            return Err(Halt::Memory);
        }
        // The interpreter may have come to the same question on the way.
        if self.tables.answers.find(key).is_none() {
            self.tables.answers.insert(key, answer.0);
        }
        Ok(())
    }

    /// Notes what a run of a site's compiled code has `wasted`, on failing or on values that stay
    /// interned though they were only a means. Code that wastes too much is retired.
    pub(super) fn note_run(&mut self, site: ExprId, wasted: u64) {
        let (most, lesson) =
            (self.work.thresholds.speculation.saturating_mul(3), self.tables.lesson_mut(site));
        let waste = (u64::from(lesson.waste) + wasted).saturating_sub(256);
        (lesson.waste, lesson.is_retired) = (waste.min(u32::MAX.into()) as u32, waste > most);
    }

    pub(super) fn event_of(&mut self, dot: ValueId) -> Strict<Label> {
        let event = self.event(self.value_of(dot)).map_err(|error| match error {
            EvalError::Script(_) => Miss::Unfit,
            EvalError::Halt(halt) => halt.into(),
        })?;
        let events = &mut self.tables.events;
        events.resize(events.len().max(dot.0 as usize + 1), Label::TAU);
        events[dot.0 as usize] = event;
        Ok(event)
    }
}
