//! What one side does with the values of an opaque datatype, at one size.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::question::Question;
use super::settings::Settings;
use super::subject::Subject;
use crate::compile::{Compiled, Hints};
use crate::eval::{ERROR, Events, Held, Usage};
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::network::System;
use crate::outcome::Undecided;
use crate::process::{Closure, Processes};

pub(super) struct Profile {
    pub(super) usage: Usage,
    /// The most values that a state holds, and the most that one of its components does. The
    /// exploration stops once those leave no room at this size.
    pub(super) held: [usize; 2],
    /// For a specification, whether the trace determines its state, and no choice depends on data.
    pub(super) is_oblivious: bool,
}

impl Profile {
    /// Whether the size leaves a value free beyond all that a component holds and a step brings.
    pub(super) fn has_room(&self, size: usize) -> bool {
        self.held[1] + self.usage.brought < size
    }
}

/// Explores each component alone.
pub(super) fn implementation(
    settings: &Settings,
    question: &Question,
    size: usize,
    work: &Work,
) -> Result<Profile, Undecided> {
    let (events, process) = (Events::default(), &question.implementation);
    let mut compiled = Compiled::new(process.processes(&events, work));
    compiled.processes.machine.scrutinise();
    settings.compile(&mut compiled, process, question, Hints::Weighed)?;
    let mut budget = work.thresholds.leaf_work.max(1);
    loop {
        let held = compiled.most_held()?;
        let profile =
            Profile { usage: compiled.processes.machine.usage(), held, is_oblivious: false };
        if compiled.network().is_whole()
            || !profile.has_room(size)
            || profile.usage.obstacle.is_some()
        {
            return Ok(profile);
        }
        budget = budget.saturating_mul(2);
        work.within(budget, || compiled.complete())?;
    }
}

/// Explores its normal form on terms. With `needs_room`, only while the size leaves a value free.
pub(super) fn specification(
    process: &Subject,
    size: usize,
    needs_room: bool,
    work: &Work,
) -> Result<Profile, Halt> {
    let events = Events::default();
    let mut processes = process.processes(&events, work);
    processes.machine.scrutinise();
    let term = process.term(&mut processes)?;
    let start = vec![processes.start(term)?];
    // Each set of states, beside the one that the same trace leads to with all its data the same.
    let mut pairs = IndexSet::<_, FxBuildHasher>::from_iter([(start.clone(), Some(start))]);
    let (mut held, mut is_oblivious, mut next) = (0, true, 0);
    while let Some((states, plain)) = pairs.get_index(next).cloned()
        && (held < size || (is_oblivious && !needs_room))
    {
        let closure = processes.closure(&states)?;
        let all = closure
            .states
            .iter()
            .try_fold(0, |all: Held, &it| Ok::<_, Halt>(all | processes.machine.held(it)?))?;
        held = held.max(all.count_ones() as usize);
        let plain = plain.map(|plain| processes.closure(&plain)).transpose()?.unwrap_or_default();
        let (own, model) = (frames(&processes, &closure), frames(&processes, &plain));
        is_oblivious &= closure.after.values().all(|targets| targets.len() == 1)
            && are_alike(&own, &model, size);
        for (frame, events) in own {
            let same = model
                .get(&frame)
                .into_iter()
                .flatten()
                .find(|it| it.1.iter().all(|&datum| datum == 0));
            let plain = same.filter(|_| is_oblivious).map(|it| plain.after[&it.0].clone());
            for (event, _) in events.into_iter().filter(|it| it.0 != ERROR) {
                pairs.insert((closure.after[&event].clone(), plain.clone()));
            }
        }
        next += 1;
    }
    Ok(Profile { usage: processes.machine.usage(), held: [held; 2], is_oblivious })
}

/// Events that differ only in their data, each with those.
type Frames = BTreeMap<String, Vec<(Label, Vec<usize>)>>;

fn frames(processes: &Processes, closure: &Closure) -> Frames {
    let mut frames = Frames::new();
    for &event in closure.after.keys() {
        let skeleton = processes.machine.skeleton_of(event);
        let frame = if event > ERROR { skeleton.frame } else { event.0.to_string() };
        frames.entry(frame).or_default().push((event, skeleton.data));
    }
    frames
}

/// Whether each frame is offered by one pattern of inputs and outputs, the same whatever is held.
/// `plain` holds only the value 0, so its other values are inputs.
fn are_alike(own: &Frames, plain: &Frames, size: usize) -> bool {
    let is_one_pattern = |events: &Vec<(Label, Vec<usize>)>| {
        let inputs =
            |data: &Vec<usize>| FxHashSet::from_iter(data.iter().filter(|&&it| it != 0)).len();
        let inputs = events.iter().map(|event| inputs(&event.1)).max().unwrap_or(0);
        size.checked_pow(inputs as u32) == Some(events.len())
    };
    let counts = |frames: &Frames| {
        Vec::from_iter(frames.iter().map(|(frame, all)| (frame.clone(), all.len())))
    };
    counts(own) == counts(plain) && plain.values().all(is_one_pattern)
}
