//! All that can be said of a script whatever errors it has, for an editor.

use std::cell::RefCell;

use super::errors::Errors;
use super::glossary::Glossary;
use super::infer::Typing;
use super::program::{Program, Reference};
use super::resolve::{self, Notes, Recorder};
use super::{prelude, type_program};
use crate::syntax::{Diagnostic, Script};

#[derive(Default)]
pub(crate) struct Survey {
    /// Not fit to be run.
    pub(crate) program: Program,
    pub(crate) errors: Vec<Diagnostic>,
    pub(crate) glossary: Glossary,
    /// Showing a type tidies it, hence the cell.
    typing: Option<RefCell<Typing>>,
}

impl Survey {
    pub(crate) fn of(script: &Script) -> Self {
        let (mut errors, mut survey) = (Errors::default(), Self::default());
        let notes = Notes { recorder: Some(Recorder::default()), ..Notes::default() };
        if let Some((mut program, notes)) =
            resolve::resolve_into(script, &[], &[], notes, &mut errors)
        {
            survey.typing = Some(type_program(&mut program, &notes, &mut errors).into());
            survey.program = program;
            survey.glossary = notes.recorder.unwrap_or_default().glossary;
            survey.glossary.sort();
        }
        Self { errors: errors.into_sorted(), ..survey }
    }

    /// In CSPM's spelling, unless an error leaves nothing known of it.
    pub(crate) fn type_of(&self, reference: Reference) -> Option<String> {
        self.typing.as_ref()?.borrow_mut().show(&self.program, reference)
    }
}

/// What every script may name.
pub(crate) fn built_in_names() -> impl Iterator<Item = (&'static str, Reference)> {
    prelude::ALWAYS.iter().map(|&(name, builtin)| (name, Reference::Builtin(builtin)))
}
