//! Makes a monitor of a formula that only a finite run can break, so that the ordinary search
//! decides it (Kupferman and Vardi, "Model checking of safety properties", 2001).

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::automaton::{ArcId, Automaton, Letter, Mode};
use super::negation::Negation;
use super::topics::{Class, Topics};
use crate::limits::{Halt, Work};
use crate::lts::State;
use crate::search::{FORBIDDEN, IGNORED, Monitor, Node, Offers};

/// A node has a view for each set of the topics that are asked to be enabled, so they must be few.
const MOST_ASKED: usize = 6;

type Modes = BTreeSet<Mode>;

/// `topics` must know every event that belongs to one. None if the monitor would be too large.
pub(crate) fn monitor(
    negation: &Negation,
    topics: &mut Topics,
    work: &Work,
) -> Result<Option<Monitor>, Halt> {
    let asked = Vec::from_iter(topics.asked());
    if !negation.is_finite() || asked.len() > MOST_ASKED {
        return Ok(None);
    }
    let chosen = |view: usize| asked.iter().zip(0..).filter(move |it| view >> it.1 & 1 == 1);
    let views = (0..1 << asked.len()).map(|view| topics.class(chosen(view).map(|it| *it.0)));
    let views = Vec::from_iter(views);
    let mask = |event| {
        let own = asked.iter().zip(0..).filter(|(topic, _)| topics.includes(**topic, event));
        own.fold(0, |mask, (_, bit)| mask | 1 << bit)
    };
    let masks = topics.events().map(mask).collect();
    let mut subsets = Subsets { automaton: Automaton::new(negation), topics, work };
    let nodes = work.within(work.thresholds.safety_work, || subsets.nodes(&views))?;
    Ok(nodes.map(|nodes| Monitor::of_formula(nodes, (!asked.is_empty()).then_some(masks))))
}

struct Subsets<'a> {
    automaton: Automaton<'a>,
    topics: &'a Topics,
    work: &'a Work,
}

impl Subsets<'_> {
    /// For each set of modes, a node for each of `views`.
    fn nodes(&mut self, views: &[Class]) -> Result<Vec<Node>, Halt> {
        let topics = self.topics;
        let events = Vec::from_iter(topics.events().filter(|&event| topics.mentions(event)));
        let classes = events.iter().map(|&event| topics.of(event)).chain([Class::EMPTY]);
        let classes = BTreeSet::from_iter(classes);
        let first = Modes::from([self.automaton.first]);
        let (mut sets, mut nodes) = (IndexSet::<_, FxBuildHasher>::from_iter([first]), Vec::new());
        while let Some(modes) = sets.get_index(nodes.len() / views.len()).cloned() {
            let offers = if self.may_end(&modes)? { Offers::Anything } else { Offers::SomeEvent };
            for &enabled in views {
                let mut targets = BTreeMap::new();
                for &class in &classes {
                    let after = self.after(&modes, Letter { enabled, taken: Some(class) })?;
                    let target = match after.first() {
                        None => IGNORED,
                        Some(&Mode::DONE) => FORBIDDEN,
                        Some(_) => State::from(sets.insert_full(after).0 * views.len()),
                    };
                    targets.insert(class, target);
                }
                self.work.spend(events.len() as u64)?;
                let edges = events.iter().map(|&event| (event, targets[&topics.of(event)]));
                nodes.push(Node::new(
                    Vec::from_iter(edges),
                    targets[&Class::EMPTY],
                    offers.clone(),
                ));
            }
        }
        Ok(nodes)
    }

    fn after(&mut self, modes: &Modes, letter: Letter) -> Result<Modes, Halt> {
        let mut after = Modes::new();
        for &mode in modes {
            self.work.spend(20)?;
            let arcs = self.automaton.arcs_from(mode, letter, self.topics, self.work)?;
            after.extend(arcs.map(|arc| self.automaton.arcs[ArcId(arc)].target));
        }
        Ok(after)
    }

    /// Whether a run that ends here satisfies the formula.
    fn may_end(&mut self, modes: &Modes) -> Result<bool, Halt> {
        let mut reached = modes.clone();
        loop {
            let after = self.after(&reached, Letter { enabled: Class::EMPTY, taken: None })?;
            if after.is_subset(&reached) {
                return Ok(!reached.contains(&Mode::DONE));
            }
            reached.extend(after);
        }
    }
}
