//! What a check has seen that its author probably did not mean.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::side::Side;
use super::subject::Subject;
use crate::compile::Compiled;
use crate::eval::{ERROR, Events, TermId};
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};
use crate::network::{Explorer, System};
use crate::outcome::{Diagnostic, Lint, LintCode};
use crate::process::Processes;
use crate::syntax;

/// Whether a process can perform a visible event. None if that takes more than `budget` to tell.
fn is_active(system: &mut dyn System, budget: u64, work: &Work) -> Result<Option<bool>, Halt> {
    if system.network().is_whole()
        && system.network().events().iter().all(|&event| event == Label::TAU)
    {
        return Ok(Some(false));
    }
    work.within(budget, || {
        let (mut explorer, mut done) = (Explorer::new(system.network(), work)?, 0);
        while done < explorer.state_count() {
            let states = Vec::from_iter(
                (done..explorer.state_count()).take(work.thresholds.listing_batch).map(State::from),
            );
            let states = &states[..explorer.visit(system, &states, work)?];
            if states
                .iter()
                .flat_map(|&state| explorer.row(state))
                .any(|edge| ![Label::TAU, ERROR].contains(&edge.label))
            {
                return Ok(true);
            }
            done += states.len();
        }
        Ok(false)
    })
}

/// For a refinement that has passed without a second level.
pub(super) fn vacuous(
    own: &mut Side,
    other: &mut Side,
    process: &Subject,
    work: &Work,
) -> Result<Option<Lint>, Halt> {
    if !own.hidden().is_empty() {
        own.unreduce();
    }
    let budget = work.thresholds.doubt_work;
    let is_vacuous = is_active(other, budget, work)? == Some(true)
        && is_active(own, budget + 4 * work.done(), work)? == Some(false);
    let message = "the implementation can perform no visible event, so this pass checks nothing";
    let help = Some("it may deadlock at once, or all its events may be hidden".to_owned());
    let diagnostic = Diagnostic { help, location: process.location(), ..Diagnostic::new(message) };
    Ok(is_vacuous.then_some(Lint { code: LintCode::Vacuous, diagnostic }))
}

/// Compiling shows whether an alphabet may stop its own operand. A short search on terms then shows
/// where one really does.
pub(super) fn outside_alphabet(compiled: &Compiled, process: &Subject) -> Result<Vec<Lint>, Halt> {
    if !compiled.processes.has_blocked() {
        return Ok(Vec::new());
    }
    let (events, work) = (Events::default(), compiled.processes.machine.work);
    let mut processes = process.processes(&events, work);
    let mut found = IndexMap::new();
    processes.note_blocked();
    work.within(work.thresholds.doubt_work, || {
        let term = process.term(&mut processes)?;
        let mut states = IndexSet::<TermId, FxBuildHasher>::from_iter([processes.start(term)?]);
        for at in 0.. {
            let Some(&state) = states.get_index(at) else { break };
            states.extend(processes.moves(state)?.iter().map(|step| step.target));
            for (place, event) in processes.take_blocked()? {
                found.entry(place).or_insert(event);
            }
        }
        Ok(())
    })?;
    found.sort_keys();
    Ok(found.into_iter().map(|(place, event)| lint(&processes, place, event)).collect())
}

fn lint(processes: &Processes, place: syntax::Span, event: Label) -> Lint {
    let event = processes.machine.events.name(event);
    let message =
        format!("this process is about to perform `{event}`, which its own alphabet leaves out");
    let help =
        format!("in an alphabetised parallel it can never do so; add `{event}` to its alphabet");
    let diagnostic = syntax::Diagnostic::at(place, message).with_help(help);
    Lint {
        code: LintCode::OutsideAlphabet,
        diagnostic: Diagnostic::located(&processes.machine.program.sources, diagnostic),
    }
}
