//! The values of CSPM.
//!
//! A value is *normal* when nothing in it is delayed, its sequences are in one piece, its finite
//! sets are lists, and its infinite ones carry their canonical descriptions. Equal normal values
//! are alike throughout. Set members, map entries and fields are always normal.

pub(in crate::eval) mod canonical;
pub(in crate::eval) mod compare;
pub(in crate::eval) mod dots;
pub(in crate::eval) mod forms;
pub(in crate::eval) mod intern;
pub(in crate::eval) mod quote;
pub(in crate::eval) mod records;
pub(in crate::eval) mod sequence;
pub(in crate::eval) mod set;
mod set_algebra;
pub(in crate::eval) mod set_listing;
pub(in crate::eval) mod show;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use self::intern::ValueId;
use self::sequence::{Comprehension, Seq};
use self::set::Set;
use crate::eval::error::{Eval, EvalError};
use crate::eval::term::TermId;
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::Diagnostic;
use crate::syntax::tree::ExprId;
use crate::types::Builtin;
use crate::types::program::{DefId, HeadId};

#[derive(Clone)]
pub(in crate::eval) enum Value {
    Int(i64),
    Bool(bool),
    Char(char),
    Dot(Rc<Dot>),
    Tuple(Rc<Tuple>),
    Seq(Rc<Seq>),
    Set(Rc<Set>),
    Map(Rc<Map>),
    Function(Rc<Function>),
    Process(TermId),
    Lazy(Rc<Thunk>),
}

/// A value's number, once it has been interned.
pub(in crate::eval) type Memo = Cell<Option<ValueId>>;

/// A channel or constructor with the fields that it has so far, or a headless `1.2`.
///
/// Dots are interned as they are made. No field is headless, and only the last is incomplete.
pub(in crate::eval) struct Dot {
    pub(in crate::eval) id: ValueId,
    pub(in crate::eval) head: Option<HeadId>,
    pub(in crate::eval) fields: Box<[Value]>,
    pub(in crate::eval) complete: bool,
    pub(in crate::eval) event: Cell<Option<Label>>,
}

pub(in crate::eval) struct Tuple {
    pub(in crate::eval) items: Box<[Value]>,
    pub(in crate::eval) id: Memo,
}

pub(in crate::eval) struct Map {
    /// Sorted by key.
    pub(in crate::eval) entries: Box<[(Value, Value)]>,
    pub(in crate::eval) id: Memo,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::eval) enum Callee {
    Def(DefId),
    Lambda(ExprId),
    /// With the `tock` of its `Timed` section.
    Builtin(Builtin, Option<HeadId>),
}

pub(in crate::eval) struct Function {
    pub(in crate::eval) callee: Callee,
    /// The variables that it captured, then the curried arguments so far.
    pub(in crate::eval) held: Box<[Value]>,
    pub(in crate::eval) id: Memo,
}

pub(in crate::eval) struct Thunk(pub(in crate::eval) RefCell<Suspension>);

pub(in crate::eval) enum Suspension {
    Done(Value),
    /// Under evaluation: to need it now is to need it for ever.
    Busy,
    Failed(Rc<Diagnostic>),
    Expr(ExprId, Box<[Value]>),
    Def(DefId, Box<[Value]>),
    /// The rest of a range.
    Count(i64, Option<i64>),
    Append(Value, Value),
    /// The sequences in a sequence, joined.
    Concat(Value),
    Comprehension(Box<Comprehension>),
}

impl Value {
    pub(in crate::eval) fn lazy(suspension: Suspension) -> Self {
        Value::Lazy(Rc::new(Thunk(RefCell::new(suspension))))
    }

    pub(in crate::eval) fn tuple(items: impl Into<Box<[Value]>>) -> Self {
        Value::Tuple(Rc::new(Tuple { items: items.into(), id: Memo::default() }))
    }

    pub(in crate::eval) fn map(sorted: impl Into<Box<[(Value, Value)]>>) -> Self {
        Value::Map(Rc::new(Map { entries: sorted.into(), id: Memo::default() }))
    }

    pub(in crate::eval) fn function(callee: Callee, held: impl Into<Box<[Value]>>) -> Self {
        Value::Function(Rc::new(Function { callee, held: held.into(), id: Memo::default() }))
    }

    /// The value, if having it takes no evaluation.
    #[inline]
    pub(in crate::eval) fn ready(&self) -> Option<Value> {
        match self {
            Value::Lazy(thunk) => match &*thunk.0.borrow() {
                Suspension::Done(value) => Some(value.clone()),
                _ => None,
            },
            value => Some(value.clone()),
        }
    }

    /// The dot, if it still lacks a field.
    pub(in crate::eval) fn open(&self) -> Option<&Rc<Dot>> {
        match self {
            Value::Dot(dot) if !dot.complete => Some(dot),
            _ => None,
        }
    }

    /// The parts of a headless dot, or else the value alone.
    pub(in crate::eval) fn parts(&self) -> &[Value] {
        match self {
            Value::Dot(dot) if dot.head.is_none() => &dot.fields,
            value => std::slice::from_ref(value),
        }
    }
}

macro_rules! accessors {
    ($($name:ident: $variant:ident($type:ty), $what:literal;)*) => {
        impl Value {
            $(#[inline]
            pub(in crate::eval) fn $name(self) -> Eval<$type> {
                match self {
                    Value::$variant(inner) => Ok(inner),
                    _ => Err(EvalError::expected($what)),
                }
            })*
        }
    };
}

accessors! {
    into_int: Int(i64), "an integer";
    into_bool: Bool(bool), "a Boolean";
    into_dot: Dot(Rc<Dot>), "a channel, an event or a datatype's value";
    into_tuple: Tuple(Rc<Tuple>), "a tuple";
    into_seq: Seq(Rc<Seq>), "a sequence";
    into_set: Set(Rc<Set>), "a set";
    into_function: Function(Rc<Function>), "a function";
    into_process: Process(TermId), "a process";
}

// These three can form chains as long as the input likes.

impl Drop for Thunk {
    fn drop(&mut self) {
        let held = self.0.replace(Suspension::Busy);
        deeper(|| drop(held));
    }
}

impl Drop for Dot {
    fn drop(&mut self) {
        let held = std::mem::take(&mut self.fields);
        deeper(|| drop(held));
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        let held = std::mem::take(&mut self.held);
        deeper(|| drop(held));
    }
}
