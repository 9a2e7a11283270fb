//! The types of the built-in names.

use super::class::Classes;
use super::store::{Shape, Store, Ty, Types};
use crate::syntax::Span;
use crate::types::Builtin;

/// A type over the variables `A` and `B`.
enum Sketch {
    A,
    B,
    /// A list of fields that may be empty.
    Fields,
    Of(Shape, &'static [Sketch]),
}

use Sketch::{A, B, Fields, Of};

macro_rules! of {
    ($shape:ident $(, $part:expr)*) => { Of(Shape::$shape, &[$($part),*]) };
}

macro_rules! function {
    ($($parameter:expr),* => $result:expr) => { of!(Function $(, $parameter)*, $result) };
}

const INT: Sketch = of!(Int);
const BOOL: Sketch = of!(Bool);
const PROC: Sketch = of!(Proc);
const EVENT: Sketch = of!(Event);
const STRING: Sketch = of!(Sequence, of!(Char));
const EVENTS: Sketch = of!(Set, EVENT);
const EVENT_PAIRS: Sketch = of!(Set, of!(Tuple, EVENT, EVENT));
const SET: Sketch = of!(Set, A);
const SEQUENCE: Sketch = of!(Sequence, A);
const MAP: Sketch = of!(Map, A, B);
const ENTRIES: Sketch = of!(Sequence, of!(Tuple, A, B));
const RELATION: Sketch = of!(Set, of!(Tuple, A, B));
const GRAPH: Sketch = of!(Set, of!(Tuple, A, A));

fn sketch(builtin: Builtin) -> Sketch {
    use Builtin::*;
    match builtin {
        Union | Inter | Diff => function!(SET, SET => SET),
        UnionAll | InterAll => function!(of!(Set, SET) => SET),
        SetOfSeq => function!(SEQUENCE => SET),
        SeqOfSet => function!(SET => SEQUENCE),
        Subsets => function!(SET => of!(Set, SET)),
        Sequences => function!(SET => of!(Set, SEQUENCE)),
        Maps => function!(SET, of!(Set, B) => of!(Set, MAP)),
        Member => function!(A, SET => BOOL),
        Card => function!(SET => INT),
        Empty => function!(SET => BOOL),
        Elem => function!(A, SEQUENCE => BOOL),
        Length => function!(SEQUENCE => INT),
        Null => function!(SEQUENCE => BOOL),
        Head => function!(SEQUENCE => A),
        Tail => function!(SEQUENCE => SEQUENCE),
        Concat => function!(of!(Sequence, SEQUENCE) => SEQUENCE),
        EmptyMap => MAP,
        MapFromList => function!(ENTRIES => MAP),
        MapToList => function!(MAP => ENTRIES),
        MapLookup => function!(MAP, A => B),
        MapMember => function!(MAP, A => BOOL),
        MapDelete => function!(MAP, A => MAP),
        MapUpdate => function!(MAP, A, B => MAP),
        MapUpdateMultiple => function!(MAP, ENTRIES => MAP),
        Error => function!(STRING => A),
        Show => function!(A => STRING),
        Extensions => function!(of!(Dotable, A, B) => SET),
        Productions => function!(of!(Dotable, Fields, B) => of!(Set, B)),
        Int => of!(Set, INT),
        Bool => of!(Set, BOOL),
        Char => of!(Set, of!(Char)),
        Events => EVENTS,
        Proc => of!(Set, PROC),
        True | False => BOOL,
        Stop | Skip | Div => PROC,
        Chaos | Run => function!(EVENTS => PROC),
        Buffer => function!(INT, EVENT_PAIRS => PROC),
        WeakBuffer => function!(INT, EVENT, EVENT_PAIRS => PROC),
        SignalBuffer => function!(INT, EVENT, EVENT, EVENT_PAIRS => PROC),
        Compress(_) | Chase | Deter | Loop | TimedPriority => function!(PROC => PROC),
        Prioritise => function!(PROC, of!(Sequence, EVENTS) => PROC),
        PrioritisePo => function!(PROC, EVENTS, EVENT_PAIRS, EVENTS => PROC),
        TraceWatchdog | FailureWatchdog => function!(PROC, EVENTS, EVENT => PROC),
        MTransClose => function!(GRAPH, SET => GRAPH),
        RelationalImage => function!(RELATION => function!(A => of!(Set, B))),
        RelationalInverseImage => function!(RELATION => function!(B => SET)),
        Transpose => function!(RELATION => of!(Set, of!(Tuple, B, A))),
        Wait => function!(INT => PROC),
    }
}

/// The constraints on `A` and `B`.
fn constraints(builtin: Builtin) -> [Classes; 2] {
    use Builtin::*;
    match builtin {
        Member | Card | Empty | Elem | SeqOfSet | MTransClose => [Classes::EQ, Classes::NONE],
        Length | Null | Head | Tail | Concat | Error | Show => [Classes::NONE; 2],
        Maps | RelationalImage | RelationalInverseImage | Transpose => [Classes::SET; 2],
        Extensions | Productions => [Classes::NONE, Classes::YIELDABLE],
        _ => [Classes::SET, Classes::NONE],
    }
}

impl Store {
    /// The type of one use, at `span`, of a built-in name.
    pub(super) fn signature(&mut self, builtin: Builtin, span: Span) -> Ty {
        self.draw(&sketch(builtin), constraints(builtin), &mut [None; 2], span)
    }

    fn draw(
        &mut self,
        sketch: &Sketch,
        classes: [Classes; 2],
        vars: &mut [Option<Ty>; 2],
        span: Span,
    ) -> Ty {
        match sketch {
            A => *vars[0].get_or_insert_with(|| self.var(classes[0])),
            B => *vars[1].get_or_insert_with(|| self.var(classes[1])),
            Fields => self.optional_fields(),
            Of(shape, parts) => {
                let parts: Types =
                    parts.iter().map(|part| self.draw(part, classes, vars, span)).collect();
                self.make(*shape, &parts, span)
            }
        }
    }
}
