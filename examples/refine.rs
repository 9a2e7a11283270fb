//! Loads two files, sets a constant, and checks one against the other.
//!
//! `cargo run --example refine`

use tracefine::{Checker, Error, Model, Script};

fn main() -> Result<(), Error> {
    let models = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("models");
    let window =
        Script::from_file(models.join("swp.csp"))?.with_constant("W", "3")?.process("MAIN")?;
    let buffers = Script::from_file(models.join("buffer.csp"))?;

    for places in [5, 4] {
        let buffer = buffers.process(&format!("Buffer({places})"))?;
        let outcome = Checker::new().refines(&window, &buffer, Model::Traces);
        println!("{}: {}", outcome.assertion, outcome.verdict);
        if let Some(counterexample) = outcome.counterexample {
            println!("  <{}>", counterexample.trace.join(", "));
        }
    }
    Ok(())
}
