//! Finds the enabled rules from the components' rows, for any network.
//!
//! Each rule is filed under one *leader*, the component that is least often ready for it. So the
//! cost of a state follows its enabled moves, and not the size of the alphabet.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cells::{Cells, MANY, NONE, Partner};
use super::model::{ComponentId, Network, RuleId};
use super::packing::{Field, Packing};
use super::partners::Partners;
use crate::index::Index;
use crate::limits::{Halt, Pace, Watch, Work};
use crate::lts::{Edge, Label, Lts, State};

/// What firing a rule from the rows reads.
#[derive(Clone, Copy)]
pub(super) struct Ground<'a> {
    pub(super) network: &'a Network,
    pub(super) packing: &'a Packing,
    pub(super) cells: &'a Cells,
    pub(super) watch: &'a Watch,
}

/// Rules laid out for firing. Each has its moves in a row, from the least often possible.
#[derive(Default)]
pub(super) struct Rules {
    rules: Vec<Laid>,
    moves: Vec<Partner>,
}

struct Laid {
    id: RuleId,
    event: Label,
    moves: Range<u32>,
    has_resets: bool,
}

impl Rules {
    /// Adds a rule, less any move of `leader`, and gives its number.
    pub(super) fn add(&mut self, ground: Ground, id: RuleId, leader: Option<ComponentId>) -> u32 {
        let (Ground { network, packing, cells, .. }, start) = (ground, self.moves.len());
        let rule = &network.rules[id];
        let mut moves = rule.moves.clone();
        moves.retain(|step| Some(step.0) != leader);
        moves.sort_by(|&a, &b| cells.readiness(a).total_cmp(&cells.readiness(b)));
        self.moves.extend(moves.into_iter().map(|step| cells.partner(packing, step)));
        let moves = start as u32..self.moves.len() as u32;
        self.rules.push(Laid {
            id,
            event: rule.event(),
            moves,
            has_resets: !rule.resets.is_empty(),
        });
        self.rules.len() as u32 - 1
    }

    /// Gives `emit` each target of a rule whose leader, if it has one, makes the move `led`.
    /// `target` is scratch space, and `effort` counts the moves that are tried.
    #[inline(always)]
    pub(super) fn fire(
        &self,
        ground: Ground,
        (rule, led): (u32, Option<(Field, State)>),
        (state, target): (&[u64], &mut [u64]),
        effort: &mut usize,
        emit: &mut impl FnMut(RuleId, Label, &mut [u64]),
    ) -> Result<(), Halt> {
        let Ground { network, cells, .. } = ground;
        let rule = &self.rules[rule as usize];
        let moves = &self.moves[rule.moves.start as usize..rule.moves.end as usize];
        // Most tries end at the first move, before anything is copied.
        *effort += 1;
        let first = moves.first().map(|partner| cells.target(network, partner, state));
        if first == Some(NONE) {
            return Ok(());
        }
        target.copy_from_slice(state);
        let mut branches = false;
        for (at, partner) in moves.iter().enumerate() {
            *effort += 1;
            match first.filter(|_| at == 0).unwrap_or_else(|| cells.target(network, partner, state))
            {
                NONE => return Ok(()),
                MANY => branches = true,
                to => partner.field.set(target, to),
            }
        }
        if let Some((field, to)) = led {
            field.set(target, to);
        }
        let mut finish = |target: &mut [u64]| {
            if rule.has_resets {
                let resets = &network.rules[rule.id].resets;
                resets.iter().for_each(|&(id, to)| ground.packing.fields[id].set(target, to));
            }
            emit(rule.id, rule.event, target);
        };
        if branches {
            return branch(ground, moves, (state, target), &mut finish);
        }
        finish(target);
        Ok(())
    }
}

/// Fires a rule in each way that its components can go. These multiply, so there may be very many.
#[inline(never)]
fn branch(
    ground: Ground,
    moves: &[Partner],
    (state, target): (&[u64], &mut [u64]),
    finish: &mut dyn FnMut(&mut [u64]),
) -> Result<(), Halt> {
    let several = moves.iter().map(|partner| (partner.field, partner.edges(ground.network, state)));
    let (fields, lists): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
        several.filter(|it| it.1.len() > 1).unzip();
    let (common, mut pace) = (SmallVec::<[u64; 8]>::from_slice(target), Pace::default());
    crate::choices::each(&lists, |chosen| {
        target.copy_from_slice(&common);
        fields.iter().zip(chosen).for_each(|(field, edge)| field.set(target, edge.target));
        finish(target);
        pace.steps(chosen.len() + common.len(), ground.watch)
    })
}

struct Leader {
    component: ComponentId,
    field: Field,
    /// The rules that it leads, by label.
    rules: Vec<Partners>,
    /// By label, the rule and its event, where that is the only one and needs nobody else.
    solos: Vec<Option<(RuleId, Label)>>,
    /// Its edges that lead a rule, if those are few and no more can come.
    edges: Option<Lts>,
}

#[derive(Default)]
pub(super) struct Sparse {
    rules: Rules,
    leaders: Vec<Leader>,
    places: FxHashMap<ComponentId, usize>,
    /// Rules that only reset, and so are always enabled.
    unled: Vec<u32>,
}

impl Sparse {
    pub(super) fn new(ground: Ground, rules: &[RuleId], mut work: &Work) -> Result<Self, Halt> {
        let mut sparse = Self::default();
        rules.iter().try_for_each(|&id| sparse.add(ground, id, work))?;
        for leader in &mut sparse.leaders {
            let leads =
                |edge: &Edge| leader.rules.get(edge.label.index()).is_some_and(|r| !r.is_empty());
            let graph = ground.network.components[leader.component].graph.whole();
            let graph = graph.filter(|lts| {
                lts.edges().iter().filter(|e| leads(e)).count() < lts.edge_count() / 2
            });
            let edges =
                graph.map(|lts| lts.map_edges(&mut work, |edge| leads(&edge).then_some(edge)));
            leader.edges = edges.transpose()?;
        }
        Ok(sparse)
    }

    /// Also for a rule that arose as a component grew.
    pub(super) fn add(&mut self, ground: Ground, id: RuleId, work: &Work) -> Result<(), Halt> {
        let (Ground { network, packing, cells, .. }, moves) =
            (ground, &ground.network.rules[id].moves);
        work.spend(2 * moves.len() as u64)?;
        // A leader whose edges have been sifted can take no further label.
        let is_open = |id| self.places.get(id).is_none_or(|&at| self.leaders[at].edges.is_none());
        let leaders = moves.iter().filter(|step| is_open(&step.0));
        let Some(&(component, label)) =
            leaders.min_by(|&&a, &&b| cells.readiness(a).total_cmp(&cells.readiness(b)))
        else {
            self.unled.push(self.rules.add(ground, id, None));
            return Ok(());
        };
        let place = *self.places.entry(component).or_insert(self.leaders.len());
        if place == self.leaders.len() {
            let field = packing.fields[component];
            self.leaders.push(Leader {
                component,
                field,
                rules: Vec::new(),
                solos: Vec::new(),
                edges: None,
            });
        }
        let others = network.rules[id].moves.iter().filter(|step| step.0 != component);
        let others: SmallVec<[_; 4]> = others.map(|&step| cells.partner(packing, step)).collect();
        let (Leader { rules, solos, .. }, rule) = (&mut self.leaders[place], &network.rules[id]);
        let is_first = rules.get(label.index()).is_none_or(Partners::is_empty);
        solos.resize(solos.len().max(label.index() + 1), None);
        solos[label.index()] =
            (is_first && others.is_empty() && rule.resets.is_empty()).then_some((id, rule.event()));
        rules.resize_with(rules.len().max(label.index() + 1), Partners::default);
        rules[label.index()].add(
            self.rules.add(ground, id, Some(component)),
            &others,
            &work.thresholds,
        );
        Ok(())
    }

    /// Gives `emit` each step from `state`, and tells how many moves it tried.
    #[inline(always)]
    pub(super) fn fire(
        &self,
        ground: Ground,
        (state, target): (&[u64], &mut [u64]),
        mut emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) -> Result<usize, Halt> {
        let (network, mut effort, mut looked) = (ground.network, 0, 0);
        for leader in &self.leaders {
            let from = leader.field.get(state);
            let row = match &leader.edges {
                Some(edges) => edges.row(from),
                None => network.components[leader.component].graph.row(from),
            };
            effort += 1 + row.len() / 4;
            for edge in row {
                if let Some(&Some((rule, event))) = leader.solos.get(edge.label.index()) {
                    target.iter_mut().zip(state).for_each(|(to, from)| *to = *from);
                    leader.field.set(target, edge.target);
                    emit(rule, event, target);
                    continue;
                }
                let Some(led) = leader.rules.get(edge.label.index()).filter(|led| !led.is_empty())
                else {
                    continue;
                };
                let is_possible =
                    |partner: &Partner| ground.cells.target(network, partner, state) != NONE;
                let tests = led.each_enabled(
                    is_possible,
                    #[inline(always)]
                    |rule| {
                        let led = Some((leader.field, edge.target));
                        self.rules.fire(
                            ground,
                            (rule, led),
                            (state, target),
                            &mut effort,
                            &mut emit,
                        )
                    },
                )?;
                effort += tests;
                if effort > looked + 0x1_0000 {
                    looked = effort;
                    ground.watch.check()?;
                }
            }
        }
        for &rule in &self.unled {
            self.rules.fire(ground, (rule, None), (state, target), &mut effort, &mut emit)?;
        }
        Ok(effort)
    }
}
