//! The commands that look at a script and check no assertion: `typecheck`, `eval` and `lts`.

use std::io;

use super::arguments::{Eval, GraphFormat, Lts, Typecheck};
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use super::{load, output};
use crate::lts::{WriteAutError, write_aut, write_dot};
use crate::outcome::Lint;
use crate::report::diagnostic;
use crate::report::style::printable;

pub(super) fn typecheck(call: &Typecheck) -> Result<Status, Failure> {
    let draft = load::draft(&call.file, &call.constants)?;
    let program = (!call.syntax_only).then(|| draft.typecheck(&[])).transpose()?;
    let lints = program.as_ref().map(Lint::all_in).unwrap_or_default();
    lints.iter().for_each(|lint| output::tell(&diagnostic::lint(lint)));
    // The process is about to end, and freeing a large script takes a tenth as long as loading it.
    std::mem::forget((draft, program));
    let file = printable(&load::locate(&call.file).to_string_lossy());
    let errors = if call.syntax_only { "syntax errors" } else { "errors" };
    output::show(&format!("{file}: no {errors}\n"))?;
    Ok(if call.deny_warnings && !lints.is_empty() { Status::Error } else { Status::Success })
}

pub(super) fn eval(call: &Eval) -> Result<Status, Failure> {
    let draft = load::draft(&call.file, &call.constants)?;
    let value = call.resources.checker().evaluate_draft(draft, &call.expression)?;
    output::write(format!("{}\n", printable(&value)).as_bytes())?;
    Ok(Status::Success)
}

pub(super) fn lts(call: &Lts) -> Result<Status, Failure> {
    let process = load::process(&call.operand, &call.constants, &call.internal)?;
    let (progress, is_drawn) = (ProgressLine::default(), call.format == GraphFormat::Dot);
    let checker = progress.follow(call.engine.checker());
    let graph = checker.graph(&process, call.minimise.map(Into::into), is_drawn);
    progress.clear();

    let (graph, mut out) = (graph?, io::stdout().lock());
    let (event, internal) = (|event| graph.event_name(event), call.internal.labels());
    let written = if is_drawn {
        write_dot(&graph.lts, &graph, &mut out).map_err(Into::into)
    } else if io::IsTerminal::is_terminal(&out) {
        write_aut(&graph.lts, &internal, |label| printable(&event(label)), &mut out)
    } else {
        write_aut(&graph.lts, &internal, event, &mut out)
    };
    match written {
        Ok(()) => Ok(Status::Success),
        Err(WriteAutError::Io(error)) => Err(output::unwritten(error)),
        Err(refusal) => Err(Failure::new(refusal.to_string())),
    }
}
