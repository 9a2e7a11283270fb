//! Types as a graph in which variables are bound in place.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::class::Classes;
use crate::index::{Table, index_type};
use crate::stack::deeper;
use crate::syntax::Span;
use crate::types::program::DefId;

index_type!(Ty);
index_type!(RigidId);

pub(super) type Types = SmallVec<[Ty; 4]>;

/// The steps that any script may take, and the further steps for each of its nodes.
const BASE_STEPS: usize = 8_000_000;
const STEPS_PER_NODE: usize = 200;
/// Making a type counts as this many steps, which bounds memory as well as time.
const STEPS_PER_TYPE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Var,
    /// A variable of an annotation, while the annotated definition is checked.
    Rigid(RigidId),
    Int,
    Bool,
    Char,
    Proc,
    Event,
    Data(DefId),
    Set,
    Sequence,
    Map,
    Tuple,
    /// The parameters, then the result.
    Function,
    /// Values joined by dots. With no parts, it is the empty list of fields.
    Dot,
    /// The fields that a value still needs, then what it is once it has them.
    Dotable,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) shape: Shape,
    /// What is asked of a variable, granted to a rigid one, or already checked of any other type.
    pub(super) classes: Classes,
    /// Whether a variable stands for a list of fields that may be empty: the `a` of `a=>*b`.
    pub(super) optional: bool,
    /// Whether it is known to hold no variable.
    pub(super) closed: bool,
    /// Whether it is known that normalising can never change it.
    pub(super) normal: bool,
    /// The text that gave rise to it.
    pub(super) origin: Span,
    link: Ty,
    parts: (u32, u32),
    /// The last traversal to reach it, and the copy that this made.
    visit: u32,
    copy: Ty,
}

impl Node {
    /// Whether its shape is all there is to it.
    pub(super) fn is_constant(&self) -> bool {
        self.shape != Shape::Var && self.parts.0 == self.parts.1
    }
}

/// Why two types cannot be made equal.
#[derive(Clone, Copy)]
pub(super) enum Clash {
    Differ {
        expected: Ty,
        found: Ty,
    },
    /// The part of a dot at `position` does not fit the field that it fills.
    Field {
        expected: Ty,
        found: Ty,
        position: usize,
    },
    Lacks(Classes, Ty),
    Infinite,
    OutOfSteps,
}

pub(super) type Unified<T = ()> = Result<T, Clash>;

/// An equation between dotted types that cannot be solved until more is known.
#[derive(Clone, Copy)]
pub(super) struct Equation {
    pub(super) expected: Ty,
    pub(super) found: Ty,
    pub(super) site: Site,
}

/// The text being checked.
#[derive(Clone, Copy, Default)]
pub(super) struct Site {
    pub(super) span: Span,
    /// How many definitions an equation was carried out of to get here.
    pub(super) carried: u8,
}

/// The unbound variables of a type.
#[derive(Default)]
pub(super) struct Variables {
    /// The dots that were passed on the way.
    pub(super) dots: Vec<Ty>,
    pub(super) found: Types,
    /// Whether any of them is inside a dotted type.
    pub(super) dotted: bool,
}

#[derive(Default)]
pub(super) struct Store {
    pub(super) nodes: Table<Ty, Node>,
    parts: Vec<Ty>,
    pub(super) rigid_names: Table<RigidId, String>,
    /// The datatypes whose constructors have no fields.
    pub(super) enumerations: FxHashSet<DefId>,
    /// The first field of each variable that stands for fields, where that is known.
    pub(super) first_fields: FxHashMap<Ty, Ty>,
    pub(super) site: Site,
    pub(super) postponed: Vec<Equation>,
    /// The datatypes that were assumed to have equality, and where.
    pub(super) compared: Vec<(DefId, Span)>,
    /// Pairs that took long to unify, so that shared parts are unified once.
    pub(super) unified: FxHashSet<(Ty, Ty)>,
    pub(super) bindings: usize,
    pub(super) steps: usize,
    max_steps: usize,
    visit: u32,
}

impl Store {
    pub(super) fn new(program_size: usize, enumerations: FxHashSet<DefId>) -> Self {
        Self {
            max_steps: BASE_STEPS + STEPS_PER_NODE * program_size,
            enumerations,
            first_fields: FxHashMap::default(),
            ..Self::default()
        }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Unified {
        self.steps += steps;
        if self.steps > self.max_steps { Err(Clash::OutOfSteps) } else { Ok(()) }
    }

    pub(super) fn make(&mut self, shape: Shape, parts: &[Ty], origin: Span) -> Ty {
        self.steps += STEPS_PER_TYPE + parts.len();
        let start = self.parts.len() as u32;
        self.parts.extend_from_slice(parts);
        self.nodes.push(Node {
            shape,
            classes: Classes::NONE,
            optional: false,
            closed: shape != Shape::Var && parts.iter().all(|&part| self.nodes[part].closed),
            normal: !matches!(shape, Shape::Dot | Shape::Dotable),
            origin,
            link: Ty::from(self.nodes.len()),
            parts: (start, self.parts.len() as u32),
            visit: 0,
            copy: Ty::default(),
        })
    }

    pub(super) fn var(&mut self, classes: Classes) -> Ty {
        let var = self.make(Shape::Var, &[], self.site.span);
        self.nodes[var].classes = classes;
        var
    }

    pub(super) fn optional_fields(&mut self) -> Ty {
        let fields = self.var(Classes::NONE);
        self.nodes[fields].optional = true;
        fields
    }

    /// `a=>*result`, for a fresh `a`.
    pub(super) fn extendable(&mut self, result: Ty, origin: Span) -> Ty {
        let fields = self.optional_fields();
        self.make(Shape::Dotable, &[fields, result], origin)
    }

    /// The type that `ty` has been made equal to.
    pub(super) fn find(&mut self, mut ty: Ty) -> Ty {
        while self.nodes[ty].link != ty {
            let parent = self.nodes[ty].link;
            self.nodes[ty].link = self.nodes[parent].link;
            ty = self.nodes[ty].link;
        }
        ty
    }

    pub(super) fn link(&mut self, from: Ty, to: Ty) {
        self.nodes[from].link = to;
    }

    pub(super) fn node(&mut self, ty: Ty) -> &mut Node {
        let ty = self.find(ty);
        &mut self.nodes[ty]
    }

    pub(super) fn shape(&mut self, ty: Ty) -> Shape {
        self.node(ty).shape
    }

    pub(super) fn parts(&mut self, ty: Ty) -> Types {
        let (start, end) = self.node(ty).parts;
        Types::from_slice(&self.parts[start as usize..end as usize])
    }

    /// The only part of a set or a sequence, or the last part of any other type that has some.
    pub(super) fn last_part(&mut self, ty: Ty) -> Ty {
        let (_, end) = self.node(ty).parts;
        self.parts[end as usize - 1]
    }

    pub(super) fn variables(&mut self, ty: Ty) -> Unified<Variables> {
        let mut variables = Variables::default();
        self.visit += 1;
        self.collect(ty, &mut variables)?;
        Ok(variables)
    }

    /// Gives whether `ty` is closed, and remembers it if so.
    fn collect(&mut self, ty: Ty, variables: &mut Variables) -> Unified<bool> {
        let ty = self.find(ty);
        let Node { shape, closed, visit, .. } = self.nodes[ty];
        self.spend(1)?;
        if closed || visit == self.visit {
            return Ok(closed);
        }
        self.nodes[ty].visit = self.visit;
        if shape == Shape::Var {
            variables.found.push(ty);
            return Ok(false);
        }
        let mut closed = true;
        for part in self.parts(ty) {
            closed &= deeper(|| self.collect(part, variables))?;
        }
        variables.dotted |= !closed && matches!(shape, Shape::Dot | Shape::Dotable);
        variables.dots.extend((shape == Shape::Dot).then_some(ty));
        self.nodes[ty].closed = closed;
        Ok(closed)
    }

    /// Makes [`Self::instantiate`] forget the copies that it has made.
    pub(super) fn start_copying(&mut self) {
        self.visit += 1;
    }

    /// A copy of `ty` with fresh variables, which it shares with the other copies since
    /// [`Self::start_copying`].
    pub(super) fn instantiate(&mut self, ty: Ty) -> Unified<Ty> {
        let ty = self.find(ty);
        let Node { shape, classes, optional, closed, origin, visit, copy, .. } = self.nodes[ty];
        if closed {
            return Ok(ty);
        }
        if visit == self.visit {
            return Ok(copy);
        }
        self.spend(1)?;
        let mut parts = self.parts(ty);
        for part in &mut parts {
            *part = deeper(|| self.instantiate(*part))?;
        }
        let copy = self.make(shape, &parts, origin);
        (self.nodes[copy].classes, self.nodes[copy].optional) = (classes, optional);
        (self.nodes[ty].visit, self.nodes[ty].copy) = (self.visit, copy);
        Ok(copy)
    }
}
