//! Runs a check that can never end, with limits, progress reports and cancellation.
//!
//! `cargo run --example limits`

use std::time::Duration;

use tracefine::{Cancel, Checker, Error, Model, Script};

fn main() -> Result<(), Error> {
    let counter = Script::from_text("counter.csp", "channel up\nCount(n) = up -> Count(n + 1)")?
        .process("Count(0)")?;
    let cancel = Cancel::new();
    let checker = Checker::new()
        .time_limit(Duration::from_secs(10))
        .memory_limit(1 << 30)
        .cancel_with(&cancel)
        .on_progress(|progress| println!("{:?}: {} states", progress.phase, progress.states));

    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(500));
        cancel.cancel();
    });
    let outcome = checker.deadlock_free(&counter, Model::Failures);
    println!("{}: {}", outcome.verdict, outcome.reason.unwrap_or_default());
    Ok(())
}
