//! The constraints that a type may be asked to meet.

use super::store::{Clash, Shape, Store, Ty, Unified};
use crate::stack::deeper;
use crate::syntax::decl::Class;

/// A set of constraints. Each constant includes those that it implies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Classes(u8);

impl Classes {
    pub(super) const NONE: Self = Self(0);
    /// Can be an element of a set.
    pub(super) const SET: Self = Self(1);
    pub(super) const EQ: Self = Self(2).and(Self::SET);
    pub(super) const ORD: Self = Self(4).and(Self::EQ);
    /// Needs no more fields.
    pub(super) const COMPLETE: Self = Self(8);
    /// Fills exactly one field.
    pub(super) const SINGLE: Self = Self(16).and(Self::COMPLETE);
    /// An event or a value of a datatype.
    pub(super) const YIELDABLE: Self = Self(32).and(Self::SINGLE).and(Self::SET);
    /// Left open by an error, a module's parameter or an unsolved equation, not by the script.
    pub(super) const UNDECIDED: Self = Self(64);

    pub(super) const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl From<Class> for Classes {
    fn from(class: Class) -> Self {
        match class {
            Class::Eq => Self::EQ,
            Class::Ord => Self::ORD,
            Class::Set => Self::SET,
            Class::Complete => Self::COMPLETE,
            Class::Yieldable => Self::YIELDABLE,
        }
    }
}

impl Store {
    pub(super) fn require(&mut self, ty: Ty, wanted: Classes) -> Unified {
        self.spend(1)?;
        if self.node(ty).classes.has(wanted) {
            return Ok(());
        }
        let ty = self.normalise(ty)?;
        let (shape, held) = (self.nodes[ty].shape, self.nodes[ty].classes);
        if shape == Shape::Dotable && wanted.has(Classes::COMPLETE) {
            let result = self.complete(ty).ok_or(Clash::Lacks(Classes::COMPLETE, ty))?;
            return deeper(|| self.require(result, wanted));
        }
        let strongest_first = [Classes::YIELDABLE, Classes::ORD, Classes::EQ, Classes::SET];
        let lacks = |class| wanted.has(class) && !held.has(class) && !admits(shape, class);
        if let Some(class) = strongest_first.into_iter().find(|&class| lacks(class)) {
            return Err(Clash::Lacks(class, ty));
        }
        let parts = self.parts(ty);
        let inherited = match shape {
            Shape::Data(datatype) if wanted.has(Classes::EQ) => {
                self.compared.push((datatype, self.site.span));
                Classes::NONE
            }
            Shape::Tuple => Classes::ORD,
            Shape::Set | Shape::Sequence | Shape::Map | Shape::Dot => Classes::EQ,
            _ => Classes::NONE,
        };
        for &part in &parts {
            deeper(|| self.require(part, wanted.within(inherited.and(Classes::UNDECIDED))))?;
        }
        // Whether a dot is complete is plain only when every part before the last is.
        if let (Shape::Dot, Some((&last, front))) = (shape, parts.split_last())
            && wanted.has(Classes::COMPLETE)
            && front.iter().all(|&part| self.is_field(part))
        {
            self.require(last, Classes::COMPLETE)?;
        }
        self.nodes[ty].classes = held.and(wanted);
        Ok(())
    }
}

/// Whether a type of this shape can meet the constraint, given suitable parts.
fn admits(shape: Shape, class: Classes) -> bool {
    match shape {
        Shape::Var => true,
        Shape::Rigid(_) | Shape::Function => false,
        Shape::Proc => class == Classes::SET,
        Shape::Event | Shape::Data(_) => class != Classes::ORD,
        Shape::Bool | Shape::Dot | Shape::Dotable => Classes::EQ.has(class),
        Shape::Int | Shape::Char | Shape::Set | Shape::Sequence | Shape::Map | Shape::Tuple => {
            class != Classes::YIELDABLE
        }
    }
}
