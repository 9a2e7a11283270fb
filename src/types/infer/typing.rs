//! The types that inference found, for those who ask afterwards.

use super::Scheme;
use super::class::Classes;
use super::show::Printer;
use super::store::{Shape, Store, Ty};
use crate::index::Table;
use crate::syntax::Span;
use crate::types::program::{DefId, HeadId, Program, Reference, VarId};

pub(in crate::types) struct Typing {
    pub(super) store: Store,
    pub(super) defs: Table<DefId, Scheme>,
    pub(super) heads: Table<HeadId, Scheme>,
    pub(super) vars: Table<VarId, Ty>,
    /// The definitions that are processes.
    pub(in crate::types) processes: Vec<DefId>,
}

impl Typing {
    /// A type in CSPM's spelling, unless it is wholly undecided.
    pub(in crate::types) fn show(&mut self, program: &Program, name: Reference) -> Option<String> {
        let ty = match name {
            Reference::Var(var) => self.vars[var],
            Reference::Def(def) => self.defs[def].ty(),
            Reference::Head(head) => self.heads[head].ty(),
            Reference::Builtin(builtin) => self.store.signature(builtin, Span::default()),
        };
        // The limit on steps is for one inference, and the questions after it have no end.
        self.store.steps = 0;
        let node = *self.store.node(ty);
        let is_undecided = node.shape == Shape::Var && node.classes.has(Classes::UNDECIDED);
        (!is_undecided).then(|| Printer::new(&mut self.store, program).show(ty))
    }

    /// The datatype of a variable's values, if they are of one.
    pub(in crate::types) fn datatype_of(&mut self, var: VarId) -> Option<DefId> {
        let ty = self.store.normalise(self.vars[var]).ok()?;
        let Shape::Data(datatype) = self.store.shape(ty) else { return None };
        Some(datatype)
    }
}
