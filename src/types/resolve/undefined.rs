//! Says of each name that is not defined what was probably meant, going by where it stands.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Resolver;
use super::scope::{MAX_SUGGESTIONS, Meaning};
use crate::syntax::decl::{Decl, DeclKind, Name};
use crate::syntax::phrase::is_balanced;
use crate::syntax::tree::{Collection, Expr, ExprId, Field, Items, Node, Pattern};
use crate::syntax::{Diagnostic, Script, Span};
use crate::types::errors::MAX_ERRORS;
use crate::types::program::Reference;
use crate::types::{nearest, prelude};

/// A use of a name that is not in scope, with what the scope there suggests.
pub(super) struct Undefined {
    name: Name,
    /// Advice that holds wherever the name stands.
    certain: Option<Diagnostic>,
    near: Option<String>,
    /// The nearest of the names that can begin an event.
    near_event: Option<String>,
}

fn undefined(name: &Name) -> Diagnostic {
    Diagnostic::at(name.span, format!("`{}` is not defined", name.text))
}

fn respelled(name: &Name, near: &str) -> Diagnostic {
    undefined(name).with_help(format!("did you mean `{near}`?")).with_mend(name.span, near)
}

impl Resolver<'_, '_> {
    pub(super) fn note_undefined(&mut self, name: &Name) {
        if self.undefined.len() >= MAX_ERRORS || self.undefined.contains_key(&name.span) {
            return;
        }
        let text = &*name.text;
        let import = |keyword| {
            let line = format!("{keyword} {text}");
            declare(
                self.script,
                undefined(name).with_help(format!("declare it with `{line}`")),
                &line,
            )
        };
        let suggests = self.undefined.len() < MAX_SUGGESTIONS;
        let certain = if prelude::find(prelude::TRANSPARENT, text).is_some() {
            Some(import("transparent"))
        } else if prelude::find(prelude::EXTERNAL, text).is_some() {
            Some(import("external"))
        } else if prelude::find(prelude::TIMED, text).is_some() {
            Some(undefined(name).with_help("it is built in only inside a `Timed` section"))
        } else {
            suggests.then(|| self.exported_elsewhere(text)).flatten().map(|it| respelled(name, &it))
        };
        let names = Vec::from_iter(suggests.then(|| self.visible()).into_iter().flatten());
        let begins_event = |name: &&str| match self.find(name) {
            Some(Meaning::Value(Reference::Head(head))) => {
                self.program.heads[head].datatype.is_none()
            }
            meaning => matches!(meaning, Some(Meaning::Value(Reference::Var(_)))),
        };
        let near = nearest(text, names.iter().copied()).map(String::from);
        let near_event = nearest(text, names.into_iter().filter(begins_event)).map(String::from);
        self.undefined
            .insert(name.span, Undefined { name: name.clone(), certain, near, near_event });
    }

    /// Once a declaration is proposed for a name, its other uses are not reported.
    pub(super) fn report_undefined(&mut self) {
        let uses = std::mem::take(&mut self.undefined);
        if uses.is_empty() {
            return;
        }
        let script = self.script;
        let events = events(script);
        let is_unknown = |name: &Name| {
            uses.get(&name.span).is_some_and(|it| it.certain.is_none() && it.near_event.is_none())
        };
        let mut declared = FxHashSet::default();
        for (owner, values) in enumerations(script) {
            let is_new = |name: &&Name| is_unknown(name) && !declared.contains(&name.text);
            let is_slip = |name: &&Name| uses.get(&name.span).is_some_and(|it| it.near.is_some());
            if values.iter().all(is_new) && !values.iter().all(is_slip) {
                self.errors.add(self.enumeration(owner, &values));
                declared.extend(values.iter().map(|name| name.text.clone()));
            }
        }
        for Undefined { name, .. } in uses.values().filter(|it| is_unknown(&it.name)) {
            if let Some(&has_fields) = events.get(&name.span)
                && declared.insert(name.text.clone())
            {
                self.errors.add(channel(script, name, has_fields));
            }
        }
        for Undefined { name, certain, near, near_event } in uses.into_values() {
            if !declared.contains(&name.text) {
                let near = if events.contains_key(&name.span) { near_event } else { near };
                let error = certain
                    .or_else(|| out_of_reach(script, &name))
                    .or_else(|| near.map(|near| respelled(&name, &near)));
                self.errors.add(error.unwrap_or_else(|| undefined(&name)));
            }
        }
    }

    fn enumeration(&self, owner: &Name, values: &[&Name]) -> Diagnostic {
        let mut seen = FxHashSet::default();
        let names = Vec::from_iter(values.iter().map(|it| &*it.text).filter(|&it| seen.insert(it)));
        let mut title =
            owner.text[..1].to_ascii_uppercase() + owner.text[1..].trim_end_matches('\'');
        title += "Value";
        while self.find(&title).is_some() || seen.contains(title.as_str()) {
            title.push('\'');
        }
        let error = undefined(values[0])
            .with_help("a set does not declare its elements; a `datatype` does");
        declare(self.script, error, &format!("datatype {title} = {}", names.join(" | ")))
    }
}

fn channel(script: &Script, name: &Name, has_fields: bool) -> Diagnostic {
    let (error, line) = (undefined(name), format!("channel {}", name.text));
    if has_fields {
        error.with_help(format!(
            "declare it as a channel, with a set for each field, as in `{line} : {{0..3}}`"
        ))
    } else {
        declare(script, error.with_help(format!("every event is declared, as in `{line}`")), &line)
    }
}

/// Mends an error with `line`, above the declaration that holds it and above that one's comment.
fn declare(script: &Script, error: Diagnostic, line: &str) -> Diagnostic {
    let holds = |decl: &&Decl| error.span.is_some_and(|span| decl.span.contains(span));
    let Some(&Decl { span, .. }) = script.declarations.iter().find(holds) else { return error };
    let sources = &script.sources;
    let starts_line = sources.text(sources.lines(span).before().gap_to(span)).trim().is_empty();
    let comment = sources.comment_lines_above(span);
    // A line that starts with `--` may be the end of a block comment.
    let is_plain = starts_line && !sources.text(comment).contains("-}");
    error.with_mend(if is_plain { comment.before() } else { span.before() }, format!("{line}\n"))
}

/// The names that begin the events of prefixes, and whether fields follow each.
fn events(script: &Script) -> FxHashMap<Span, bool> {
    let exprs = &script.tree.exprs;
    let event = |node: &Node<Expr<_>>| {
        let Expr::Prefix { event, fields, .. } = &node.kind else { return None };
        Some(match &exprs[*event].kind {
            Expr::Dot(parts) => (exprs[*parts.first()?].span, true),
            _ => (exprs[*event].span, !fields.is_empty()),
        })
    };
    exprs.values().iter().filter_map(event).collect()
}

/// The sets of plain names that stand as types, each with the name that it is declared for.
fn enumerations(script: &Script) -> Vec<(&Name, Vec<&Name>)> {
    let exprs = &script.tree.exprs;
    let names = |set: ExprId| match &exprs[set].kind {
        Expr::Collection(Collection::Set, Items::Listed(items), none) if none.is_empty() => {
            let name = |&item: &ExprId| match &exprs[item].kind {
                Expr::Name(name) => Some(name),
                _ => None,
            };
            items.iter().map(name).collect::<Option<Vec<_>>>().filter(|names| !names.is_empty())
        }
        _ => None,
    };
    let mut sets: Vec<(&Name, ExprId)> = Vec::new();
    let mut named = FxHashMap::default();
    for decl in &script.declarations {
        match &decl.kind {
            DeclKind::Channel { names, fields } => {
                sets.extend(fields.iter().filter_map(|&field| Some((names.first()?, field))));
            }
            DeclKind::Datatype { variants, .. } => sets.extend(
                variants
                    .iter()
                    .flat_map(|it| it.fields.iter().map(|&field| (&it.constructor, field))),
            ),
            DeclKind::Nametype { name, value } => sets.push((name, *value)),
            DeclKind::Binding { pattern, value } => {
                if let Pattern::Name(name) = &script.tree.patterns[*pattern].kind {
                    named.insert(&name.text, (name, *value));
                }
            }
            _ => {}
        }
    }
    // A constant is a type only if it is used as one. Otherwise it may as well be an alphabet.
    let through_constant = |(owner, set): (_, ExprId)| match &exprs[set].kind {
        Expr::Name(name) => named.get(&name.text).copied().unwrap_or((owner, set)),
        _ => (owner, set),
    };
    sets.into_iter()
        .map(through_constant)
        .filter_map(|(owner, set)| Some((owner, names(set)?)))
        .collect()
}

/// The error for a name that an input binds in an earlier operand of the same operator.
fn out_of_reach(script: &Script, name: &Name) -> Option<Diagnostic> {
    let Script { tree, sources, .. } = script;
    let is_across = |node: &&Node<Expr<_>>| match node.kind {
        Expr::Compose(_, _, right) => tree.exprs[right].span.contains(name.span),
        _ => false,
    };
    let operators = Vec::from_iter(tree.exprs.values().iter().filter(is_across).map(|it| it.span));
    // A node comes after its parts, so the outermost operator is the last.
    let widest = *operators.last()?;
    let input = |node: &Node<Expr<_>>| {
        let Expr::Prefix { fields, then, .. } = &node.kind else { return None };
        (widest.contains(node.span) && node.span.end <= name.span.start).then_some(())?;
        let bound = fields.iter().find_map(|field| match *field {
            Field::Input(pattern, _) | Field::Choose(pattern, _) => {
                tree.names_in(pattern).iter().find(|it| it.text == name.text).map(|it| it.span)
            }
            Field::Output(_) => None,
        });
        Some((bound?, tree.exprs[*then].span))
    };
    let (bound, then) = tree.exprs.values().iter().filter_map(input).max()?;
    let error = undefined(name)
        .with_related(bound, "this input binds it, but only for what follows its own `->`")
        .with_help(
            "`->` binds more tightly than `;` and `[]`, so bracket all that follows the input",
        );
    let rest = then.to(*operators.iter().find(|operator| operator.contains(bound))?);
    let text = sources.text(rest);
    Some(if is_balanced(text) { error.with_mend(rest, format!("({text})")) } else { error })
}
