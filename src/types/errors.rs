//! The errors of one run.

use rustc_hash::FxHashSet;

use crate::syntax::{Diagnostic, Span};

/// Errors past this many are dropped.
pub(super) const MAX_ERRORS: usize = 100;

/// Keeps one error for each place, since every instance of a module repeats those of its body.
#[derive(Clone, Default)]
pub(super) struct Errors {
    found: Vec<Diagnostic>,
    places: FxHashSet<Option<Span>>,
}

impl Errors {
    pub(super) fn add(&mut self, error: Diagnostic) {
        if self.has_room_at(error.span) {
            self.places.insert(error.span);
            self.found.push(error);
        }
    }

    pub(super) fn has_room_at(&self, place: Option<Span>) -> bool {
        self.found.len() < MAX_ERRORS && !self.places.contains(&place)
    }

    pub(super) fn any_over(&self, span: Span) -> bool {
        self.found.iter().any(|error| error.span.is_some_and(|place| place.overlaps(span)))
    }

    pub(super) fn len(&self) -> usize {
        self.found.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    pub(super) fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.found.sort_by_key(|error| error.span);
        self.found
    }
}

/// `1 argument`, `2 arguments`.
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
