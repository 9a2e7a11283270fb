//! Lists a specification, steps through it, and checks a log against it as the log arrives.
//!
//! `cargo run --example monitor`

use tracefine::{Checker, Error, Observation, Script};

const SCRIPT: &str = "
channel open, write, close : {1, 2}
File(f) = open.f -> Open(f)
Open(f) = write.f -> Open(f) [] close.f -> File(f)
";

fn main() -> Result<(), Error> {
    let files = Script::from_text("files.csp", SCRIPT)?.process("File(1) ||| File(2)")?;
    let checker = Checker::new();

    for (from, event, to) in checker.list(&files)?.transitions() {
        println!("{from} --{}--> {to}", event.unwrap_or("τ"));
    }

    let mut stepper = checker.stepper(&files)?;
    let first = stepper.transitions()?.remove(0);
    stepper.take(&first)?;
    for (name, state) in stepper.components()? {
        println!("after {:?}, {name} is at {}", stepper.trace(), state.description);
    }

    let mut monitor = checker.monitor(&files)?;
    for event in ["open.1", "write.1", "close.1", "write.1"] {
        if monitor.observe(event)? == Observation::Forbidden {
            println!("{event} is out of turn; expected one of {:?}", monitor.allowed()?);
        }
    }
    Ok(())
}
