//! For an editor, keeps the names that declarations with syntax errors were to introduce.

use rustc_hash::FxHashSet;

use super::annotation::declared;
use super::block::begins_declaration;
use super::input::Input;
use crate::syntax::decl::{Decl, DeclKind, Name, Variant};
use crate::syntax::token::Kind;
use crate::syntax::tree::{Expr, ExprId, Pattern};

/// The start of the line that holds `error`, if that is a declaration which an unfinished one
/// at `start` ran into. While a line is being typed, the one below it is then still read.
pub(super) fn overrun<'a>(start: Input<'a>, error: Input<'a>) -> Option<Input<'a>> {
    let mut inside = error.earlier().take_while(|at| at.index() > start.index());
    let line = inside.find(|at| at.peek().starts_line)?;
    let mut opened = line.earlier().take_while(|at| at.index() >= start.index()).map(Input::kind);
    let is_local = opened.find(|kind| matches!(kind, Kind::Let | Kind::Within)) == Some(Kind::Let);
    let is_next = !error.peek().starts_line && !line.is_indented() && begins_declaration(line);
    (is_next && !is_local).then(|| line.with_scope(start.scope))
}

/// Stand-ins, of unknown type, for the declarations that begin from `start` up to `rest`.
pub(super) fn stand_ins(start: Input<'_>, rest: Input<'_>) -> Vec<Decl> {
    let places = std::iter::successors(Some(start), |at| Some(at.advance()));
    let begins =
        |at: &Input| (at.index() == start.index() || !at.is_indented()) && begins_declaration(*at);
    let mut starts = Vec::from_iter(places.take(rest.index() - start.index()).filter(begins));
    starts.push(rest);
    let whole = |pair: &[Input]| {
        Some(Decl { kind: stand_in(pair[0], pair[1])?, span: pair[0].span_to(pair[1]) })
    };
    starts.windows(2).filter_map(whole).collect()
}

/// Adds the stand-ins for which `block` has no declaration after all.
pub(super) fn fill_in(input: Input<'_>, block: &mut Vec<Decl>, stand_ins: Vec<Decl>) {
    if stand_ins.is_empty() {
        return;
    }
    let tree = input.loader().tree.borrow();
    let names = |decl: &Decl| {
        Vec::from_iter(declared(&tree, &decl.kind).into_iter().map(|it| it.text.clone()))
    };
    let mut known = FxHashSet::from_iter(block.iter().flat_map(names));
    block.extend(
        stand_ins.into_iter().filter(|decl| names(decl).into_iter().all(|it| known.insert(it))),
    );
}

fn stand_in(start: Input<'_>, end: Input<'_>) -> Option<DeclKind> {
    let places = std::iter::successors(Some(start), |at| Some(at.advance()));
    let inside = places.take(end.index() - start.index()).skip(1);
    let name =
        |at: Input| Some(at.name()).filter(|it| at.kind() == Kind::Name && !it.is_qualified());
    let fields_if = |has_fields: bool| Vec::from_iter(has_fields.then(|| unknown(start)));
    Some(match start.kind() {
        Kind::Channel => {
            let listed =
                inside.clone().take_while(|at| matches!(at.kind(), Kind::Name | Kind::Comma));
            let fields = fields_if(inside.map(Input::kind).any(|kind| kind == Kind::Colon));
            DeclKind::Channel { names: listed.filter_map(name).collect(), fields }
        }
        Kind::Datatype => {
            let bars = inside.filter(|at| matches!(at.kind(), Kind::Define | Kind::Bar));
            let variant = |at: Input| {
                let fields = fields_if(at.advance().kind() == Kind::Dot);
                Some(Variant {
                    constructor: name(at).filter(|_| at.index() < end.index())?,
                    fields,
                })
            };
            let variants = bars.map(Input::advance).filter_map(variant).collect();
            DeclKind::Datatype { name: name(start.advance())?, variants }
        }
        Kind::Nametype | Kind::Subtype => {
            DeclKind::Nametype { name: name(start.advance())?, value: unknown(start) }
        }
        _ if matches!(start.advance().kind(), Kind::Define | Kind::OpenParen) => {
            let pattern = start.pattern((start.advance(), Pattern::Name(name(start)?))).1;
            DeclKind::Binding { pattern, value: unknown(start) }
        }
        _ => return None,
    })
}

/// A name that no script can define, so that it has every type.
fn unknown(at: Input<'_>) -> ExprId {
    at.expr((at, Expr::Name(Name { text: "".into(), span: at.span().before() }))).1
}
