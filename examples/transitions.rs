//! Builds a transition system in Rust, and holds it to a specification in CSPM.
//!
//! `cargo run --example transitions`

use tracefine::{Checker, Error, Model, Process, Script};

/// A ring buffer of two slots, as `(next to read, next to write)`, each counted modulo 4.
fn ring_buffer() -> Process {
    let mut transitions = Vec::new();
    for (read, write) in (0..4).flat_map(|read| (0..3).map(move |held| (read, (read + held) % 4))) {
        if write != (read + 2) % 4 {
            transitions.push(((read, write), Some("push"), (read, (write + 1) % 4)));
        }
        if write != read {
            transitions.push(((read, write), Some("pop"), ((read + 1) % 4, write)));
        }
    }
    Process::from_transitions("ring buffer", (0, 0), transitions)
}

fn main() -> Result<(), Error> {
    let script =
        "channel push, pop\nQueue(n) = n < 2 & push -> Queue(n + 1) [] n > 0 & pop -> Queue(n - 1)";
    let queue = Script::from_text("queue.csp", script)?.process("Queue(0)")?;

    let outcome = Checker::new().refines(&ring_buffer(), &queue, Model::FailuresDivergences);
    println!("{}: {} in {} states", outcome.assertion, outcome.verdict, outcome.states);
    Ok(())
}
