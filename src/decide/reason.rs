//! Says which limit was reached, and what was growing then.

use indicatif::HumanCount;

use crate::compile::Compiled;
use crate::limits::{Halt, Work};
use crate::search::Peers;

fn states_in_words(count: u64) -> String {
    format!("{} state{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Tells how a side, called `name`, was growing. `states` is none during its compilation.
pub(super) fn doing(side: &Compiled, name: &str, states: Option<u64>) -> String {
    // A component that is a small part of the search is not what made it large.
    let growing = side.largest_growing().filter(|part| part.1 as u64 >= states.unwrap_or(0) / 100);
    match (growing, side.processes.machine.interrupted(), states) {
        (Some((part, size)), _, _) => {
            let whole = if part.ends_with(name) { String::new() } else { format!(", of {name},") };
            format!(
                "while {part}{whole} was still growing, with {} of its own",
                states_in_words(size as u64)
            )
        }
        (None, Some(part), None | Some(0)) => format!("while evaluating `{part}` for {name}"),
        (None, _, Some(states)) => {
            format!("while {name} was still growing, at {}", states_in_words(states))
        }
        (None, None, None) => format!("while compiling {name}"),
    }
}

pub(crate) fn reason(halt: Halt, work: &Work, peers: &dyn Peers, doing: Option<String>) -> String {
    let limit = match halt {
        Halt::Peer => return peers.trouble(),
        // A cluster in trouble cancels the checks of every process.
        Halt::Cancelled if !peers.trouble().is_empty() => return peers.trouble(),
        Halt::Cancelled => "the check was interrupted".to_owned(),
        Halt::Time => format!(
            "the time limit of {} s was reached",
            work.watch.time_limit().unwrap_or_default().as_secs_f64()
        ),
        Halt::Memory => {
            format!("the memory limit of {} MB was reached", work.watch.memory_limit() >> 20)
        }
        Halt::Budget => "the work allowed ran out".to_owned(),
    };
    doing.map_or_else(|| limit.clone(), |doing| format!("{limit} {doing}"))
}
