//! Tells of a run in the names of the source: who took each step, and where that left them.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::waits::circle;
use super::walk::{Components, Stages, Walk};
use crate::compile::Compiled;
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::network::{self, Run, System};
use crate::outcome::{
    Change, ComponentState, Counterexample, Fault, Insight, Names, Property, Stage, Step, Wait,
};
use crate::process::Move;

/// The components seen so far, and the states of those that are running.
#[derive(Default)]
struct Cast {
    names: IndexSet<String>,
    running: FxHashMap<usize, Arc<ComponentState>>,
}

impl Cast {
    fn number(&mut self, name: String) -> usize {
        self.names.insert_full(name).0
    }

    fn stages(&mut self, stages: Stages) -> Vec<Stage> {
        let stage = |(event, movers): (_, Components)| {
            let movers = movers.into_iter().map(|(name, state)| (self.number(name), Some(state)));
            Stage { event, movers: movers.collect() }
        };
        stages.into_iter().map(stage).collect()
    }

    fn update(&mut self, walk: &mut Walk) -> Vec<Change> {
        let (mut before, mut changes) = (std::mem::take(&mut self.running), Vec::new());
        for (name, state) in walk.components() {
            let component = self.number(name);
            match before.remove(&component) {
                Some(old) if Arc::ptr_eq(&old, &state) => {}
                // `STOP` and `SKIP` stand nowhere, so they keep the place that led to them.
                Some(old) if state.location.is_none() => {
                    let placed =
                        ComponentState { location: old.location.clone(), ..(*state).clone() };
                    changes.push((component, Some(Arc::new(placed))));
                }
                _ => changes.push((component, Some(state.clone()))),
            }
            self.running.insert(component, state);
        }
        changes.extend(before.into_keys().map(|component| (component, None)));
        changes.sort_by_key(|change| change.0);
        changes
    }
}

/// None if the rules do not allow one of the moves.
pub(super) fn explain(
    mut walk: Walk,
    moves: &[Move],
    (property, fault): (Property, Fault),
    trace: Vec<String>,
) -> Result<Option<Counterexample>, Halt> {
    let (mut cast, mut steps, work) = (Cast::default(), Vec::new(), walk.work());
    let initial = cast.update(&mut walk);
    let mut insight =
        Insight { specification: Vec::from_iter(walk.allowance()?), ..Insight::default() };
    insight.opening = cast.stages(walk.opening()?);
    // The step that last changed each component, and the number of visible events so far.
    let (mut changed_by, mut events) = (FxHashMap::<usize, usize>::default(), 0);
    for (at, &step) in moves.iter().enumerate() {
        let Some(choice) = walk.follow(step)? else { return Ok(None) };
        work.spend(100 * cast.running.len() as u64)?;
        let components =
            Vec::from_iter(choice.components.into_iter().map(|name| cast.number(name)));
        let (stages, changes) = (cast.stages(choice.stages), cast.update(&mut walk));
        let involved =
            components.iter().chain(stages.iter().flat_map(|it| &it.movers).map(|mover| &mover.0));
        let causes = BTreeSet::from_iter(involved.filter_map(|it| changed_by.get(it).copied()));
        changed_by.extend(changes.iter().map(|change| (change.0, at)));
        events += usize::from(choice.visible);
        if insight.specification.len() == events {
            insight.specification.extend(walk.allowance()?.filter(|it| it.count > 0));
        }
        steps.push(Step {
            event: choice.event,
            visible: choice.visible,
            sender: choice.sender.map(|at| components[at]),
            is_received: choice.is_received,
            causes: causes.into_iter().collect(),
            components,
            changes,
            stages,
            names: Names::default(),
        });
    }
    if let Fault::Deadlock { terminated: false } = fault {
        for (name, event, partners) in walk.waits()? {
            let partners = partners.into_iter().map(|name| cast.number(name)).collect();
            insight.waits.push(Wait { component: cast.number(name), event, partners });
        }
        insight.circle = circle(&insight.waits, cast.names.len());
    }
    if let Fault::Trace { .. } = fault {
        walk.back();
    }
    let waiting =
        walk.readiness()?.into_iter().map(|(name, events)| (cast.number(name), events)).collect();
    let components = Vec::from_iter(cast.names);
    let names = Names(components[..].into());
    steps.iter_mut().for_each(|step| step.names = names.clone());
    Ok(Some(Counterexample {
        fault,
        trace,
        shortest: true,
        components,
        steps,
        property,
        allowed: Vec::new(),
        initial,
        insight,
        waiting,
    }))
}

/// Tells of a run by its components as they were compiled, with each compression as one.
pub(super) fn outline(
    compiled: &Compiled,
    run: &Run,
    (property, fault): (Property, Fault),
    trace: Vec<String>,
) -> Counterexample {
    let (network, events) = (compiled.network(), compiled.processes.machine.events);
    let change = |key: usize, state: State| {
        (
            key,
            Some(Arc::new(ComponentState {
                description: format!("state {}", state.0),
                location: None,
                call: None,
            })),
        )
    };
    let names = Names(network.components.ids().map(|id| compiled.component_name(id)).collect());
    let step = |step: &network::Firing| Step {
        names: names.clone(),
        event: (step.event != Label::TAU).then(|| events.name(step.event)),
        visible: step.event != Label::TAU,
        causes: Vec::new(),
        sender: None,
        is_received: false,
        stages: Vec::new(),
        components: step.moves.iter().map(|moved| moved.0.index()).collect(),
        changes: step.changes().map(|(key, state)| change(key.index(), state)).collect(),
    };
    Counterexample {
        fault,
        trace,
        shortest: true,
        components: names.0.to_vec(),
        property,
        allowed: Vec::new(),
        steps: run.steps.iter().filter(|step| step.event != ERROR).map(step).collect(),
        initial: network
            .components
            .iter()
            .map(|(id, part)| change(id.index(), part.initial))
            .collect(),
        waiting: Vec::new(),
        insight: Insight::default(),
    }
}
