//! Type annotations, and the rule that each belongs to one declaration.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, peek, verify};
use nom::multi::separated_list1;
use nom::sequence::{preceded, separated_pair, terminated};
use rustc_hash::{FxHashMap, FxHashSet};

use super::combinator::{
    ParseResult, brackets, commas, expected, name, new_name, one_deeper, parenthesised, refuse,
    require, scoped, token,
};
use super::input::{Input, Scope};
use crate::syntax::decl::{
    Class, Constraint, Decl, DeclKind, Name, Parsed, Type, TypeKind, TypeScheme,
};
use crate::syntax::load::Loader;
use crate::syntax::token::Kind;
use crate::syntax::tree::Tree;
use crate::syntax::{Diagnostic, limits};

pub(super) fn annotation(input: Input<'_>) -> ParseResult<'_, DeclKind> {
    separated_pair(commas(new_name), require(Kind::HasType), (constraints, any_type))
        .map(|(names, (constraints, body))| DeclKind::Annotation {
            names,
            scheme: TypeScheme { constraints, body },
        })
        .parse(input)
}

/// Constraints show themselves by two names in a row, which no type holds.
fn constraints(input: Input<'_>) -> ParseResult<'_, Vec<Constraint>> {
    let variable = verify(token(Kind::Name), |variable| !variable.starts_line);
    let ahead = peek((opt(token(Kind::OpenParen)), token(Kind::Name), variable));
    let list = alt((parenthesised(constraint), constraint.map(|only| vec![only])));
    opt(preceded(ahead, terminated(list, require(Kind::Yields))))
        .map(Option::unwrap_or_default)
        .parse(input)
}

fn constraint(input: Input<'_>) -> ParseResult<'_, Constraint> {
    let class = match input.text() {
        "Eq" => Class::Eq,
        "Ord" => Class::Ord,
        "Set" => Class::Set,
        "Complete" => Class::Complete,
        "Yieldable" => Class::Yieldable,
        _ => return expected(input, "`Eq`, `Ord`, `Set`, `Complete` or `Yieldable`"),
    };
    new_name.map(|variable| Constraint { class, variable }).parse(input.advance())
}

/// Runs `inner` one level further into a type.
fn nested<'a>(
    input: Input<'a>,
    inner: fn(Input<'a>) -> ParseResult<'a, TypeKind>,
) -> ParseResult<'a, Type> {
    let depth = input.scope.declarations;
    let declarations = one_deeper(input, depth, limits::DECLARATION_DEPTH, "types")?;
    let (rest, kind) = scoped(input, Scope { declarations, ..input.scope }, inner)?;
    Ok((rest, Type { kind, span: input.span_to(rest) }))
}

fn any_type(input: Input<'_>) -> ParseResult<'_, Type> {
    nested(input, |input| {
        let (rest, left) = dotted(input)?;
        let build = match rest.kind() {
            Kind::Yields => TypeKind::Yields,
            Kind::Extends => TypeKind::Extends,
            Kind::Arrow => {
                let message = "the parameters of a function type need parentheses";
                let diagnostic = Diagnostic::at(input.span_to(rest), message);
                return refuse(rest, diagnostic.with_help("write `(a) -> b`"));
            }
            _ => return Ok((rest, left)),
        };
        let left = Type { kind: left, span: input.span_to(rest) };
        let (rest, right) = any_type(rest.advance())?;
        Ok((rest, build(left.into(), right.into())))
    })
}

fn dotted(input: Input<'_>) -> ParseResult<'_, TypeKind> {
    let part =
        |start| simple(start).map(|(rest, kind)| (rest, (kind, Input::span_to(start, rest))));
    separated_list1(token(Kind::Dot), part.map(|(kind, span)| Type { kind, span }))
        .map(|parts| only_or(parts, TypeKind::Dot))
        .parse(input)
}

fn only_or(parts: Vec<Type>, several: fn(Vec<Type>) -> TypeKind) -> TypeKind {
    <[Type; 1]>::try_from(parts).map_or_else(several, |[only]| only.kind)
}

fn simple(input: Input<'_>) -> ParseResult<'_, TypeKind> {
    let boxed = || any_type.map(Box::new);
    match input.kind() {
        Kind::Name => name.map(TypeKind::Name).parse(input),
        open @ Kind::OpenBrace => {
            brackets(open, boxed(), Kind::CloseBrace).map(TypeKind::Set).parse(input)
        }
        open @ Kind::Less => {
            brackets(open, boxed(), Kind::Greater).map(TypeKind::Sequence).parse(input)
        }
        open @ Kind::OpenMap => {
            let key = (|inside| nested(inside, dotted)).map(Box::new);
            brackets(open, separated_pair(key, require(Kind::Yields), boxed()), Kind::CloseMap)
                .map(|(key, value)| TypeKind::Map(key, value))
                .parse(input)
        }
        Kind::OpenParen => {
            let (rest, parts) = parenthesised(any_type).parse(input)?;
            if rest.kind() != Kind::Arrow && !parts.is_empty() {
                return Ok((rest, only_or(parts, TypeKind::Tuple)));
            }
            let (rest, result) = preceded(require(Kind::Arrow), boxed()).parse(rest)?;
            Ok((rest, TypeKind::Function(parts, result)))
        }
        _ => expected(input, "a type"),
    }
}

/// Reports the annotations in the `blocks` of one scope that do not fit one declaration each.
pub(in crate::syntax) fn check_annotations(loader: &Loader, blocks: &[&[Decl]]) {
    // After an error, the declaration of an annotated name may have been skipped.
    if loader.has_errors() {
        return;
    }
    let mut declarations = Vec::new();
    blocks.iter().for_each(|block| flatten(block, &mut declarations));
    let annotated = declarations.iter().flat_map(|&declaration| {
        match &declaration.kind {
            DeclKind::Annotation { names, .. } => &names[..],
            _ => &[],
        }
        .iter()
        .map(move |name| (name, declaration.span))
    });
    if annotated.clone().next().is_none() {
        return;
    }

    let tree = loader.tree.borrow();
    let names = declarations.iter().flat_map(|declaration| declared(&tree, &declaration.kind));
    let names: FxHashSet<_> = names.map(|name| &name.text).collect();
    let mut annotations = FxHashMap::default();
    for (Name { text, span }, annotation) in annotated {
        if let Some(first) = annotations.insert(text, annotation) {
            let twice = Diagnostic::at(*span, format!("`{text}` has two type annotations"));
            loader.report(twice.with_related(first, "the other is here"));
        } else if !names.contains(text) {
            let message = format!("`{text}` has a type annotation but no definition beside it");
            loader.report(Diagnostic::at(*span, message));
        }
    }

    for declaration in declarations {
        let DeclKind::Channel { names, .. } = &declaration.kind else { continue };
        let mut theirs = names.iter().filter_map(|name| annotations.get(&name.text));
        if let Some(&first) = theirs.next()
            && let Some(&other) = theirs.find(|&&other| other != first)
        {
            let message = "channels that are declared together must share one type annotation";
            loader.report(Diagnostic::at(other, message).with_related(first, "the other is here"));
        }
    }
}

/// A `Timed` section is no scope of its own.
fn flatten<'a>(block: &'a [Decl], flat: &mut Vec<&'a Decl>) {
    for declaration in block {
        match &declaration.kind {
            DeclKind::Timed { declarations, .. } => flatten(declarations, flat),
            _ => flat.push(declaration),
        }
    }
}

/// The names of the values that `declaration` may introduce.
pub(super) fn declared<'a>(tree: &'a Tree<Parsed>, declaration: &'a DeclKind) -> Vec<&'a Name> {
    match declaration {
        DeclKind::Binding { pattern, .. } => tree.names_in(*pattern),
        DeclKind::Function { name, .. }
        | DeclKind::Nametype { name, .. }
        | DeclKind::Subtype { name, .. } => vec![name],
        DeclKind::Datatype { name, variants } => {
            variants.iter().map(|variant| &variant.constructor).chain([name]).collect()
        }
        DeclKind::Channel { names, .. }
        | DeclKind::Transparent(names)
        | DeclKind::External(names) => names.iter().collect(),
        _ => Vec::new(),
    }
}
