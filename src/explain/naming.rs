//! Describes states so that no two of one component read alike.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::eval::TermId;
use crate::outcome::{Call, ComponentState, Location};
use crate::process::{Part, Processes};

#[derive(Default)]
pub(crate) struct Naming {
    /// By component and state.
    described: FxHashMap<(String, TermId), Arc<ComponentState>>,
    /// The calls of all the states of a component that have one description.
    namesakes: FxHashMap<(String, String), Vec<Option<Call>>>,
}

impl Naming {
    /// A description is brief, so two may be the same. Then the later is numbered.
    pub(super) fn state(&mut self, processes: &Processes, part: &Part) -> Arc<ComponentState> {
        let entry = self.described.entry((part.name.clone(), processes.core(part.state)));
        let state = entry.or_insert_with(|| {
            let mut state = describe(processes, part.state);
            let calls =
                self.namesakes.entry((part.name.clone(), state.description.clone())).or_default();
            // Parameters are spelled at greater length, and may still tell the two apart.
            let is_new_call = calls.len() < MOST_COMPARED && !calls.contains(&state.call);
            state.call = state.call.filter(|_| is_new_call);
            calls.push(state.call.clone());
            if calls.len() > 1 {
                state.description += &format!(" #{}", calls.len());
                state.call = state.call.filter(|call| !call.parameters.is_empty());
            }
            Arc::new(state)
        });
        state.clone()
    }
}

/// Of more namesakes than this, the later ones have only their numbers.
const MOST_COMPARED: usize = 1_000;

fn describe(processes: &Processes, state: TermId) -> ComponentState {
    let location =
        processes.place(state).map(|span| Location::new(&processes.machine.program.sources, span));
    let call =
        processes.call(state).map(|(name, parameters)| Call { name: name.to_owned(), parameters });
    ComponentState { description: processes.describe(state), location, call }
}
