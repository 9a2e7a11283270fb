//! The search for symmetry, as one of the planner's turns: first in the implementation, and if that
//! promises enough, in the specification's whole normal form too.

use std::sync::Arc;

use crate::compile::{Compiled, Legend};
use crate::eval::Atom;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::Lts;
use crate::network::{ComponentId, Network, System};
use crate::reduce::{Mirrors, Reduced};
use crate::search::Monitor;
use crate::symmetry::{Domain, Family, Finder, Matcher, Mismatch, Symmetry};

/// A set that `:[symmetry reduce]` names: its text, and the spelling of each member.
pub(super) type Named = (String, Vec<String>);

/// The families that an implementation and a monitor share.
pub(super) struct Group {
    families: Vec<Family>,
    legend: Arc<Legend>,
    pub(super) monitor: Monitor,
    /// For the network as compiled.
    pub(super) compiled: Worth,
}

/// A symmetry, and by how much it should shorten a search. Below 1, sorting costs more than it saves.
#[derive(Clone)]
pub(super) struct Worth {
    pub(super) symmetry: Arc<Symmetry>,
    pub(super) gain: f64,
}

#[derive(Default)]
pub(super) struct Seeker {
    /// None unless the assertion asks for symmetry.
    pub(super) named: Option<Vec<Named>>,
    finder: Finder,
    legend: Option<Arc<Legend>>,
    /// Whether the implementation alone has enough.
    pub(super) is_promising: bool,
    pub(super) is_finished: bool,
    pub(super) spent: u64,
    /// Why what was asked for is not, or not yet, all in use.
    pub(super) objections: Vec<String>,
}

impl Seeker {
    pub(super) fn new(named: Option<Vec<Named>>) -> Self {
        let objections = vec![off("the check ended before any was verified")];
        Self { named, objections, ..Self::default() }
    }

    pub(super) fn give_up(&mut self, why: &str) {
        (self.is_finished, self.objections) = (true, vec![off(why)]);
    }

    /// Goes as far as it can. `monitor` gives the whole monitor, and is asked only if that may pay.
    pub(super) fn seek(
        &mut self,
        compiled: &Compiled,
        monitor: impl FnOnce() -> Result<Option<Monitor>, Halt>,
        work: &Work,
    ) -> Result<Option<Group>, Halt> {
        let network = compiled.network();
        if let Some(growing) = network.growing().next().filter(|_| self.named.is_some()) {
            let name = compiled.component_name(growing);
            self.objections =
                vec![off(&format!("`{name}` may be infinite when it is taken alone"))];
        }
        if !network.is_whole() {
            return Ok(None);
        }
        let Some(matcher) = Matcher::new(network, work)? else {
            self.give_up("what `chase` does depends on the order of values");
            return Ok(None);
        };
        let legend = self.legend.take().map_or_else(|| compiled.legend(), Ok)?;
        let legend = self.legend.insert(legend).clone();
        let least = if self.named.is_some() { 2.0 } else { work.thresholds.symmetry_gain };
        let mut families = self.finder.families((&matcher, &legend), None, work)?;
        self.is_promising = Family::order(&families) >= least;
        let (mut whole, mut graph) = (Monitor::default(), None);
        if self.is_promising {
            self.objections = vec![off("the specification's normal form is too large to list")];
            let Some(monitor) = monitor()?.filter(Monitor::is_plain) else {
                self.give_up("the check depends on all that a state offers");
                return Ok(None);
            };
            let labels = legend.lexicon.events.len();
            let own = graph.insert(monitor.graph(&network.events(), labels, work)?);
            families = self.finder.families((&matcher, &legend), Some(own), work)?;
            whole = monitor;
        }
        let mut objections = Vec::new();
        for named in self.named.clone().into_iter().flatten() {
            let found = (&matcher, &*legend, graph.as_ref());
            objections.extend(self.objection(&named, &families, found, compiled)?);
        }
        let mut worth = None;
        if self.is_promising && Family::order(&families) >= least {
            match Symmetry::of_compiled(network, &families, whole.node_count(), work)? {
                Some(symmetry) => worth = Some(self.weigh(symmetry, network, work)?),
                None => objections.push(off("its tables would be too large")),
            }
        } else if objections.is_empty() {
            objections.push(off("no two values or components can change places"));
        }
        (self.is_finished, self.objections, self.finder) = (true, objections, Finder::default());
        let worth = worth.filter(|worth| worth.gain >= 1.0);
        Ok(worth.map(|compiled| Group { families, legend, monitor: whole, compiled }))
    }

    /// A symmetry that was asked for is taken to pay.
    fn weigh(
        &self,
        symmetry: Arc<Symmetry>,
        network: &Network,
        work: &Work,
    ) -> Result<Worth, Halt> {
        let gain = symmetry.gain(network, work)? / work.thresholds.symmetry_gain;
        let gain = if self.named.is_some() { gain.max(1.0) } else { gain };
        Ok(Worth { symmetry, gain })
    }

    /// The symmetry of a reduction of the network, if it has kept it all.
    pub(super) fn carry(
        &self,
        group: &Group,
        reduced: &Reduced,
        work: &Work,
    ) -> Result<Option<Worth>, Halt> {
        let (own, nodes) = ((&reduced.network, &*group.legend), group.monitor.node_count());
        let names = |names| reduced.names(names);
        let symmetry = Symmetry::of_reduced(own, names, &group.families, nodes, work)?;
        symmetry.map(|symmetry| self.weigh(symmetry, &reduced.network, work)).transpose()
    }

    /// Why the members of a named set are not all in one family, if they are not.
    fn objection(
        &mut self,
        (name, members): &Named,
        families: &[Family],
        (matcher, legend, monitor): (&Matcher, &Legend, Option<&Lts>),
        compiled: &Compiled,
    ) -> Result<Option<String>, Halt> {
        let (machine, atoms) = (&compiled.processes.machine, &legend.lexicon.atoms);
        let has = |family: &Family, member: &String| {
            family.domain != Domain::Copies
                && atoms.get_index_of(member).is_some_and(|it| family.members.contains(&it))
        };
        let share = |family: &&Family| members.iter().filter(|it| has(family, it)).count();
        let best = families.iter().max_by_key(share).filter(|it| share(it) > 0);
        let (inside, outside): (Vec<_>, Vec<_>) =
            members.iter().partition(|it| best.is_some_and(|family| has(family, it)));
        let ((Some(a), Some(b), _) | (None, Some(a), Some(b))) =
            (inside.first(), outside.first(), outside.get(1))
        else {
            return Ok(None);
        };
        let why = match [a, b].map(|it| atoms.get_index_of(*it).map(Atom::from)) {
            [None, _] => unknown(a),
            [_, None] => unknown(b),
            [Some(own), Some(other)] => {
                let found = self.finder.objection(
                    (matcher, legend),
                    monitor,
                    [own, other],
                    machine.work,
                )?;
                let what = match found {
                    None => return Ok(None),
                    Some(Mismatch::Event(event)) => {
                        format!("the event `{}` has no counterpart", machine.events.name(event))
                    }
                    Some(Mismatch::Component(id)) => {
                        format!(
                            "no component behaves as `{}` then would",
                            compiled.component_name(id)
                        )
                    }
                    Some(Mismatch::Rules) => {
                        "the components are put together differently".to_owned()
                    }
                    Some(Mismatch::Specification) => "the specification is different".to_owned(),
                };
                format!("if `{a}` and `{b}` change places, {what}")
            }
        };
        Ok(Some(format!("`{name}` is not symmetric: {why}")))
    }
}

fn unknown(member: &str) -> String {
    match member.contains(['.', '(', '<', '{', '\'', '"']) || ["true", "false"].contains(&member) {
        true => format!("`{member}` is neither a number nor a constructor without fields"),
        false => format!("no event carries `{member}`"),
    }
}

fn off(why: &str) -> String {
    format!("symmetry was not used: {why}")
}

impl Group {
    pub(super) fn mirrors(&self) -> Mirrors {
        Mirrors(self.families.iter().flat_map(Family::permutations).collect())
    }

    /// What each family is of, and its members.
    pub(super) fn describe(&self, compiled: &Compiled) -> Vec<(String, Vec<String>)> {
        let lexicon = &self.legend.lexicon;
        let describe = |Family { domain, members, .. }: &Family| match domain {
            Domain::Values(sorts) => (
                Vec::from_iter(sorts.iter().map(|sort| &*lexicon.sorts[sort.index()])).join(", "),
                members.iter().map(|&atom| lexicon.atoms[atom].clone()).collect(),
            ),
            Domain::Copies => (
                "copies".to_owned(),
                members.iter().map(|&id| compiled.component_name(ComponentId::from(id))).collect(),
            ),
        };
        self.families.iter().map(describe).collect()
    }
}
