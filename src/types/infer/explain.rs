//! Puts a clash between types in the user's terms.

use super::advice::PRODUCTIONS_HELP;
use super::class::Classes;
use super::show::Printer;
use super::store::{Clash, Shape, Store, Ty};
use crate::syntax::{Diagnostic, Span};
use crate::types::program::Program;

/// Longer text is not quoted in a message.
const MAX_QUOTED: usize = 40;

/// The text at `span` in backquotes, or `this` if it is too long.
pub(super) fn quote(program: &Program, span: Span) -> String {
    let text = program.sources.text(span);
    if text.len() > MAX_QUOTED || text.contains('\n') { "this".into() } else { format!("`{text}`") }
}

pub(super) struct Explainer<'a> {
    printer: Printer<'a>,
    program: &'a Program,
    span: Span,
}

impl<'a> Explainer<'a> {
    pub(super) fn new(store: &'a mut Store, program: &'a Program, span: Span) -> Self {
        Self { printer: Printer::new(store, program), program, span }
    }

    /// `whole` holds the expected and the found type inside which the clash arose.
    pub(super) fn explain(mut self, clash: Clash, whole: Option<(Ty, Ty)>) -> Diagnostic {
        match clash {
            Clash::Differ { expected, found } => {
                let error = self.mismatch(whole.unwrap_or((expected, found)), expected, found);
                self.with_origins(error, expected, found)
            }
            Clash::Field { expected, found, .. } => {
                let (wanted, given) = (self.printer.show(expected), self.describe(found));
                let error =
                    self.error(format!("expected a field of type `{wanted}`, found {given}"));
                self.with_origins(error, expected, found)
            }
            Clash::Lacks(class, ty) => self.lacks(class, ty),
            Clash::Infinite => {
                let what = quote(self.program, self.span);
                let error = self.error(format!("the type of {what} would have to contain itself"));
                let Some((expected, found)) = whole else { return error };
                let (expected, found) = (self.printer.show(expected), self.printer.show(found));
                error.with_help(format!("it must be both `{expected}` and `{found}`"))
            }
            Clash::OutOfSteps => {
                self.error("the types here are too large to check".into()).with_help(
                    "a type doubles each time a function such as `f(x) = (x, x)` is applied",
                )
            }
        }
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::at(self.span, message)
    }

    /// `lacks a field of type `Bool``, for a channel or a constructor whose fields are known.
    fn lack(&mut self, ty: Ty) -> Option<String> {
        let store = &mut *self.printer.store;
        let (needs, result) = store.normalise(ty).map(|ty| store.needs(ty)).ok()?;
        let is_headed = matches!(store.shape(result), Shape::Event | Shape::Data(_));
        if !is_headed || needs.iter().any(|&field| store.node(field).optional) {
            return None;
        }
        let fields = store.dot(&needs, self.span);
        let fields = self.printer.show(fields);
        match needs.len() {
            0 => None,
            1 => Some(format!("lacks a field of type `{fields}`")),
            many => Some(format!("lacks {many} fields, of types `{fields}`")),
        }
    }

    /// A type in backquotes, or in words if it is one that scripts seldom spell.
    fn describe(&mut self, ty: Ty) -> String {
        let Some(lack) = self.lack(ty) else { return format!("`{}`", self.printer.show(ty)) };
        let result = self.printer.store.needs(ty).1;
        match self.printer.store.shape(result) {
            Shape::Event => format!("an event that {lack}"),
            _ => format!("a value of `{}` that {lack}", self.printer.show(result)),
        }
    }

    fn mismatch(&mut self, whole: (Ty, Ty), expected: Ty, found: Ty) -> Diagnostic {
        let what = quote(self.program, self.span);
        let store = &mut *self.printer.store;
        let (wanted, given) = (store.shape(whole.0), store.shape(whole.1));
        let result = store.needs(whole.1).1;
        let first =
            store.word(whole.1).first().copied().filter(|&first| store.shape(first) == wanted);
        let result = store.shape(result);
        let is_headed = matches!(wanted, Shape::Event | Shape::Data(_));
        if is_headed
            && result == wanted
            && let Some(lack) = self.lack(whole.1)
        {
            return self.error(format!("{what} {lack}"));
        }
        if is_headed
            && given == Shape::Dot
            && let Some(first) = first
        {
            return self.with_origin(self.error(format!("{what} has too many fields")), first);
        }
        let store = &mut *self.printer.store;
        let (inner, found_result) = (store.shape(expected), store.needs(found).1);
        let is_channel = store.shape(found_result) == Shape::Event;
        let wanted_text = self.describe(whole.0);
        let is_collection = matches!(given, Shape::Set | Shape::Sequence);
        let given_text = if self.lack(whole.1).is_some() {
            format!("is {}", self.describe(whole.1))
        } else if is_collection && wanted == given && self.lack(found).is_some() {
            format!("holds {}", self.describe(found))
        } else {
            format!("has type {}", self.describe(whole.1))
        };
        let error = self.error(format!("expected {wanted_text}, but {what} {given_text}"));
        match (wanted, given) {
            (Shape::Set, _) if is_channel && (inner == Shape::Event || result == Shape::Event) => {
                error.with_help(PRODUCTIONS_HELP)
            }
            (Shape::Proc, Shape::Event) => {
                error.with_help("an event becomes a process in a prefix, such as `a -> STOP`")
            }
            (Shape::Event, Shape::Proc) => error
                .with_help("only an event can come before `->`; `;` runs a process after another"),
            (_, Shape::Function) if wanted != Shape::Function => {
                error.with_help("it is a function, so it may be missing its arguments")
            }
            _ => error,
        }
    }

    fn lacks(&mut self, class: Classes, ty: Ty) -> Diagnostic {
        let shown = self.printer.show(ty);
        let (name, fault) = match class {
            Classes::ORD => ("Ord", "have no order"),
            Classes::EQ => ("Eq", "cannot be compared for equality"),
            Classes::SET => ("Set", "cannot be put in a set"),
            Classes::YIELDABLE => ("Yieldable", "are not events or values of a datatype"),
            _ => ("Complete", "are incomplete, and cannot fill a field"),
        };
        let error = self.error(format!("values of type `{shown}` {fault}"));
        let error = self.with_origin(error, ty);
        match self.printer.store.shape(ty) {
            Shape::Rigid(_) => {
                error.with_help(format!("add `{name} {shown} =>` to the annotation"))
            }
            _ => error,
        }
    }

    fn with_origins(&mut self, error: Diagnostic, expected: Ty, found: Ty) -> Diagnostic {
        let error = self.with_origin(error, expected);
        self.with_origin(error, found)
    }

    fn with_origin(&mut self, error: Diagnostic, ty: Ty) -> Diagnostic {
        let (origin, span) = (self.printer.store.node(ty).origin, self.span);
        let (overlaps, shown) = (origin.overlaps(span), self.printer.show(ty));
        let note = match self.lack(ty) {
            Some(_) => "the fields are declared here".to_owned(),
            None => format!("`{shown}` comes from here"),
        };
        let related = (origin, note);
        let is_known = error.related.contains(&related);
        if overlaps || is_known || shown.is_empty() || self.printer.store.shape(ty) == Shape::Var {
            return error;
        }
        error.with_related(related.0, related.1)
    }
}
