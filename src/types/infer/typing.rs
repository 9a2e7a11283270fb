//! The types that inference found, for those who ask afterwards.

use super::store::{Shape, Store, Ty};
use crate::index::Table;
use crate::types::program::{DefId, VarId};

pub(in crate::types) struct Typing {
    pub(super) store: Store,
    pub(super) vars: Table<VarId, Ty>,
    /// The definitions that are processes.
    pub(in crate::types) processes: Vec<DefId>,
}

impl Typing {
    /// The datatype of a variable's values, if they are of one.
    pub(in crate::types) fn datatype_of(&mut self, var: VarId) -> Option<DefId> {
        let ty = self.store.normalise(self.vars[var]).ok()?;
        let Shape::Data(datatype) = self.store.shape(ty) else { return None };
        Some(datatype)
    }
}
