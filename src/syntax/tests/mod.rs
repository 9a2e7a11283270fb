mod declarations;
mod errors;
mod expressions;
mod files;
mod limits;
mod show;

use super::{Rejection, Script, parse_text};

/// The declarations of a script that loads, one a line, with every grouping explicit.
#[track_caller]
fn shown(loaded: Result<Script, Rejection>) -> String {
    let script = loaded.unwrap_or_else(|rejection| panic!("{:?}", rejection.diagnostics));
    show::Show(&script.tree).block(&script.declarations, "\n")
}

#[track_caller]
fn script(text: &str) -> String {
    shown(parse_text("test.csp", text))
}

/// Each error as `line:column message`, followed by its related places and its help.
#[track_caller]
fn reported(loaded: Result<Script, Rejection>) -> Vec<String> {
    let Err(Rejection { sources, diagnostics }) = loaded else { panic!("the script loads") };
    let place = |span| {
        let (line, column) = sources.position(span);
        format!("{line}:{column} ")
    };
    let describe = |error: &super::Diagnostic| {
        let mut text = error.span.map(place).unwrap_or_default() + &error.message;
        text.extend(error.related.iter().map(|(span, note)| format!(" [{}{note}]", place(*span))));
        text.extend(error.help.iter().map(|help| format!(" -- {help}")));
        text
    };
    diagnostics.iter().map(describe).collect()
}

#[track_caller]
fn errors(text: &str) -> Vec<String> {
    reported(parse_text("test.csp", text))
}
