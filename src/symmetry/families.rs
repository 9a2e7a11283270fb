//! Searches for *families*: sets of values or of components, any two of which can change places.
//!
//! If `a` can change places with `b`, and `b` with `c`, so can `a` with `c`. So a member is tried
//! against one member of each family so far, and an odd one just stays out.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::events::{Domain, Exchange, Speller};
use super::isomorphism::Problem;
use super::matching::{Automorphism, Matcher};
use crate::compile::Legend;
use crate::eval::{Atom, Sort, Token};
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Label, Lts, State};
use crate::network::ComponentId;

/// A member is tried against no more families than this, so that a ring costs no square.
const MOST_RIVALS: usize = 3;
/// The ways to choose the other sorts in which two values change places too.
const MOST_COMPANIES: usize = 64;
/// Every state is sorted by all members together.
const MOST_MEMBERS: usize = 256;

/// Why two members cannot change places.
#[derive(Clone, Copy)]
pub(crate) enum Mismatch {
    /// This event has no counterpart.
    Event(Label),
    Component(ComponentId),
    Rules,
    Specification,
}

/// An exchange that has been verified.
#[derive(Clone)]
pub(super) struct Generator {
    pub(super) exchange: Exchange,
    pub(super) events: Rc<Table<Label, Label>>,
    /// Of the network as compiled.
    pub(super) network: Rc<Automorphism>,
    /// The image of each node of the monitor, once that has been asked.
    pub(super) nodes: Option<Rc<Table<State, State>>>,
}

pub(crate) struct Family {
    pub(crate) domain: Domain,
    pub(crate) members: Vec<usize>,
    /// The exchange of each member with the next.
    pub(super) generators: Vec<Generator>,
}

impl Family {
    /// What each of its generators does to the components.
    pub(crate) fn permutations(&self) -> impl Iterator<Item = Table<ComponentId, ComponentId>> {
        self.generators.iter().map(|it| it.network.components.clone())
    }

    /// The number of ways to permute all of these.
    pub(crate) fn order(all: &[Family]) -> f64 {
        all.iter().flat_map(|it| 1..=it.members.len()).map(|factor| factor as f64).product()
    }
}

/// Remembers its trials, so that a search which a budget has stopped loses little.
#[derive(Default)]
pub(crate) struct Finder {
    tried: FxHashMap<Exchange, Result<Generator, Mismatch>>,
}

struct Trials<'a> {
    finder: &'a mut Finder,
    legend: &'a Legend,
    speller: Speller<'a>,
    matcher: &'a Matcher<'a>,
    /// Labels past the legend's events are its own.
    monitor: Option<&'a Lts>,
    work: &'a Work,
}

/// How much is done with each atom of each sort. Two that differ in this cannot change places.
type Weights = BTreeMap<Sort, BTreeMap<Atom, u64>>;

impl Finder {
    /// The families of a compiled network, and of a monitor's graph too if one is given.
    pub(crate) fn families(
        &mut self,
        (matcher, legend): (&Matcher, &Legend),
        monitor: Option<&Lts>,
        work: &Work,
    ) -> Result<Vec<Family>, Halt> {
        let speller = Speller::new(legend, work)?;
        let mut trials = Trials { finder: self, legend, speller, matcher, monitor, work };
        let mut families = trials.of_values()?;
        families.extend(trials.of_copies()?);
        let mut room = MOST_MEMBERS;
        for family in &mut families {
            family.members.truncate(room);
            family.generators.truncate(room.saturating_sub(1));
            room -= family.members.len();
        }
        families.retain(|family| family.members.len() > 1);
        Ok(families)
    }

    /// Why two atoms cannot change places in all the sorts that have both, if they cannot.
    pub(crate) fn objection(
        &mut self,
        (matcher, legend): (&Matcher, &Legend),
        monitor: Option<&Lts>,
        pair: [Atom; 2],
        work: &Work,
    ) -> Result<Option<Mismatch>, Halt> {
        let speller = Speller::new(legend, work)?;
        let mut trials = Trials { finder: self, legend, speller, matcher, monitor, work };
        let mut sorts = trials.weights()?;
        sorts.retain(|_, atoms| pair.iter().all(|atom| atoms.contains_key(atom)));
        let domain = Domain::Values(sorts.into_keys().collect());
        Ok(trials.test(&domain, pair.map(Atom::index))?.err())
    }
}

impl Trials<'_> {
    fn test(
        &mut self,
        domain: &Domain,
        pair: [usize; 2],
    ) -> Result<Result<Generator, Mismatch>, Halt> {
        let exchange = Exchange { domain: domain.clone(), pair };
        if !self.finder.tried.contains_key(&exchange) {
            let found = self.test_network(&exchange)?;
            self.finder.tried.insert(exchange.clone(), found);
        }
        let (mut generator, monitor) = match (self.finder.tried[&exchange].clone(), self.monitor) {
            (Ok(generator), Some(monitor)) if generator.nodes.is_none() => (generator, monitor),
            (found, _) => return Ok(found),
        };
        let count = monitor.edges().iter().map(|edge| edge.label.index() + 1).max().unwrap_or(0);
        let mut labels = Table::clone(&generator.events);
        labels.extend((labels.len()..count).map(Label::from));
        let starts = [State::INITIAL; 2];
        let problem = Problem { graphs: [monitor; 2], starts, labels: &labels, is_one: true };
        generator.nodes = problem.solve(self.work)?.map(Rc::new);
        let found = Some(generator).filter(|it| it.nodes.is_some()).ok_or(Mismatch::Specification);
        self.finder.tried.insert(exchange, found.clone());
        Ok(found)
    }

    fn test_network(&self, exchange: &Exchange) -> Result<Result<Generator, Mismatch>, Halt> {
        let events = match self.speller.images(exchange, self.work)? {
            Ok(events) => events,
            Err(event) => return Ok(Err(Mismatch::Event(event))),
        };
        let names = exchange.names(self.legend, &events);
        Ok(match self.matcher.automorphism(&events, &names, self.work)? {
            Err(misfit) => Err(misfit.map_or(Mismatch::Rules, Mismatch::Component)),
            Ok(network) => {
                let (events, network) = (events.into(), network.into());
                Ok(Generator { exchange: exchange.clone(), events, network, nodes: None })
            }
        })
    }

    /// The families among these members, with those that stay alone left out.
    fn partition(&mut self, domain: &Domain, members: &[usize]) -> Result<Vec<Family>, Halt> {
        let mut families: Vec<Family> = Vec::new();
        'members: for &member in members {
            for family in families.iter_mut().rev().take(MOST_RIVALS) {
                let last = family.members[family.members.len() - 1];
                if let Ok(generator) = self.test(domain, [last, member])? {
                    family.members.push(member);
                    family.generators.push(generator);
                    families.sort_by_key(|family| family.members.len());
                    continue 'members;
                }
            }
            let alone = families.partition_point(|family| family.members.len() == 1);
            let (domain, members) = (domain.clone(), vec![member]);
            families.insert(alone, Family { domain, members, generators: Vec::new() });
        }
        families.retain(|family| family.members.len() > 1);
        families.reverse();
        Ok(families)
    }

    fn weights(&self) -> Result<Weights, Halt> {
        let (mut weights, lexicon) = (Weights::new(), &self.legend.lexicon);
        let labels = self.matcher.uses.values().iter().zip(self.legend.events.values());
        let labels = labels.flat_map(|(uses, events)| events.iter().zip(uses.values()));
        let rules = self.matcher.network.rules.values().iter().map(|rule| (rule.event(), 1));
        for (event, uses) in labels.map(|(&event, &uses)| (event, uses)).chain(rules) {
            self.work.spend(1 + 2 * lexicon.events[event].len() as u64)?;
            for &token in &lexicon.events[event] {
                if let Token::Atom(sort, atom) = token {
                    *weights.entry(sort).or_default().entry(atom).or_default() += uses;
                }
            }
        }
        Ok(weights)
    }

    fn of_values(&mut self) -> Result<Vec<Family>, Halt> {
        let (mut left, mut families) = (self.weights()?, Vec::new());
        let spelling = |atom: &usize| &self.legend.lexicon.atoms[*atom];
        while let Some((sort, atoms)) = left.pop_first() {
            let mut alike = BTreeMap::<u64, Vec<usize>>::new();
            atoms.iter().for_each(|(atom, &it)| alike.entry(it).or_default().push(atom.index()));
            for mut members in alike.into_values().filter(|members| members.len() > 1) {
                members.sort_by_key(|atom| (spelling(atom).len(), spelling(atom)));
                let Some(sorts) = self.company(sort, &members, &left)? else { continue };
                let found = self.partition(&Domain::Values(sorts.clone()), &members)?;
                for member in found.iter().flat_map(|family| &family.members) {
                    let others = left.iter_mut().filter(|it| sorts.contains(it.0));
                    others.for_each(|(_, atoms)| _ = atoms.remove(&Atom::from(*member)));
                }
                families.extend(found);
            }
        }
        Ok(families)
    }

    /// The fewest sorts, with `sort` among them, in which some two of `members` can change places.
    ///
    /// A node's number may be declared as one of `Nodes` here and of `Pointers` there, while the
    /// same numbers in `Threads` have nothing to do with it.
    fn company(
        &mut self,
        sort: Sort,
        members: &[usize],
        others: &Weights,
    ) -> Result<Option<Vec<Sort>>, Halt> {
        // Whichever one member is odd, one of these pairs is without it.
        let last = members.len() - 1;
        for pair in [[0, 1], [last - 1, last], [0, last]].map(|it| it.map(|at| members[at])) {
            let [a, b] = pair.map(Atom::from);
            let fits =
                |atoms: &BTreeMap<_, _>| atoms.contains_key(&a) && atoms.get(&a) == atoms.get(&b);
            let all = Vec::from_iter(others.iter().filter(|it| fits(it.1)).map(|it| *it.0));
            let mut companies = vec![vec![sort]];
            for at in 0..MOST_COMPANIES {
                let Some(company) = companies.get(at).cloned() else { break };
                let later = all.iter().filter(|&other| Some(other) > company.last());
                companies.extend(later.map(|&other| [&company[..], &[other]].concat()));
            }
            companies.truncate(MOST_COMPANIES);
            companies.push([&[sort], &all[..]].concat());
            for company in companies {
                if self.test(&Domain::Values(company.clone()), pair)?.is_ok() {
                    return Ok(Some(company));
                }
            }
        }
        Ok(None)
    }

    fn of_copies(&mut self) -> Result<Vec<Family>, Halt> {
        let events = Table::from_iter(self.legend.lexicon.events.ids());
        let nothing = Exchange { domain: Domain::Values(Vec::new()), pair: [0; 2] };
        let names = nothing.names(self.legend, &events);
        let [colours, _] = self.matcher.colours(&events, &names, self.work)?;
        let mut alike = indexmap::IndexMap::<u64, Vec<usize>>::new();
        for (id, &colour) in colours.components.iter() {
            let is_idle = self.matcher.graphs[id].state_count() == 1;
            alike.entry(colour).or_default().extend((!is_idle).then_some(id.index()));
        }
        // The parts of a copy go with it, and need no family of their own.
        let (mut families, mut moved) = (Vec::new(), FxHashSet::default());
        for mut members in alike.into_values() {
            members.retain(|member| !moved.contains(member));
            for family in self.partition(&Domain::Copies, &members)? {
                for images in family.permutations() {
                    moved.extend(images.iter().filter(|it| it.0 != *it.1).map(|it| it.0.index()));
                }
                families.push(family);
            }
        }
        Ok(families)
    }
}
