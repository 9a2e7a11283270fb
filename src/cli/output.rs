//! The standard streams and files, written without panicking.

use std::io::{self, Write};

use super::status::Failure;
use crate::outcome::Diagnostic;
use crate::report::{diagnostic, width};

/// Writes styled text to standard output. The styles reach only a terminal that wants them.
pub(super) fn show(text: &str) -> Result<(), Failure> {
    send(anstream::stdout().lock(), text.as_bytes()).map_err(unwritten)
}

/// The same, for results and the stepper, with long lines broken to fit.
pub(super) fn show_fitted(text: &str) -> Result<(), Failure> {
    let terminal = console::Term::stdout().size_checked();
    show(&width::fit(text, terminal.map_or(width::PIPE, |(_, columns)| columns.into())))
}

/// Writes data to standard output, byte for byte.
pub(super) fn write(data: &[u8]) -> Result<(), Failure> {
    send(io::stdout().lock(), data).map_err(unwritten)
}

/// Writes styled text to standard error. If that fails, there is nowhere left to say so.
pub(super) fn tell(text: &str) {
    let _ = send(anstream::stderr().lock(), text.as_bytes());
}

pub(super) fn complain(error: &Diagnostic) {
    tell(&diagnostic::error(error));
}

fn send(mut stream: impl Write, data: &[u8]) -> io::Result<()> {
    stream.write_all(data)?;
    stream.flush()
}

/// What a failure to write standard output comes to.
pub(super) fn unwritten(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format!("cannot write to standard output: {error}")),
    }
}
