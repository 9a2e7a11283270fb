mod dots;
mod doubts;
mod inference;
mod limits;
mod mends;
mod names;
mod output;

use super::check;
use super::program::Program;
use crate::syntax::{Script, parse_text};

fn parse(text: &str) -> Script {
    parse_text("test.csp", text).unwrap_or_else(|rejection| panic!("{:?}", rejection.diagnostics))
}

#[track_caller]
fn accept(text: &str) -> Program {
    check(&parse(text), &[], &[]).unwrap_or_else(|_| panic!("{:#?}", errors(text)))
}

/// Each error as `line:column message`, then its other places in brackets, then its help.
fn errors(text: &str) -> Vec<String> {
    let script = parse(text);
    let place = |span| {
        let (line, column) = script.sources.position(span);
        format!("{line}:{column}")
    };
    let errors = check(&script, &[], &[]).err().unwrap_or_default().into_iter();
    errors
        .map(|error| {
            let mut line = format!("{} {}", place(error.span.unwrap()), error.message);
            line.extend(error.related.iter().map(|&(span, _)| format!(" [{}]", place(span))));
            line.extend(error.help.map(|help| format!("; {help}")));
            line
        })
        .collect()
}

#[track_caller]
fn reject(text: &str, error: &str) {
    assert_eq!(errors(text), [error]);
}
