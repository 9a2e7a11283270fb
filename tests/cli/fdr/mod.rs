//! `fdr`, and the program under the name `refines`.

mod callers;
mod formats;
mod shapes;

use serde_json::Value;

use crate::support::Ran;

/// The documents of an output that has one on each line.
fn frames(ran: &Ran) -> Vec<Value> {
    ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Numbered events by their names, with spaces between.
fn spell(document: &Value, events: &Value) -> String {
    let name = |event: &Value| document["event_map"][event.to_string()].as_str().unwrap();
    match events.as_array() {
        Some(events) => Vec::from_iter(events.iter().map(name)).join(" "),
        None => name(events).to_owned(),
    }
}
