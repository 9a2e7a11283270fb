//! Builds a pipeline in code, from a cell in CSPM and a lossy link as a graph.
//!
//! `cargo run --example compose`

use tracefine::{Checker, Error, Model, Process, Script};

const SCRIPT: &str = "
channel in, out : {0, 1}
Cell = in?x -> out!x -> Cell
Queue(n, s) = #s < n & in?x -> Queue(n, s ^ <x>) [] #s > 0 & out!head(s) -> Queue(n, tail(s))
";

/// May drop what it holds.
const LINK: &str = r#"des (0, 6, 3)
(0, "in.0", 1)
(0, "in.1", 2)
(1, "out.0", 0)
(2, "out.1", 0)
(1, "tau", 0)
(2, "tau", 0)"#;

/// Joins the output of `first` to the input of `second`, out of sight.
fn pipe(first: &Process, second: &Process) -> Process {
    let (first, second) = (first.rename([("out", "wire")]), second.rename([("in", "wire")]));
    first.parallel(&second, ["wire"]).hide(["wire"])
}

fn main() -> Result<(), Error> {
    let script = Script::from_text("queue.csp", SCRIPT)?;
    let (cell, queue) = (script.process("Cell")?, script.process("Queue(3, <>)")?);
    let link = Process::from_aut_text("Link", LINK)?;

    for middle in [&cell, &link] {
        let pipeline = pipe(&pipe(&cell, middle), &cell).named("Pipeline");
        println!("{}\n", Checker::new().refines(&pipeline, &queue, Model::Traces));
    }
    Ok(())
}
