//! Variables that bind where their author probably meant them to match.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::infer::Typing;
use super::program::{Clause, DefKind, HeadId, PatternName, Program, Reference, VarId};
use super::resolve::Rebinding;
use super::suggest::is_near;
use crate::index::Index;
use crate::stack::deeper;
use crate::syntax::tree::{Expr, Field, Pattern, PatternId};
use crate::syntax::{Diagnostic, Span};

/// Doubts past this many are dropped.
const MAX_DOUBTS: usize = 100;
/// A clause is compared with this many before it, so that a long table takes linear time.
const LOOK_BACK: usize = 64;
/// How many names are compared with constructors, for each pattern of the script.
const COMPARISONS_PER_PATTERN: usize = 200;

#[derive(Clone, Debug)]
pub(crate) struct Doubt {
    pub(crate) kind: DoubtKind,
    pub(crate) diagnostic: Diagnostic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DoubtKind {
    Shadowed,
    CatchAll,
}

/// The doubts about a well-typed program, in source order and one for each place.
pub(super) fn find(program: &Program, rebindings: &[Rebinding], typing: &mut Typing) -> Vec<Doubt> {
    let mut used = FixedBitSet::with_capacity(program.vars.len());
    for node in program.tree.exprs.values() {
        if let Expr::Name(Reference::Var(var)) = node.kind {
            used.insert(var.index());
        }
    }
    for def in program.defs.values() {
        if let DefKind::Part { var, .. } = def.kind {
            used.insert(var.index());
        }
    }
    let finder = Finder { program, used };
    let catch_alls = finder.near_constructors(typing).into_iter().chain(finder.covering_clauses());
    let mut doubts = Vec::from_iter(
        (finder.shadowing(rebindings).into_iter().map(|it| (DoubtKind::Shadowed, it)))
            .chain(catch_alls.map(|it| (DoubtKind::CatchAll, it)))
            .map(|(kind, diagnostic)| Doubt { kind, diagnostic }),
    );
    doubts.sort_by_key(|doubt| doubt.diagnostic.span);
    // Every instance of a module repeats the doubts of its body.
    doubts.dedup_by_key(|doubt| doubt.diagnostic.span);
    doubts.truncate(MAX_DOUBTS);
    doubts
}

struct Finder<'p> {
    program: &'p Program,
    used: FixedBitSet,
}

impl Finder<'_> {
    fn shadowing(&self, rebindings: &[Rebinding]) -> Vec<Diagnostic> {
        let mut suspects = Vec::from_iter(
            rebindings.iter().filter(|it| !self.used.contains(it.parameter.index())),
        );
        if suspects.is_empty() {
            return Vec::new();
        }
        suspects.sort_by_key(|it| (it.parameter, it.span));
        suspects.dedup_by_key(|it| it.parameter);
        let (parameters, inputs) = (self.parameters(), self.plain_inputs());
        let doubt = |&Rebinding { parameter, declared, span }: &Rebinding| {
            let name = &self.program.vars[parameter];
            let message =
                format!("this binds a new `{name}`, and the parameter `{name}` is never used");
            let doubt =
                Diagnostic::at(span, message).with_related(declared, "the parameter is here");
            match inputs.get(&span) {
                Some(&mark) => doubt
                    .with_help(format!("`?{name}` accepts any value; `!{name}` accepts only the parameter's"))
                    .with_mend(mark, "!"),
                None => doubt.with_help(
                    "a name in a pattern matches any value; give it another name, and compare with `==`",
                ),
            }
        };
        suspects
            .into_iter()
            .filter(|it| parameters.contains(it.parameter.index()))
            .map(doubt)
            .collect()
    }

    fn functions(&self) -> impl Iterator<Item = (&str, &[Clause])> {
        self.program.defs.values().iter().filter_map(|def| match &def.kind {
            DefKind::Function(clauses) => Some((def.name.as_str(), &clauses[..])),
            _ => None,
        })
    }

    /// The variables that the left-hand sides of clauses bind.
    fn parameters(&self) -> FixedBitSet {
        let clauses = self.functions().flat_map(|(_, clauses)| clauses);
        let mut pending = Vec::from_iter(clauses.flat_map(arguments));
        let mut parameters = FixedBitSet::with_capacity(self.program.vars.len());
        while let Some(pattern) = pending.pop() {
            match &self.program.tree.patterns[pattern].kind {
                Pattern::Name(PatternName::Bind(var)) => parameters.insert(var.index()),
                other => pending.extend(other.parts()),
            }
        }
        parameters
    }

    /// The `?` of each input that is a pattern and no more, by the span of the pattern.
    fn plain_inputs(&self) -> FxHashMap<Span, Span> {
        let Program { tree, sources, .. } = self.program;
        let fields = tree.exprs.values().iter().flat_map(|node| match &node.kind {
            Expr::Prefix { fields, .. } => &fields[..],
            _ => &[],
        });
        let marked = |field: &Field| {
            let &Field::Input(pattern, None) = field else { return None };
            let span = tree.patterns[pattern].span;
            let before = sources.contents(span.file)[..span.start as usize].trim_end();
            let start = before.strip_suffix('?')?.len() as u32;
            Some((span, Span { start, end: start + 1, ..span }))
        };
        fields.filter_map(marked).collect()
    }

    fn near_constructors(&self, typing: &mut Typing) -> Vec<Diagnostic> {
        let Program { tree, vars, defs, heads, .. } = self.program;
        let mut budget = COMPARISONS_PER_PATTERN * tree.patterns.len();
        let in_use = FxHashSet::from_iter(self.used.ones().map(|var| &*vars[VarId::from(var)]));
        let mut doubts = Vec::new();
        for node in tree.patterns.values() {
            let Pattern::Name(PatternName::Bind(var)) = node.kind else { continue };
            let Some(datatype) = typing.datatype_of(var) else { continue };
            let DefKind::Datatype(constructors) = &defs[datatype].kind else { continue };
            let Some(left) = budget.checked_sub(constructors.len()) else { break };
            budget = left;
            let fits = |&&head: &&HeadId| {
                let constructor = self.program.sources.text(heads[head].span);
                heads[head].fields.is_empty() && is_slip_for(&vars[var], constructor, &in_use)
            };
            let Some(&head) = constructors.iter().find(fits) else { continue };
            let (name, head) = (&vars[var], &heads[head]);
            let message =
                format!("`{name}` is a new variable, so it matches any `{}`", defs[datatype].name);
            let doubt = Diagnostic::at(node.span, message)
                .with_related(head.span, "the constructor is declared here")
                .with_help(format!("did you mean the constructor `{}`?", head.name));
            // Which of its names reaches this place is not known here.
            let is_in_module = head.name.contains("::");
            doubts.push(if is_in_module { doubt } else { doubt.with_mend(node.span, &head.name) });
        }
        doubts
    }

    fn covering_clauses(&self) -> Vec<Diagnostic> {
        let mut doubts = Vec::new();
        for (function, clauses) in self.functions() {
            for (position, later) in clauses.iter().enumerate() {
                let earlier = &clauses[position.saturating_sub(LOOK_BACK)..position];
                let Some(variable) = earlier.iter().find_map(|it| self.culprit(it, later)) else {
                    continue;
                };
                let span_of = |pattern| self.program.tree.patterns[pattern].span;
                let (span, mut patterns) = (span_of(variable), arguments(later).map(span_of));
                let Some(first) = patterns.next() else { continue };
                let name = self.program.sources.text(span);
                let message = format!(
                    "`{name}` matches any value, so a later clause of `{function}` is never used"
                );
                doubts.push(
                    Diagnostic::at(span, message)
                        .with_related(
                            first.to(patterns.last().unwrap_or(first)),
                            "this is never reached",
                        )
                        .with_help(
                            "the first clause that matches is taken, so put the general one last",
                        ),
                );
            }
        }
        doubts
    }

    /// The variable by which `earlier` matches all that `later` does, if it does.
    fn culprit(&self, earlier: &Clause, later: &Clause) -> Option<PatternId> {
        let mut variables = Vec::new();
        let mut pairs = arguments(earlier).zip(arguments(later));
        pairs
            .all(|(general, special)| self.covers(general, special, &mut variables))
            .then_some(())?;
        let telling = variables.iter().find(|&&(_, special)| !self.is_variable(special));
        telling.or(variables.first()).map(|&(general, _)| general)
    }

    fn is_variable(&self, pattern: PatternId) -> bool {
        let kind = &self.program.tree.patterns[pattern].kind;
        matches!(kind, Pattern::Wildcard | Pattern::Name(PatternName::Bind(_)))
    }

    /// Whether `general` is sure to match all that `special` does. Notes what each variable took.
    fn covers(
        &self,
        general: PatternId,
        special: PatternId,
        variables: &mut Vec<(PatternId, PatternId)>,
    ) -> bool {
        if self.is_variable(general) {
            variables.push((general, special));
            return true;
        }
        let kind = |pattern: PatternId| &self.program.tree.patterns[pattern].kind;
        let opens = |pattern: PatternId| {
            matches!(*kind(pattern), Pattern::Name(PatternName::Head(head))
                if !self.program.heads[head].fields.is_empty())
        };
        let (left, right) = match (kind(general), kind(special)) {
            (Pattern::Literal(left), Pattern::Literal(right)) => return left == right,
            (Pattern::Name(PatternName::Head(left)), Pattern::Name(PatternName::Head(right))) => {
                return left == right;
            }
            (Pattern::Tuple(left), Pattern::Tuple(right))
            | (Pattern::Sequence(left), Pattern::Sequence(right)) => (left, right),
            // Parts stand for the same fields only while the same ones open values of their own.
            (Pattern::Dot(left), Pattern::Dot(right))
                if left.iter().zip(right).all(|(&left, &right)| opens(left) == opens(right)) =>
            {
                (left, right)
            }
            _ => return false,
        };
        left.len() == right.len()
            && left
                .iter()
                .zip(right)
                .all(|(&left, &right)| deeper(|| self.covers(left, right, variables)))
    }
}

/// Sound scripts often name a variable after its values, as `agent` for `Agent1` or `key` for `Key`.
/// So a name that is `in_use` as a variable anywhere is a slip only if it has a constructor's capital.
fn is_slip_for(name: &str, constructor: &str, in_use: &FxHashSet<&str>) -> bool {
    let is_capitalised = |name: &str| name.starts_with(char::is_uppercase);
    let looks_constant = is_capitalised(name) && is_capitalised(constructor);
    let stem = |name| str::trim_end_matches(name, |last: char| !last.is_alphabetic());
    let is_numbered = stem(name).eq_ignore_ascii_case(stem(constructor))
        && !name.eq_ignore_ascii_case(constructor);
    (looks_constant || !in_use.contains(name)) && !is_numbered && is_near(name, constructor)
}

fn arguments(clause: &Clause) -> impl Iterator<Item = PatternId> {
    clause.argument_lists.iter().flatten().copied()
}
