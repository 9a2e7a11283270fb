//! The states of one sequential process, each known by the first key that led to it.

use std::ops::Range;

use hashbrown::HashTable;

use super::host::{Guest, Host, Miss, Strict};
use super::menu::TERM;
use super::node::Point;
use super::run::{Run, Stacks};
use crate::eval::value::intern::ValueId;
use crate::eval::value::records::{Place, Records, hash};
use crate::eval::{Machine, TermId};
use crate::index::Table;
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::syntax::Span;

#[derive(Clone, Default)]
pub(crate) struct States {
    /// The state of each key that has been met.
    keys: Records,
    firsts: Table<State, Place>,
    /// The states that are menus, each beside its menu's hash.
    menus: HashTable<(u32, State)>,
    /// The state that has no term, as a component has when it is not running.
    off: Option<State>,
    stacks: Stacks,
    /// The work that compiled code has wasted on states that it gave up, less an allowance for each.
    waste: u64,
}

pub(crate) struct Offer {
    pub(crate) event: Label,
    /// None if its key had not been met.
    pub(crate) target: Option<State>,
    /// Where that key is among the words of its [`Offers`], and its hash.
    key: Range<u32>,
    hash: u32,
}

/// The moves of some states, as far as compiled code could find them.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Offers {
    moves: Vec<Offer>,
    /// For each state, where its moves are, if they are there.
    rows: Vec<Option<Range<usize>>>,
    words: Vec<ValueId>,
    stacks: Stacks,
    /// The work in all, and on the states that were given up.
    spent: u64,
    wasted: u64,
}

impl Offers {
    pub(crate) fn state_count(&self) -> usize {
        self.rows.len()
    }

    /// The moves of the state at this position.
    #[inline]
    pub(crate) fn of(&self, at: usize) -> Option<&[Offer]> {
        Some(&self.moves[self.rows[at].clone()?])
    }

    #[inline(always)]
    fn key(&self, offer: &Offer) -> &[ValueId] {
        &self.words[offer.key.start as usize..offer.key.end as usize]
    }
}

/// The targets of so many moves are fetched before any is looked up, so that their misses overlap.
const LOOKAHEAD: usize = 48;

/// The table reads both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Work that is little beside what the interpreter takes for a state.
const ALLOWANCE: u64 = 1024;

fn key_of(state: TermId) -> [ValueId; 2] {
    [TERM, ValueId(state.0)]
}

/// None if it is not for compiled code, or not for a guest.
fn tried<T>(result: Strict<T>) -> Result<Option<T>, Halt> {
    match result {
        Err(Miss::Halt(halt)) => Err(halt),
        result => Ok(result.ok()),
    }
}

impl States {
    pub(crate) fn count(&self) -> usize {
        self.firsts.len()
    }

    pub(crate) fn off(&self) -> Option<State> {
        self.off
    }

    pub(crate) fn add_off(&mut self) {
        if self.off.is_none() {
            self.off = Some(self.firsts.push(self.keys.insert(&[], self.firsts.len() as u32)));
        }
    }

    /// A state that has been [added](Self::add) as this term.
    pub(crate) fn find(&self, state: TermId) -> Option<State> {
        self.keys.find(&key_of(state)).map(State)
    }

    /// The number of a state that is a term.
    pub(crate) fn add(&mut self, machine: &mut Machine, state: TermId) -> Result<State, Halt> {
        let key = key_of(state);
        match self
            .find(state)
            .map_or_else(|| self.add_menu(machine, &key), |known| Ok(Some(known)))?
        {
            Some(state) => Ok(state),
            None => self.add_key(&key, None),
        }
    }

    /// The number of a new target, or else its term, which is to be unfolded and given to [`Self::alias`].
    #[inline]
    pub(crate) fn add_target(
        &mut self,
        machine: &mut Machine,
        offers: &Offers,
        offer: &Offer,
    ) -> Result<Result<State, TermId>, Halt> {
        let key = offers.key(offer);
        match self
            .keys
            .find_hashed(key, offer.hash)
            .map_or_else(|| self.add_menu(machine, key), |known| Ok(Some(State(known))))?
        {
            Some(state) => Ok(Ok(state)),
            None => machine.term_of(key).map(Err),
        }
    }

    pub(crate) fn alias(
        &mut self,
        offers: &Offers,
        offer: &Offer,
        state: State,
    ) -> Result<State, Halt> {
        let key = offers.key(offer);
        if self.keys.find(key).is_some() { Ok(state) } else { self.add_key(key, Some(state)) }
    }

    /// Files a new key under a state, or under one of its own.
    #[inline]
    fn add_key(&mut self, key: &[ValueId], state: Option<State>) -> Result<State, Halt> {
        if self.keys.is_full() {
            return Err(Halt::Memory);
        }
        let place = self.keys.insert(key, state.unwrap_or(self.firsts.len().into()).0);
        Ok(state.unwrap_or_else(|| self.firsts.push(place)))
    }

    /// Files a new key by its menu, if it has one. No menu is stored: where hashes are equal, the
    /// other one is worked out again.
    #[inline(always)]
    fn add_menu(&mut self, machine: &mut Machine, key: &[ValueId]) -> Result<Option<State>, Halt> {
        match Point::of(key[0]).is_some_and(|point| machine.code.identifies(point)) {
            true => self.add_key(key, None).map(Some),
            false => self.add_unfolded(machine, key),
        }
    }

    fn add_unfolded(
        &mut self,
        machine: &mut Machine,
        key: &[ValueId],
    ) -> Result<Option<State>, Halt> {
        let code = machine.code;
        if !machine.work.thresholds.runs_compiled || (key[0] != TERM && self.is_retired(machine)) {
            return Ok(None);
        }
        let before = machine.work.done();
        self.stacks.items.clear();
        self.stacks.items.extend_from_slice(key);
        let mut run = Run::new(machine.code, machine, &mut self.stacks);
        let Some(start) = tried(run.menu(0..key.len()))? else {
            run.report()?;
            self.waste += (run.host.work.done() - before).saturating_sub(ALLOWANCE);
            return Ok(None);
        };
        if let Some(own) = tried(run.identifying_key(code, start))?.flatten() {
            run.report()?;
            let own = self.stacks.items[own].to_vec();
            let state = self
                .keys
                .find(&own)
                .map_or_else(|| self.add_key(&own, None), |known| Ok(State(known)))?;
            return self.add_key(key, Some(state)).map(Some);
        }
        let (end, hash, mut same) =
            (run.stacks.items.len(), hash(&run.stacks.items[start..]), None);
        for &(_, state) in self.menus.iter_hash(spread(hash)).filter(|it| it.0 == hash) {
            run.stacks.items.truncate(end);
            run.stacks.items.extend_from_slice(self.keys.key(self.firsts[state]));
            let other = tried(run.menu(end..run.stacks.items.len()))?;
            if other.is_some_and(|other| run.stacks.items[other..] == run.stacks.items[start..end])
            {
                same = Some(state);
                break;
            }
        }
        tried(run.burn(20))?;
        run.report()?;
        let state = self.add_key(key, same)?;
        if same.is_none() {
            self.menus.insert_unique(spread(hash), (hash, state), |it| spread(it.0));
        }
        Ok(Some(state))
    }

    /// The term of a state, perhaps not yet unfolded, unless it is [off](Self::off).
    pub(crate) fn term(&self, machine: &mut Machine, state: State) -> Result<Option<TermId>, Halt> {
        (self.off != Some(state))
            .then(|| machine.term_of(self.keys.key(self.firsts[state])))
            .transpose()
    }

    /// Where in the source a state stands, or else its term.
    pub(crate) fn place(&self, machine: &Machine, state: State) -> Option<Result<Span, TermId>> {
        let key = self.keys.key(self.firsts[state]);
        Some(match Point::of(*key.first()?) {
            Some(Point::Prefix(site) | Point::Deferred(site)) => {
                Ok(machine.program.tree.exprs[site].span)
            }
            Some(Point::Call(def)) => Ok(machine.program.defs[def].span),
            None => Err(TermId(key[1].0)),
        })
    }

    fn is_retired(&self, machine: &Machine) -> bool {
        self.waste / 16 > machine.work.thresholds.speculation
    }

    /// Finds the moves of a few states, in place of what `offers` held.
    #[inline]
    pub(crate) fn offers(
        &mut self,
        machine: &mut Machine,
        states: &[State],
        offers: &mut Offers,
    ) -> Result<(), Halt> {
        if self.is_retired(machine) {
            offers.rows = vec![None; states.len()];
            return Ok(());
        }
        self.fill(machine.code, machine, states, offers)?;
        self.waste = (self.waste + offers.wasted).saturating_sub(ALLOWANCE * states.len() as u64);
        Ok(())
    }

    /// The same for many, shared out in order among as many threads as there are `offers`. A state
    /// that needs anything new of the machine is left out.
    pub(crate) fn offers_together(
        &self,
        machine: &Machine,
        states: &[State],
        offers: &mut [Offers],
    ) -> Result<(), Halt> {
        let Machine { code, tables, work, .. } = machine;
        let (thresholds, watch, size) =
            (&work.thresholds, &work.watch, states.len().div_ceil(offers.len()));
        let shares = offers
            .iter_mut()
            .enumerate()
            .map(|(at, offers)| (states.chunks(size).nth(at).unwrap_or(&[]), offers));
        crate::threads::each(shares, |(states, offers)| {
            self.fill(code, Guest { tables, thresholds, watch, spent: 0 }, states, offers)
        })?;
        work.unbudgeted(|| work.spend(offers.iter().map(|offers| offers.spent).sum()))
    }

    #[inline(always)]
    fn fill<'p, H: Host<'p>>(
        &self,
        code: &crate::eval::Code,
        host: H,
        states: &[State],
        offers: &mut Offers,
    ) -> Result<(), Halt> {
        let Offers { moves, rows, words, stacks, spent, wasted } = offers;
        moves.clear();
        rows.clear();
        words.clear();
        let (mut run, mut looked_up) = (Run::new(code, host, stacks), 0);
        *wasted = 0;
        for (at, &state) in states.iter().enumerate() {
            let (key, start, fuel) = (self.keys.key(self.firsts[state]), moves.len(), run.fuel);
            run.stacks.items.clear();
            run.stacks.items.extend(key.iter().copied());
            let mut take = |run: &mut Run<H>, event, key: Range<usize>| {
                let (key, first) = (&run.stacks.items[key], words.len() as u32);
                let hash = hash(key);
                self.keys.prefetch(hash);
                words.extend(key.iter().copied());
                moves.push(Offer { event, target: None, key: first..words.len() as u32, hash });
                if words.len() > u32::MAX as usize / 2 { Err(Halt::Memory.into()) } else { Ok(()) }
            };
            let found = if key.is_empty() { Some(()) } else { tried(run.offers(&mut take))? };
            rows.push(found.map(|()| start..moves.len()));
            *wasted += if found.is_none() { run.fuel - fuel } else { 0 };
            if moves.len() >= looked_up + LOOKAHEAD || at + 1 == states.len() {
                for offer in &mut moves[looked_up..] {
                    let key = &words[offer.key.start as usize..offer.key.end as usize];
                    offer.target = self.keys.find_hashed(key, offer.hash).map(State);
                }
                looked_up = moves.len();
            }
        }
        *spent = run.fuel;
        run.report()
    }
}
