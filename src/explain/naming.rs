//! Describes states so that no two of one component read alike.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::eval::TermId;
use crate::outcome::{Call, ComponentState, Location};
use crate::process::{Part, Processes};

/// By component.
#[derive(Default)]
pub(crate) struct Naming(FxHashMap<String, Described>);

#[derive(Default)]
struct Described {
    states: FxHashMap<TermId, Arc<ComponentState>>,
    /// The first state with each description. A long run has millions, so nothing is copied.
    firsts: FxHashSet<ByDescription>,
    /// For a description that several states have: how many, and their calls.
    namesakes: FxHashMap<String, (usize, FxHashSet<Option<Call>>)>,
}

struct ByDescription(Arc<ComponentState>);

impl Borrow<str> for ByDescription {
    fn borrow(&self) -> &str {
        &self.0.description
    }
}

impl Hash for ByDescription {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.description.hash(hasher);
    }
}

impl PartialEq for ByDescription {
    fn eq(&self, other: &Self) -> bool {
        self.0.description == other.0.description
    }
}

impl Eq for ByDescription {}

impl Naming {
    /// A description is brief, so two may be the same. Then the later is numbered.
    pub(super) fn state(&mut self, processes: &Processes, part: &Part) -> Arc<ComponentState> {
        let Described { states, firsts, namesakes } = self.0.entry(part.name.clone()).or_default();
        let state = states.entry(processes.core(part.state)).or_insert_with(|| {
            let mut state = describe(processes, part.state);
            let Some(ByDescription(first)) = firsts.get(&*state.description) else {
                let first = Arc::new(state);
                firsts.insert(ByDescription(first.clone()));
                return first;
            };
            let (count, calls) = namesakes
                .entry(state.description.clone())
                .or_insert_with(|| (1, FxHashSet::from_iter([first.call.clone()])));
            *count += 1;
            state.description += &format!(" #{count}");
            // Parameters are spelled at greater length, and may still tell the two apart.
            let is_new_call = calls.insert(state.call.clone());
            state.call = state.call.filter(|call| is_new_call && !call.parameters.is_empty());
            Arc::new(state)
        });
        state.clone()
    }
}

fn describe(processes: &Processes, state: TermId) -> ComponentState {
    let location =
        processes.place(state).map(|span| Location::new(&processes.machine.program.sources, span));
    let call = processes.call(state).map(|(name, mut parameters)| {
        parameters.shrink_to_fit();
        Call { name: name.to_owned(), parameters }
    });
    ComponentState { description: processes.describe(state), location, call }
}
