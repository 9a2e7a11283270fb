//! The tables by which the states of one network and monitor are sorted.
//!
//! The monitor is one more component, after the others. The states of all components are numbered
//! in one run, as *locals*, and the members of all families in another, as *lanes*.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::events::Names;
use super::families::{Family, Generator};
use super::matching::{Automorphism, Matcher};
use super::mix;
use super::sorter::{Ranks, Sorter};
use crate::compile::Legend;
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};
use crate::network::{Kernel, Network, Packing, Scope};

/// So many lanes are worked on at once, as one vector.
pub(super) const BLOCK: usize = 8;

/// The gain is estimated from so many walks, of so many steps.
const WALKS: u64 = 8;
const STEPS: u64 = 200;

/// The exchange of a lane's member with the next one's.
pub(super) struct Swap {
    /// The components that change places, and with itself each that only changes its state.
    pub(super) pairs: Vec<[u32; 2]>,
    /// For each local.
    pub(super) images: Vec<u32>,
    pub(super) events: Table<Label, Label>,
}

pub(crate) struct Symmetry {
    /// The first local of each component.
    pub(super) bases: Vec<u32>,
    /// The components that any swap changes.
    pub(super) movers: Vec<usize>,
    pub(super) families: Vec<Range<usize>>,
    /// None for the last lane of a family.
    pub(super) swaps: Vec<Option<Swap>>,
    /// For each local, in blocks, what it has to do with each member: two have one colour if the
    /// swaps can take one local and member to the other.
    pub(super) colours: Vec<[u16; BLOCK]>,
}

impl Symmetry {
    /// For the network that the families were found in. None if its tables would be too large.
    pub(crate) fn of_compiled(
        network: &Network,
        families: &[Family],
        nodes: usize,
        work: &Work,
    ) -> Result<Option<Arc<Self>>, Halt> {
        Self::new(network, families, nodes, |it| Ok(Some(it.network.clone())), work)
    }

    /// For a reduction of that network, whose labels `rename` names after the compiled ones. Each
    /// exchange is verified again, and it is none unless all of them hold.
    pub(crate) fn of_reduced(
        (network, legend): (&Network, &Legend),
        rename: impl Fn(Names) -> Names,
        families: &[Family],
        nodes: usize,
        work: &Work,
    ) -> Result<Option<Arc<Self>>, Halt> {
        let Some(matcher) = Matcher::new(network, work)? else { return Ok(None) };
        let verify = |Generator { exchange, events, .. }: &Generator| {
            let names = exchange.names(legend, events).map(&rename);
            Ok(matcher.automorphism(events, &names, work)?.ok().map(Rc::new))
        };
        Self::new(network, families, nodes, verify, work)
    }

    fn new(
        network: &Network,
        families: &[Family],
        nodes: usize,
        automorphism: impl Fn(&Generator) -> Result<Option<Rc<Automorphism>>, Halt>,
        work: &Work,
    ) -> Result<Option<Arc<Self>>, Halt> {
        let sizes = network.components.values().iter().map(|it| it.graph.state_count());
        let (mut bases, mut locals) = (Vec::new(), 0);
        for size in sizes.chain([nodes]) {
            bases.push(locals as u32);
            locals += size;
        }
        let lanes: usize = families.iter().map(|family| family.members.len()).sum();
        if locals.saturating_mul(lanes) > work.thresholds.symmetry_entries {
            return Ok(None);
        }
        work.watch.reserve(locals * lanes.next_multiple_of(BLOCK) * 6)?;
        let (mut swaps, mut ranges) = (Vec::new(), Vec::new());
        for family in families {
            ranges.push(swaps.len()..swaps.len() + family.members.len());
            for generator in &family.generators {
                work.spend(locals as u64 / 4)?;
                let (Some(own), Some(nodes)) = (automorphism(generator)?, &generator.nodes) else {
                    return Ok(None);
                };
                let components = own.components.values().iter().map(|image| image.index());
                let maps = components.zip(own.states.values().iter().map(Option::as_ref));
                let maps = maps.chain([(bases.len() - 1, Some(&**nodes))]);
                swaps.push(Some(Swap::new(maps, &bases, locals, &generator.events)));
            }
            swaps.push(None);
        }
        let pairs = swaps.iter().flatten().flat_map(|swap| swap.pairs.as_flattened());
        let movers = std::collections::BTreeSet::from_iter(pairs.map(|&it| it as usize));
        let (colours, movers) = (colours(&swaps, locals, work)?, Vec::from_iter(movers));
        Ok(Some(Arc::new(Self { bases, movers, families: ranges, swaps, colours })))
    }

    /// By about how much it divides the states of a search: the size of a typical orbit, by random
    /// walks. Only one state in the orbit of the first need be reachable, so that is allowed for.
    pub(crate) fn gain(self: &Arc<Self>, network: &Network, work: &Work) -> Result<f64, Halt> {
        let kernel = Kernel::new(network, Packing::roomy(network), Scope::Quick, work)?;
        let (sorter, ranks) = (Sorter::new(self.clone(), &kernel.packing), &mut Ranks::default());
        let (first, mut sizes) = (kernel.packing.initial(network), Vec::new());
        for walk in 0..WALKS {
            let mut state = first.clone();
            for step in 0..STEPS {
                let mut steps = kernel.steps(network, &state, work)?;
                if !steps.is_empty() {
                    state = steps.swap_remove(mix(walk, step) as usize % steps.len()).2;
                }
                sizes.extend((step % 8 == 7).then(|| sorter.orbit_size(&state, ranks)));
            }
        }
        sizes.sort_by(f64::total_cmp);
        // A walk lingers where little is going on, but most states lie in the large orbits.
        Ok(sizes[sizes.len() * 9 / 10] / sorter.orbit_size(&first, ranks))
    }
}

impl Swap {
    /// `maps` gives the image of each component, and those of its states unless nothing changes.
    fn new<'m>(
        maps: impl Iterator<Item = (usize, Option<&'m Table<State, State>>)>,
        bases: &[u32],
        locals: usize,
        events: &Table<Label, Label>,
    ) -> Self {
        let (mut pairs, mut images) = (Vec::new(), Vec::from_iter(0..locals as u32));
        for (own, (other, states)) in maps.enumerate() {
            let Some(states) = states else { continue };
            // A monitor's graph has states of its own after the nodes.
            let end = bases.get(own + 1).map_or(locals, |&end| end as usize);
            let mut changes = false;
            for (image, state) in images[bases[own] as usize..end].iter_mut().zip(states.values()) {
                changes |= std::mem::replace(image, bases[other] + state.0) != *image;
            }
            pairs.extend((changes && own <= other).then_some([own as u32, other as u32]));
        }
        Self { pairs, images, events: events.clone() }
    }
}

/// Floods each orbit of pairs of a local and a lane with a colour of its own, which is never 0.
fn colours(swaps: &[Option<Swap>], locals: usize, work: &Work) -> Result<Vec<[u16; BLOCK]>, Halt> {
    let width = swaps.len().next_multiple_of(BLOCK);
    let (mut blocks, mut pending) = (vec![[0; BLOCK]; locals * width / BLOCK], Vec::new());
    let colours = blocks.as_flattened_mut();
    for start in (0..colours.len()).filter(|at| at % width < swaps.len()) {
        if colours[start] != 0 {
            continue;
        }
        let colour = (mix(start as u64, 0) as u16).max(1);
        colours[start] = colour;
        pending.push((start / width, start % width));
        while let Some((local, lane)) = pending.pop() {
            work.spend(1 + swaps.len() as u64 / 4)?;
            for (at, swap) in swaps.iter().enumerate() {
                let Some(swap) = swap else { continue };
                let lane = lane + usize::from(lane == at) - usize::from(lane == at + 1);
                let local = swap.images[local] as usize;
                if colours[local * width + lane] == 0 {
                    colours[local * width + lane] = colour;
                    pending.push((local, lane));
                }
            }
        }
    }
    Ok(blocks)
}
