//! Keeps compiled networks from one check for the next that names the same process.
//!
//! A network that is taken from here costs the work that it took to compile, and brings the events
//! that it numbered. So the check goes on just as if it had compiled it. Only to replay a
//! counterexample does it need the terms, and then it compiles the process after all.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::subject::{Source, Subject};
use crate::compile::{Compiled, Hints, Summary};
use crate::eval::Code;
use crate::limits::Halt;
use crate::outcome::Undecided;
use crate::reduce::Preserve;
use crate::syntax::tree::{Expr, ExprId, Items};
use crate::types::program::Reference;

struct Entry {
    code: Arc<Code>,
    expr: ExprId,
    hints: Hints,
    /// None if the network is the same for every model.
    preserve: Option<Preserve>,
    /// The spelling of each event, of which so many had their numbers before it was compiled.
    events: (Vec<String>, usize),
    summary: Arc<Summary>,
    work: u64,
}

/// The newest is the first.
#[derive(Default)]
pub(crate) struct Networks(Mutex<VecDeque<Arc<Entry>>>);

const MOST_ENTRIES: usize = 8;

/// Whether two expressions are sure to evaluate alike, step for step. Those with variables or
/// prefixes are not, since a term knows where it was written.
fn are_alike(code: &Code, a: ExprId, b: ExprId) -> bool {
    let (exprs, mut pending) = (&code.program.tree.exprs, vec![(a, b)]);
    while let Some((a, b)) = pending.pop() {
        let (own, others): (Vec<ExprId>, Vec<ExprId>) = match (&exprs[a].kind, &exprs[b].kind) {
            _ if [a, b].iter().any(|expr| code.program.timing.contains_key(expr)) => return false,
            (Expr::Literal(a), Expr::Literal(b)) if a == b => continue,
            (Expr::Name(a), Expr::Name(b)) if a == b && !matches!(a, Reference::Var(_)) => continue,
            (Expr::Dot(a), Expr::Dot(b)) | (Expr::Tuple(a), Expr::Tuple(b)) => {
                (a.clone(), b.clone())
            }
            (Expr::Apply(f, a), Expr::Apply(g, b)) => {
                ([&[*f], &a[..]].concat(), [&[*g], &b[..]].concat())
            }
            (Expr::Hide(p, a), Expr::Hide(q, b)) | (Expr::Project(p, a), Expr::Project(q, b)) => {
                (vec![*p, *a], vec![*q, *b])
            }
            (Expr::Binary(f, p, a), Expr::Binary(g, q, b)) if f == g => {
                (vec![*p, *a], vec![*q, *b])
            }
            (
                Expr::Collection(f, Items::Listed(a), none),
                Expr::Collection(g, Items::Listed(b), nor),
            ) if f == g && none.is_empty() && nor.is_empty() => (a.clone(), b.clone()),
            _ => return false,
        };
        if own.len() != others.len() {
            return false;
        }
        pending.extend(own.into_iter().zip(others));
    }
    true
}

impl Networks {
    /// Gives `compiled`, which must be fresh, a network that has been kept, or else runs `compile`.
    pub(super) fn fill<'p>(
        &self,
        compiled: &mut Compiled<'p>,
        process: &Subject,
        (hints, preserve): (Hints, Preserve),
        compile: impl FnOnce(&mut Compiled<'p>) -> Result<(), Undecided>,
    ) -> Result<(), Undecided> {
        let Source::Script(code, expr) = &process.source else { return compile(compiled) };
        let (events, work) = (compiled.processes.machine.events, compiled.processes.machine.work);
        let (known, start) = (events.count(), work.done());
        let fits = |entry: &&Arc<Entry>| {
            Arc::ptr_eq(&entry.code, code)
                && (entry.hints, entry.preserve.unwrap_or(preserve), entry.events.1)
                    == (hints, preserve, known)
                && are_alike(code, entry.expr, *expr)
                && events.spellings().eq(entry.events.0[..known].iter().cloned())
        };
        if let Some(entry) =
            self.0.lock().ok().and_then(|entries| entries.iter().find(fits).cloned())
        {
            entry.events.0[known..].iter().for_each(|spelling| _ = events.number(spelling));
            compiled.stand_in(entry.summary.clone());
            return work.spend(entry.work).map_err(Halt::into);
        }
        compile(compiled)?;
        let room = work.thresholds.shelf_bytes / MOST_ENTRIES;
        if work.done() - start >= work.thresholds.shelved_work
            && are_alike(code, *expr, *expr)
            && let network = crate::network::System::network(compiled)
            && 8 * network.edge_count() + 128 * network.rules.len() + 64 * events.count() <= room
            && let Some(summary) = compiled.summary()
            && let Ok(mut entries) = self.0.lock()
        {
            entries.truncate(MOST_ENTRIES - 1);
            entries.push_front(Arc::new(Entry {
                code: code.clone(),
                expr: *expr,
                hints,
                preserve: compiled.has_tried_compression().then_some(preserve),
                events: (events.spellings().collect(), known),
                summary: summary.into(),
                work: work.done() - start,
            }));
        }
        Ok(())
    }
}
