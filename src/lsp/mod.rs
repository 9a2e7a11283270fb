//! The language server. One thread answers; another reads the input, and another checks.
//!
//! A script is analysed afresh, when it is next asked about, after any of its files changes.

mod analysis;
mod checks;
mod completion;
mod diagnostics;
mod document;
mod fields;
mod hover;
mod includers;
mod lenses;
mod names;
mod outline;
mod requests;
mod server;
mod unread;
mod uri;
mod wire;
mod workspace;

use std::io::{BufReader, Read, Write};
use std::sync::mpsc;

use server::{Event, Server};

/// Whether the editor asked the server to shut down before it left, as the protocol has it.
#[derive(Clone, Copy)]
pub(crate) enum Parting {
    Orderly,
    Abrupt,
}

/// Serves one editor until it says `exit`, or either stream closes.
pub(crate) fn serve(input: impl Read + Send + 'static, mut output: impl Write) -> Parting {
    let (sender, events) = mpsc::channel();
    let mut server = Server::new(sender.clone());
    let reader = std::thread::Builder::new().spawn(move || {
        let mut input = BufReader::new(input);
        while let Some(read) = wire::read(&mut input) {
            _ = sender.send(read.map_or_else(Event::Malformed, Event::Message));
        }
        _ = sender.send(Event::Closed);
    });
    while reader.is_ok() && !server.is_over() {
        // Keystrokes that are already waiting make the diagnostics of earlier ones pointless.
        let event = events.try_recv().ok().or_else(|| {
            server.publish();
            server.flush(&mut output).ok()?;
            events.recv().ok()
        });
        let Some(event) = event else { break };
        server.handle(event);
        if server.flush(&mut output).is_err() {
            break;
        }
    }
    server.parting()
}

/// Serves `input`, and gives all that the server said.
#[cfg(fuzzing)]
pub fn fuzz_language_server(input: Vec<u8>) -> Vec<u8> {
    let mut output = Vec::new();
    serve(std::io::Cursor::new(input), &mut output);
    output
}
