//! Which components a diagram draws, and in what order.

use indexmap::IndexSet;

use crate::outcome::{Counterexample, Insight};

/// Those that take part in a step, or in a deadlock's circle. They are ordered as they first do, and
/// then each is moved to wherever its connections are shortest.
pub(super) fn arrange(counterexample: &Counterexample) -> IndexSet<usize> {
    let steps = &counterexample.steps;
    let mut order: IndexSet<usize> =
        steps.iter().flat_map(|step| &step.components).copied().collect();
    let connections: IndexSet<_> =
        steps.iter().map(|step| (&step.components, step.visible)).collect();
    let length = |order: &IndexSet<usize>| -> usize {
        let span = |&(parts, is_visible): &(&Vec<usize>, bool)| {
            let columns = || parts.iter().filter_map(|part| order.get_index_of(part));
            let (least, most) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
            // A line to the environment may be long: it is drawn boldly and read on its own.
            4 * (most - least) + if is_visible { least } else { 0 }
        };
        connections.iter().map(span).sum()
    };
    let count = if order.len() <= 32 && connections.len() <= 256 { order.len() } else { 0 };
    let mut best = length(&order);
    for (from, to) in (0..2 * count).flat_map(|from| (0..count).map(move |to| (from % count, to))) {
        order.move_index(from, to);
        match length(&order) {
            shorter if shorter < best => best = shorter,
            _ => order.move_index(to, from),
        }
    }
    order.extend(
        steps
            .iter()
            .flat_map(|step| &step.stages)
            .chain(&counterexample.insight.opening)
            .flat_map(|stage| &stage.movers)
            .map(|mover| mover.0),
    );
    let Insight { circle, waits, .. } = &counterexample.insight;
    order.extend(if circle.is_empty() { waits } else { circle }.iter().map(|wait| wait.component));
    // With no step to draw, the states are all that there is to see.
    if order.is_empty() {
        order.extend(0..counterexample.components.len());
    }
    order
}
