//! A short run into the nearest fair knot, and a short cycle in it that does all that it must.

use super::cycles::{Cycles, INSIDE, Knot, OUTSIDE};
use super::fairness::{Need, Premises};
use super::graph::shortest;
use super::product::{Hop, Pair};
use crate::limits::Halt;
use crate::lts::Label;
use crate::syntax::formula::Fairness;

/// The way to a cycle, and the cycle.
type Lasso = (Vec<Hop>, Vec<Hop>);

impl Cycles<'_, '_> {
    /// None shows a fault in the engine.
    pub(super) fn lasso(&mut self, knots: &[Knot]) -> Result<Option<Lasso>, Halt> {
        knots.iter().for_each(|knot| self.marks.set(&knot.pairs, INSIDE));
        let is_inside = |pair| self.marks.get(pair) == INSIDE;
        let Some(stem) = self.product.stem(self.topics, is_inside, self.work)? else {
            return Ok(None);
        };
        knots.iter().for_each(|knot| self.marks.set(&knot.pairs, OUTSIDE));
        let entry = stem.last().map_or(self.product.first(), |hop| hop.to);
        let Some(knot) = knots.iter().find(|knot| knot.pairs.contains(&entry)) else {
            return Ok(None);
        };
        self.marks.set(&knot.pairs, INSIDE);
        Ok(self.cycle(knot, entry)?.map(|cycle| (stem, cycle)))
    }

    /// Goes to the nearest step that meets a need, until none is left, and then home. The way home
    /// may enable something new, but a need that is met never comes back, so this ends.
    fn cycle(&mut self, knot: &Knot, entry: Pair) -> Result<Option<Vec<Hop>>, Halt> {
        let premises = Premises::of(&self.product.automaton, entry.mode, self.topics);
        self.tally.reset(&self.untils, knot.starved[Fairness::Strong as usize]);
        self.add_state(entry, &premises);
        let (mut cycle, mut hops, work) = (Vec::<Hop>::new(), Vec::new(), self.work);
        loop {
            let (needs, last) = (self.tally.needs(&premises), cycle.last().map(|hop| hop.to));
            if needs.is_empty() && last == Some(entry) {
                return Ok(Some(cycle));
            }
            let path = shortest(last.unwrap_or(entry), work, |pair, leads| {
                self.hops(pair, knot.starved, &mut hops)?;
                work.spend((hops.len() * needs.len()) as u64)?;
                let arrives = |hop: &Hop| match needs.is_empty() {
                    true => hop.to == entry,
                    false => needs.iter().any(|&need| self.meets(hop, need, &premises)),
                };
                leads.extend(hops.iter().map(|hop| (*hop, hop.to, arrives(hop))));
                Ok(())
            })?;
            let Some(path) = path else { return Ok(None) };
            for hop in path {
                self.add_step(&hop, &premises);
                self.add_state(hop.to, &premises);
                cycle.push(hop);
            }
        }
    }

    fn meets(&self, hop: &Hop, need: Need, premises: &Premises) -> bool {
        let mut offered = self.product.explorer.row(hop.to.state).iter().map(|edge| edge.label);
        match need {
            Need::Meet(until) => !self.product.automaton.arcs[hop.arc].put_off.contains(&until),
            Need::Offer(event) => offered.any(|it| it == event),
            Need::Serve(party, strength) => {
                let serves =
                    |event: Label| premises.parties(event, self.topics).any(|it| it == party);
                hop.event.is_some_and(serves)
                    || (strength == Fairness::Weak && !offered.any(serves))
            }
        }
    }
}
