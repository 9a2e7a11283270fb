//! Declarations and type annotations, as they are written.

use std::sync::Arc;

use super::tree::{Assertion, ExprId, PatternId, Phase, Tree};
use super::{Sources, Span};

/// A script with the declarations of its included files spliced in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    pub(crate) sources: Sources,
    pub(crate) tree: Tree<Parsed>,
    pub(crate) declarations: Vec<Decl>,
}

#[derive(Clone, Debug)]
pub(crate) struct Parsed;

impl Phase for Parsed {
    type Name = Name;
    type PatternName = Name;
    /// Only bindings, functions, annotations, `transparent`, `external` and `Timed` sections of those.
    type Block = Vec<Decl>;
}

/// A name as written. Only a name that is used, not one that is declared, may be qualified.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    /// `x`, or `M::N::x` when qualified.
    pub(crate) text: Arc<str>,
    pub(crate) span: Span,
}

impl Name {
    /// The modules that qualify the name, outermost first, and then the name itself.
    pub(crate) fn segments(&self) -> impl Iterator<Item = &str> {
        self.text.split("::")
    }

    pub(crate) fn is_qualified(&self) -> bool {
        self.text.contains("::")
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Decl {
    pub(crate) kind: DeclKind,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum DeclKind {
    /// `pattern = value`. A constant is a binding whose pattern is a name.
    Binding {
        pattern: PatternId,
        value: ExprId,
    },
    /// Adjacent clauses of one name in one file. Their numbers of arguments may still differ.
    Function {
        name: Name,
        clauses: Vec<Clause>,
    },
    /// `f, g :: constraints => type`. Each name is declared in the same scope and annotated once.
    Annotation {
        names: Vec<Name>,
        scheme: TypeScheme,
    },
    /// `channel a, b : S.T`, with one field for each part of the outermost dot.
    Channel {
        names: Vec<Name>,
        fields: Vec<ExprId>,
    },
    Datatype {
        name: Name,
        variants: Vec<Variant>,
    },
    Subtype {
        name: Name,
        variants: Vec<Variant>,
    },
    Nametype {
        name: Name,
        value: ExprId,
    },
    Transparent(Vec<Name>),
    External(Vec<Name>),
    Assert(Assertion),
    Print(ExprId),
    /// Holds no `assert` or `print`, at any depth.
    Module {
        name: Name,
        parameters: Vec<PatternId>,
        private: Vec<Decl>,
        exported: Vec<Decl>,
    },
    /// `instance name = module(arguments)`
    Instance {
        name: Name,
        module: Name,
        arguments: Vec<ExprId>,
    },
    /// `Timed(delay) { declarations }`
    Timed {
        /// The word `Timed`.
        keyword: Span,
        delay: Option<ExprId>,
        declarations: Vec<Decl>,
    },
}

/// `f(p, q)(r) = body`
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    /// The left-hand side.
    pub(crate) span: Span,
    pub(crate) argument_lists: Vec<Vec<PatternId>>,
    pub(crate) body: ExprId,
}

/// `A.S.T` in a datatype or a subtype. Only a subtype's constructor may be qualified.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub(crate) constructor: Name,
    pub(crate) fields: Vec<ExprId>,
}

#[derive(Clone, Debug)]
pub(crate) struct TypeScheme {
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) body: Type,
}

/// `Eq a`
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(crate) class: Class,
    pub(crate) variable: Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Eq,
    Ord,
    Set,
    Complete,
    Yieldable,
}

#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub(crate) kind: TypeKind,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum TypeKind {
    /// A built-in type (`Int`, `Bool`, `Char`, `Event`, `Proc`), a declared one, or a variable.
    Name(Name),
    /// `{a}`
    Set(Box<Type>),
    /// `<a>`
    Sequence(Box<Type>),
    /// `(| k => v |)`
    Map(Box<Type>, Box<Type>),
    /// `(a, b)`, with two parts or more.
    Tuple(Vec<Type>),
    /// `a.b.c`, with two parts or more.
    Dot(Vec<Type>),
    /// `a => b`: gives a `b` when dotted with an `a`.
    Yields(Box<Type>, Box<Type>),
    /// `a =>* b`: gives a `b` when dotted with any number of fields.
    Extends(Box<Type>, Box<Type>),
    /// `(a, b) -> c`
    Function(Vec<Type>, Box<Type>),
}
