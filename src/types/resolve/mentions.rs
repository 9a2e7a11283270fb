//! Fills a glossary as names are resolved. Only an editor asks for one.

use rustc_hash::FxHashMap;

use super::scope::Meaning;
use super::{Place, Resolver};
use crate::syntax::Span;
use crate::syntax::decl::Name;
use crate::types::glossary::{Glossary, Mention, Sense, Symbol, SymbolId};
use crate::types::program::Reference;

#[derive(Default)]
pub(in crate::types) struct Recorder {
    pub(in crate::types) glossary: Glossary,
    by_meaning: FxHashMap<Meaning, SymbolId>,
    by_declaration: FxHashMap<Span, SymbolId>,
}

impl From<Meaning> for Sense {
    fn from(meaning: Meaning) -> Self {
        match meaning {
            Meaning::Value(reference) => Sense::Value(reference),
            Meaning::Module(_) => Sense::Module,
        }
    }
}

impl Resolver<'_, '_> {
    pub(super) fn note_declaration(&mut self, name: &Name, meaning: Meaning, place: Place) {
        let Some(Recorder { glossary, by_meaning, by_declaration }) = &mut self.notes.recorder
        else {
            return;
        };
        let scope = &self.scopes[place.scope];
        let (is_local, sense) = (place.block.is_some(), meaning.into());
        let is_import = matches!(meaning, Meaning::Value(Reference::Builtin(_)));
        let symbol = *by_declaration.entry(name.span).or_insert_with(|| {
            glossary.symbols.push(Symbol {
                name: name.text.to_string(),
                declared: (!is_import).then_some(name.span),
                reach: if is_local { Some(self.around) } else { scope.extent },
                sense,
            })
        });
        by_meaning.insert(meaning, symbol);
        glossary.mentions.push(Mention { span: name.span, symbol, sense });
        if !is_local && (scope.parent.is_none() || place.exported && !scope.is_template) {
            glossary.public.push((scope.qualify(&name.text), symbol));
        }
    }

    /// Notes what the name at `span`, which is one segment, means.
    pub(super) fn note_mention(&mut self, span: Span, meaning: Meaning) {
        let Some(Recorder { glossary, by_meaning, .. }) = &mut self.notes.recorder else { return };
        let sense = meaning.into();
        // All else has been declared by now.
        let built_in = || {
            let name = self.script.sources.text(span).to_owned();
            glossary.symbols.push(Symbol { name, declared: None, reach: None, sense })
        };
        let symbol = *by_meaning.entry(meaning).or_insert_with(built_in);
        glossary.mentions.push(Mention { span, symbol, sense });
    }
}
