//! Modules, and instances as fresh copies of their bodies.

use super::declare::Binding;
use super::scope::{Meaning, Scope, ScopeId};
use super::{Place, Resolver};
use crate::index::index_type;
use crate::stack::deeper;
use crate::syntax::decl::{Decl, Name};
use crate::syntax::tree::{ExprId, PatternId};
use crate::syntax::{Diagnostic, Span};
use crate::types::errors::count;

/// How deeply modules and instances may nest.
const MAX_DEPTH: usize = 100;
/// How many declarations, expressions and patterns may be copied in all.
const MAX_COPIED: usize = 5_000_000;
/// A declaration takes several times the memory of an expression.
pub(super) const DECLARATION_SIZE: usize = 4;
/// This much of a name or a string counts as one expression.
const BYTES_PER_NODE: usize = 32;

index_type!(ModuleId);

#[derive(Clone, Copy)]
pub(super) struct Text<'s> {
    pub(super) name: &'s Name,
    pub(super) span: Span,
    pub(super) parameters: &'s [PatternId],
    pub(super) private: &'s [Decl],
    pub(super) exported: &'s [Decl],
    pub(super) place: Place,
}

#[derive(Clone, Copy)]
pub(super) struct Instance<'s> {
    pub(super) name: &'s Name,
    pub(super) module: &'s Name,
    pub(super) arguments: &'s [ExprId],
    pub(super) place: Place,
}

#[derive(Clone, Copy)]
pub(super) enum Module<'s> {
    /// A `module`, with the scope of its body if it has no parameters.
    Declared(Text<'s>, Option<ScopeId>),
    Waiting(Instance<'s>),
    Expanding(&'s Name),
    /// An instance, with its scope unless it is in error.
    Expanded(Option<ScopeId>),
}

impl Module<'_> {
    pub(super) fn is_instance(&self) -> bool {
        !matches!(self, Self::Declared(..))
    }
}

pub(super) fn too_large(span: Span) -> Diagnostic {
    Diagnostic::at(span, "the script is too large once this is expanded").with_help(format!(
        "instances, and declarations of several names at once, may copy at most {MAX_COPIED} expressions in all"
    ))
}

impl<'s> Resolver<'s, '_> {
    pub(super) fn declare_module(&mut self, text: Text<'s>) {
        let is_plain = text.parameters.is_empty();
        // The original of a parameterised module is checked, so its copies need not be.
        let is_needed = is_plain || self.scopes[text.place.scope].instance.is_none();
        let body = is_needed.then(|| self.declare_body(text, None)).flatten();
        let module = self.modules.push(Module::Declared(text, body.filter(|_| is_plain)));
        self.bind(text.name, Meaning::Module(module), text.place);
    }

    pub(super) fn declare_instance(&mut self, instance: Instance<'s>) {
        let module = self.modules.push(Module::Waiting(instance));
        self.bind(instance.name, Meaning::Module(module), instance.place);
    }

    /// Expands every instance, including those that expanding brings to light.
    pub(super) fn expand_instances(&mut self) {
        let mut next = 0;
        while next < self.modules.len() && self.overflow.is_none() {
            self.expand(ModuleId::from(next));
            next += 1;
        }
    }

    /// The scope that `module::` leads to from the scope `from`.
    pub(super) fn enter(&mut self, module: ModuleId, span: Span, from: ScopeId) -> Option<ScopeId> {
        self.expand(module);
        match self.modules[module] {
            Module::Declared(text, body) => {
                // Inside a copy of a module, the module's name means that copy.
                let own = self.enclosing(from).find(|&scope| self.is_copy_of(scope, text));
                if own.is_none() && !text.parameters.is_empty() {
                    let name = &text.name.text;
                    self.errors.add(
                        Diagnostic::at(span, format!("module `{name}` has parameters"))
                            .with_help(format!("use it through `instance I = {name}(...)`")),
                    );
                }
                own.or(body)
            }
            Module::Expanding(name) => {
                self.error(span, format!("instance `{}` is defined through itself", name.text));
                None
            }
            Module::Expanded(scope) => scope,
            Module::Waiting(_) => None,
        }
    }

    /// Counts copied syntax against the limit, blaming the declaration at `span` for passing it.
    pub(super) fn count_copy(&mut self, size: usize, span: Span) {
        self.copied += size;
        if self.copied > MAX_COPIED {
            self.overflow.get_or_insert(span);
        }
    }

    /// Counts a node that holds `text`, if the current place is a copy.
    pub(super) fn count_node(&mut self, text: &str) {
        if let Some(span) = self.repeater.or(self.scopes[self.place.scope].instance) {
            self.count_copy(1 + text.len() / BYTES_PER_NODE, span);
        }
    }

    /// The full name of something that `scope` declares.
    pub(super) fn qualify(&mut self, scope: ScopeId, name: &str, span: Span) -> String {
        let scope = &self.scopes[scope];
        if scope.parent.is_none() || self.overflow.is_some() {
            return name.to_owned();
        }
        let (qualified, blamed) = (scope.qualify(name), scope.instance.unwrap_or(span));
        self.count_copy(qualified.len() / BYTES_PER_NODE, blamed);
        qualified
    }

    fn is_copy_of(&self, scope: ScopeId, text: Text) -> bool {
        self.scopes[scope].module.is_some_and(|name| std::ptr::eq(name, text.name))
    }

    fn creators(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].creator)
    }

    fn expand(&mut self, module: ModuleId) {
        if let Module::Waiting(instance) = self.modules[module] {
            self.modules[module] = Module::Expanding(instance.name);
            self.modules[module] = Module::Expanded(deeper(|| self.copy(instance)));
        }
    }

    fn copy(&mut self, instance: Instance<'s>) -> Option<ScopeId> {
        let Name { text: path, span } = instance.module;
        let declared = match self.follow(instance.module, instance.place.scope)? {
            Meaning::Module(module) => Some(self.modules[module]),
            Meaning::Value(_) => None,
        };
        let Some(Module::Declared(text, _)) = declared else {
            self.error(*span, format!("`{path}` is not declared with `module`"));
            return None;
        };
        let (wanted, given) = (text.parameters.len(), instance.arguments.len());
        let message = if wanted != given {
            format!("module `{path}` takes {}, but is given {given}", count(wanted, "argument"))
        } else if self.creators(instance.place.scope).any(|scope| self.is_copy_of(scope, text)) {
            format!("module `{path}` contains an instance of itself")
        } else {
            return self.declare_body(text, Some(instance));
        };
        let error = Diagnostic::at(*span, message);
        self.errors.add(error.with_related(text.name.span, "the module is declared here"));
        None
    }

    fn declare_body(&mut self, text: Text<'s>, instance: Option<Instance<'s>>) -> Option<ScopeId> {
        let (name, creator) = match instance {
            Some(instance) => (instance.name, instance.place.scope),
            None => (text.name, text.place.scope),
        };
        if self.creators(creator).count() > MAX_DEPTH {
            self.error(name.span, format!("modules nest more than {MAX_DEPTH} deep"));
            return None;
        }
        let prefix = self.qualify(creator, &name.text, name.span) + "::";
        let outer = &self.scopes[creator];
        let scope = Scope {
            parent: Some(text.place.scope),
            creator: Some(creator),
            module: Some(text.name),
            extent: Some(text.span),
            instance: instance.map(|_| name.span).or(outer.instance),
            is_template: outer.is_template || (instance.is_none() && !text.parameters.is_empty()),
            prefix,
            names: Default::default(),
        };
        if let Some(span) = scope.instance {
            self.count_copy(DECLARATION_SIZE * (1 + text.parameters.len()), span);
        }
        let scope = self.scopes.push(scope);
        let place = Place { scope, exported: false, ..text.place };
        for (position, &pattern) in text.parameters.iter().enumerate() {
            let value = instance.map(|instance| (instance.arguments[position], instance.place));
            self.agenda.bindings.push(Binding { pattern, place, value, is_parameter: true });
        }
        self.declare_all(text.private, place);
        self.declare_all(text.exported, Place { exported: true, ..place });
        Some(scope)
    }
}
