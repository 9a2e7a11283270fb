//! Checks a script with one of its sets replaced by a datatype whose values it cannot name. If the
//! types still fit, then it has no constant of that set, and does no arithmetic on it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::errors::Errors;
use super::program::{Program, Reference};
use super::resolve::{self, Item};
use super::{Expected, infer, order};
use crate::syntax::decl::{Decl, DeclKind, Name, Variant};
use crate::syntax::tree::{Expr, ExprId, Pattern};
use crate::syntax::{Diagnostic, Script};

fn declared<'s>(script: &'s Script, decl: &'s Decl) -> Option<&'s Name> {
    match &decl.kind {
        DeclKind::Binding { pattern, .. } => match &script.tree.patterns[*pattern].kind {
            Pattern::Name(name) => Some(name),
            _ => None,
        },
        DeclKind::Nametype { name, .. }
        | DeclKind::Datatype { name, .. }
        | DeclKind::Subtype { name, .. } => Some(name),
        _ => None,
    }
}

/// Whether the name is that of a top-level constant or type.
pub(crate) fn defines_set(script: &Script, set: &str) -> bool {
    script
        .declarations
        .iter()
        .any(|decl| declared(script, decl).is_some_and(|name| *name.text == *set))
}

/// The program of one process, in which `set` has just these `values`. Only what that process can
/// use is checked, and nothing else may be run.
pub(crate) fn check_opaque(
    script: &Script,
    overrides: &[(String, ExprId)],
    process: ExprId,
    (set, values): (&str, &[String]),
) -> Result<Program, Vec<Diagnostic>> {
    let mut opaque = Script { declarations: Vec::new(), ..script.clone() };
    for mut decl in script.declarations.iter().cloned() {
        if let Some(name) = declared(script, &decl).filter(|name| *name.text == *set).cloned() {
            let named = |text: &str| Name { text: text.into(), span: name.span };
            let variants =
                values.iter().map(|it| Variant { constructor: named(it), fields: Vec::new() });
            let kind = DeclKind::Datatype { name: name.clone(), variants: variants.collect() };
            opaque.declarations.push(Decl { kind, span: decl.span });
            // Its old constructors stay, under a type of their own, so that to use one is a clash.
            let DeclKind::Datatype { name, .. } = &mut decl.kind else { continue };
            *name = named(&format!("{set} as written"));
        }
        match &mut decl.kind {
            DeclKind::Assert(_) | DeclKind::Print(_) => continue,
            DeclKind::Annotation { names, .. } => names.retain(|name| *name.text != *set),
            _ => {}
        }
        opaque.declarations.push(decl);
    }
    let overrides = Vec::from_iter(overrides.iter().filter(|it| it.0 != set).cloned());
    let (queries, mut errors) = ([(process, Expected::Process)], Errors::default());
    let Some((mut program, notes)) = resolve::resolve(&opaque, &overrides, &queries, &mut errors)
    else {
        return Err(errors.into_sorted());
    };
    program.assertions.clear();
    program.prints.clear();
    program.opaque =
        program.defs.iter().find(|(_, def)| !def.local && def.name == set).map(|it| it.0);

    let span = program.tree.exprs[program.queries[0]].span;
    let is_inside = |it: crate::syntax::Span| {
        it.file == span.file && it.start >= span.start && it.end <= span.end
    };
    let named = program.tree.exprs.values().iter().filter(|node| is_inside(node.span));
    let named = named.filter_map(|node| match node.kind {
        Expr::Name(Reference::Def(def)) => Some(def),
        _ => None,
    });
    let roots = named.chain(notes.delays.iter().copied()).map(Item::Def);
    let mut pending = Vec::from_iter(roots.chain(program.heads.ids().map(Item::Head)));
    let (mut uses, mut used) = (FxHashMap::<Item, Vec<Item>>::default(), FxHashSet::default());
    notes.uses.iter().for_each(|&(user, item)| uses.entry(user).or_default().push(item));
    while let Some(item) = pending.pop() {
        used.insert(item);
        pending.extend(uses.remove(&item).unwrap_or_default());
    }
    let mut groups = order::argument_lists(&program, &notes, &mut errors);
    groups.retain(|group| group.iter().any(|item| used.contains(item)));
    for def in infer::infer(&program, &notes, &groups, &mut errors).processes {
        program.defs[def].is_process = true;
    }
    if errors.is_empty() { Ok(program) } else { Err(errors.into_sorted()) }
}
