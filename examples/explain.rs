//! Checks the assertions of a script held in a string, and reads a counterexample step by step.
//!
//! `cargo run --example explain`

use tracefine::{Checker, Error, Script};

const SCRIPT: &str = "
channel lock, unlock : {0, 1}
Mutex(m) = lock.m -> unlock.m -> Mutex(m)
Worker(first, second) = lock.first -> lock.second -> unlock.second -> unlock.first -> Worker(first, second)

assert (Worker(0, 1) ||| Worker(1, 0)) [| {| lock, unlock |} |] (Mutex(0) ||| Mutex(1)) :[deadlock free]
";

fn main() -> Result<(), Error> {
    for assertion in Script::from_text("locks.csp", SCRIPT)?.assertions() {
        let outcome = Checker::new().check(&assertion);
        println!("line {}: {}", assertion.location().line, outcome.verdict);
        let Some(run) = outcome.counterexample else { continue };

        println!("{:?}", run.fault);
        for step in &run.steps {
            let who: Vec<_> =
                step.components.iter().map(|&at| run.components[at].as_str()).collect();
            println!("  {} by {}", step.event.as_deref().unwrap_or("τ"), who.join(" and "));
        }
        for (name, state) in run.components.iter().zip(run.states_after(run.steps.len())) {
            println!("  {name} is at {}", state.map_or("its end", |state| &state.description));
        }
    }
    Ok(())
}
