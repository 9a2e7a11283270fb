//! Finds the enabled rules 64 at a time.
//!
//! A rule becomes one *variant* for each way its components can go. A table indexed by a few bits
//! of the state gives the variants that those bits allow, and the intersection of such tables is
//! the enabled set. So a state costs a few look-ups and one loop, whatever its components do.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::model::{ComponentId, Network, RuleId};
use super::packing::{Field, Packing, Width};
use crate::index::Index;
use crate::limits::{Halt, Thresholds, Work};
use crate::lts::{Edge, Label, State};

/// Edges of one label, no two from the same state, as (source, target).
type Column = Vec<(State, State)>;
type Columns = FxHashMap<(ComponentId, Label), Vec<Column>>;

struct Variant {
    rule: RuleId,
    event: Label,
    /// Its components whose targets need a table.
    lookups: Range<u32>,
}

/// A field of the state, and where the table that it indexes begins.
struct Lookup {
    field: Field,
    table: usize,
}

struct Block {
    variants: u64,
    tests: Range<usize>,
}

#[derive(Default)]
pub(super) struct Dense {
    blocks: Vec<Block>,
    tests: Vec<Lookup>,
    allowed: Vec<u64>,
    variants: Vec<Variant>,
    /// For each variant and word, `[keep, flip]`: the target is `state & keep ^ flip`.
    masks: Vec<[u64; 2]>,
    lookups: Vec<Lookup>,
    targets: Vec<State>,
}

impl Dense {
    /// None if the tables would cost more than walking the components' rows.
    pub(super) fn new(
        network: &Network,
        packing: &Packing,
        rules: &[RuleId],
        work: &Work,
    ) -> Result<Option<Self>, Halt> {
        let mut ways = [true, false].into_iter();
        let columns = ways.find_map(|split| columns(network, rules, split, work).transpose());
        let Some(columns) = columns.transpose()? else { return Ok(None) };
        let (mut dense, most_entries) = (Dense::default(), work.thresholds.dense_entries);
        let mut guards: Vec<Vec<(ComponentId, &Column)>> = Vec::new();
        for &id in rules {
            let moves = &network.rules[id].moves;
            let options: Vec<_> = moves.iter().map(|step| &columns[step][..]).collect();
            crate::choices::each(&options, |chosen| {
                guards.push(moves.iter().map(|step| step.0).zip(chosen.iter().copied()).collect());
                if dense.targets.len() <= most_entries {
                    dense.add_variant(network, packing, id, &guards[guards.len() - 1]);
                }
                work.watch.check()
            })?;
        }
        let chunks = chunks(packing, work.thresholds.chunk_bits);
        let most_tests = 64 + 24 * network.components.len();
        for guards in guards.chunks(64) {
            work.watch.check()?;
            dense.add_block(packing, &chunks, guards);
            if dense.allowed.len() + dense.targets.len() > most_entries
                || dense.tests.len() > most_tests
            {
                return Ok(None);
            }
        }
        Ok(Some(dense))
    }

    fn add_variant(
        &mut self,
        network: &Network,
        packing: &Packing,
        id: RuleId,
        guards: &[(ComponentId, &Column)],
    ) {
        let (rule, first) = (&network.rules[id], self.lookups.len() as u32);
        let mut masks = vec![[!0, 0]; packing.words];
        let assign = |masks: &mut [[u64; 2]], field: Field, state: State| {
            masks[field.word][0] &= !field.in_place();
            masks[field.word][1] |= u64::from(state.0) << field.shift;
        };
        rule.resets.iter().for_each(|&(id, state)| assign(&mut masks, packing.fields[id], state));
        for &(component, column) in guards {
            let (field, (from, to)) = (packing.fields[component], column[0]);
            if rule.resets.binary_search_by_key(&component, |reset| reset.0).is_ok() {
                continue;
            } else if column.iter().all(|edge| edge.1 == to) {
                assign(&mut masks, field, to);
            } else if column.iter().all(|edge| edge.0.0 ^ edge.1.0 == from.0 ^ to.0) {
                masks[field.word][1] |= u64::from(from.0 ^ to.0) << field.shift;
            } else {
                let table = self.targets.len();
                self.targets.resize(table + (1 << field.bits), State::INITIAL);
                column.iter().for_each(|&(from, to)| self.targets[table + from.index()] = to);
                self.lookups.push(Lookup { field, table });
            }
        }
        self.masks.extend(masks);
        self.variants.push(Variant {
            rule: id,
            event: rule.event(),
            lookups: first..self.lookups.len() as u32,
        });
    }

    fn add_block(
        &mut self,
        packing: &Packing,
        chunks: &[Field],
        guards: &[Vec<(ComponentId, &Column)>],
    ) {
        // For each component, the variants that each of its states rules out.
        let mut refused = std::collections::BTreeMap::<ComponentId, (u64, Vec<u64>)>::new();
        for (bit, guards) in guards.iter().enumerate() {
            for &(component, column) in guards {
                let blank = || (0, vec![0; 1 << packing.fields[component].bits]);
                let (asked, granted) = refused.entry(component).or_insert_with(blank);
                *asked |= 1 << bit;
                column.iter().for_each(|edge| granted[edge.0.index()] |= 1 << bit);
            }
        }
        let first = self.tests.len();
        for (component, (asked, granted)) in refused {
            let (field, chunk) = (packing.fields[component], chunks[component.index()]);
            if field.bits == 0 {
                continue;
            }
            let same =
                |test: &&Lookup| (test.field.word, test.field.shift) == (chunk.word, chunk.shift);
            let known = self.tests[first..].iter().find(same).map(|test| test.table);
            let table = known.unwrap_or(self.allowed.len());
            if known.is_none() {
                self.tests.push(Lookup { field: chunk, table });
                self.allowed.resize(table + (1 << chunk.bits), !0);
            }
            for (value, allowed) in self.allowed[table..][..1 << chunk.bits].iter_mut().enumerate()
            {
                *allowed &=
                    !asked | granted[value >> (field.shift - chunk.shift) & (granted.len() - 1)];
            }
        }
        self.blocks
            .push(Block { variants: !0 >> (64 - guards.len()), tests: first..self.tests.len() });
    }

    #[inline(always)]
    fn enabled(&self, block: &Block, state: &[u64]) -> u64 {
        let allowed = |test: &Lookup| self.allowed[test.table + test.field.get(state).index()];
        self.tests[block.tests.clone()]
            .iter()
            .fold(block.variants, |enabled, test| enabled & allowed(test))
    }

    #[inline(always)]
    pub(super) fn is_any_enabled(&self, state: &[u64]) -> bool {
        self.blocks.iter().any(|block| self.enabled(block, state) != 0)
    }

    #[inline(always)]
    pub(super) fn fire<W: Width>(
        &self,
        width: W,
        state: &[u64],
        mut emit: impl FnMut(RuleId, Label, &mut [u64]),
    ) {
        let (words, mut target) = (width.words(), width.blank());
        let (state, target) = (&state[..words], target.as_mut());
        for (number, block) in self.blocks.iter().enumerate() {
            let mut enabled = self.enabled(block, state);
            while enabled != 0 {
                let at = number * 64 + enabled.trailing_zeros() as usize;
                enabled &= enabled - 1;
                let (variant, masks) = (&self.variants[at], &self.masks[at * words..][..words]);
                for word in 0..words {
                    target[word] = state[word] & masks[word][0] ^ masks[word][1];
                }
                for lookup in variant.lookups.clone() {
                    let Lookup { field, table } = &self.lookups[lookup as usize];
                    field.set(target, self.targets[table + field.get(state).index()]);
                }
                emit(variant.rule, variant.event, target);
            }
        }
    }
}

/// The columns of every label that `rules` use, unless they make too many variants.
fn columns(
    network: &Network,
    rules: &[RuleId],
    split: bool,
    work: &Work,
) -> Result<Option<Columns>, Halt> {
    let Thresholds { dense_variants, split_variants, split_edges, dense_entries, .. } =
        work.thresholds;
    let most = if split { split_variants.min(dense_variants) } else { dense_variants };
    let mut edges = FxHashMap::<(ComponentId, Label), Column>::default();
    let moves = || rules.iter().map(|&rule| &network.rules[rule].moves);
    if rules.len() > most {
        return Ok(None);
    }
    edges.extend(moves().flatten().map(|&step| (step, Column::new())));
    for id in std::collections::BTreeSet::from_iter(edges.keys().map(|step| step.0)) {
        work.watch.check()?;
        let lts =
            network.components[id].graph.whole().filter(|lts| lts.edge_count() < dense_entries);
        let Some(lts) = lts else { return Ok(None) };
        for from in lts.states() {
            for &Edge { label, target } in lts.row(from) {
                edges.entry((id, label)).and_modify(|edges| edges.push((from, target)));
            }
        }
    }
    if split && edges.values().any(|edges| edges.len() > split_edges) {
        return Ok(None);
    }
    let divide = |edges| if split { by_mask(edges, most) } else { by_position(edges) };
    let columns: Columns = edges.into_iter().map(|(step, edges)| (step, divide(edges))).collect();
    let ways = moves()
        .map(|moves| moves.iter().map(|step| columns[step].len()).fold(1, usize::saturating_mul));
    Ok((ways.fold(0, usize::saturating_add) <= most).then_some(columns))
}

/// Puts each state's first edge in one column, its second in the next, and so on.
fn by_position(edges: Column) -> Vec<Column> {
    let mut columns = Vec::<Column>::new();
    for same_source in edges.chunk_by(|a, b| a.0 == b.0) {
        columns.resize(columns.len().max(same_source.len()), Column::new());
        columns.iter_mut().zip(same_source).for_each(|(column, &edge)| column.push(edge));
    }
    columns
}

/// Makes columns in which the edges share a target or all flip the same bits.
fn by_mask(mut edges: Column, most: usize) -> Vec<Column> {
    let mut columns = Vec::new();
    while let Some(&(from, to)) = edges.first() {
        if columns.len() > most {
            break;
        }
        let same_target = |edge: &(State, State)| edge.1 == to;
        let same_flip = |edge: &(State, State)| edge.0.0 ^ edge.1.0 == from.0 ^ to.0;
        let by_target = edges.iter().filter(|e| same_target(e)).count()
            >= edges.iter().filter(|e| same_flip(e)).count();
        let (column, rest) =
            edges.iter().partition(|e| if by_target { same_target(e) } else { same_flip(e) });
        columns.push(column);
        edges = rest;
    }
    columns
}

/// For each component, the run of neighbouring fields that shares its tables.
fn chunks(packing: &Packing, bits: u32) -> Vec<Field> {
    let fields = packing.fields.values();
    let mut order: Vec<_> = (0..fields.len()).filter(|&at| fields[at].bits > 0).collect();
    order.sort_by_key(|&at| (fields[at].word, fields[at].shift));
    let (mut chunks, mut rest) = (vec![Field::default(); fields.len()], &order[..]);
    while let Some(first) = rest.first().map(|&at| fields[at]) {
        let reach = |&at: &usize| fields[at].shift + fields[at].bits - first.shift;
        let fits = |at: &&usize| fields[**at].word == first.word && reach(at) <= bits;
        let (members, after) = rest.split_at(rest.iter().take_while(fits).count().max(1));
        let chunk = Field::new(first.word, first.shift, members.last().map_or(0, reach));
        members.iter().for_each(|&at| chunks[at] = chunk);
        rest = after;
    }
    chunks
}
