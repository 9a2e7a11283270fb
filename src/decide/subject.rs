//! One side of a question: an expression in a script, or a graph.

use std::sync::{Arc, LazyLock};

use crate::eval::{Code, Events, Machine, Term, TermId};
use crate::limits::{Halt, Work};
use crate::lts::{Aut, State};
use crate::process::Processes;
use crate::syntax::tree::ExprId;

#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) name: String,
    pub(crate) source: Source,
}

#[derive(Clone)]
pub(crate) enum Source {
    Script(Arc<Code>, ExprId),
    Graph(Arc<Aut>),
}

impl Subject {
    /// An expression that is already in a script's tree.
    pub(crate) fn within(code: &Arc<Code>, expr: ExprId) -> Self {
        let words =
            code.program.sources.text(code.program.tree.exprs[expr].span).split_whitespace();
        let mut name = words.take(16).collect::<Vec<_>>().join(" ");
        if let Some((cut, _)) = name.char_indices().nth(48) {
            name.replace_range(cut.., "…");
        }
        Self { name, source: Source::Script(code.clone(), expr) }
    }

    /// A fresh evaluator for it.
    pub(crate) fn processes<'p>(&'p self, events: &'p Events, work: &'p Work) -> Processes<'p> {
        static NO_SCRIPT: LazyLock<Code> = LazyLock::new(Code::default);
        match &self.source {
            Source::Script(code, _) => Processes::new(Machine::new(code, events, work), None),
            Source::Graph(graph) => {
                Processes::new(Machine::new(&NO_SCRIPT, events, work), Some(graph))
            }
        }
    }

    pub(crate) fn term(&self, machine: &mut Machine) -> Result<TermId, Halt> {
        match self.source {
            Source::Script(_, expr) => machine.process(expr),
            Source::Graph(_) => machine.intern_term(Term::Explicit(State::INITIAL)),
        }
    }
}
