//! How a search ends. A pass needs a [`Proof`], and only this file can make one.

use super::expand::Violation;
use super::monitor::Monitor;
use crate::eval::ERROR;
use crate::network::Network;

/// What a search tests besides the monitor's steps.
#[derive(Clone, Copy)]
pub(crate) struct Checks {
    pub(crate) refusals: bool,
    pub(crate) divergence: bool,
    /// Whether the forbidden event is a goal, so that not to find it also needs explaining.
    pub(crate) seeks_goal: bool,
}

/// That no state which was left unexpanded could change the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Proof(());

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// There is no violation, and the goal, if there is one, is reached.
    Holds(Proof),
    /// There is no violation, and no way to the goal.
    Missed(Proof),
    Found {
        violation: Violation,
        is_shortest: bool,
    },
}

impl Ending {
    /// The ending without a search, if there is nothing that one could find.
    pub(crate) fn foregone(network: &Network, monitor: &Monitor, checks: Checks) -> Option<Ending> {
        let asks_nothing = !checks.divergence && !checks.seeks_goal && monitor.allows_everything();
        (asks_nothing && network.is_whole() && !network.performs(ERROR))
            .then_some(Ending::Holds(Proof(())))
    }
}

/// What the rounds of a level have turned up.
#[derive(Clone, Copy)]
pub(super) struct Findings {
    pub(super) violation: Option<Violation>,
    pub(super) reaches_goal: bool,
}

impl Findings {
    /// The ending, if a level that is finished gives one. `is_last` tells that no state follows it.
    pub(super) fn of_whole_level(self, checks: Checks, is_last: bool) -> Option<Ending> {
        match self.violation {
            Some(violation) => Some(Ending::Found { violation, is_shortest: true }),
            None if self.reaches_goal => Some(Ending::Holds(Proof(()))),
            None if checks.seeks_goal => is_last.then_some(Ending::Missed(Proof(()))),
            None => is_last.then_some(Ending::Holds(Proof(()))),
        }
    }

    /// The ending, if a part of a level gives one. A violation stands by itself, and so does a
    /// run to the goal where nothing but traces is asked. Otherwise the rest must be seen.
    pub(super) fn of_part_of_level(self, checks: Checks) -> Option<Ending> {
        let asks_only_traces = !checks.refusals && !checks.divergence;
        let Some(violation) = self.violation else {
            return (self.reaches_goal && asks_only_traces).then_some(Ending::Holds(Proof(())));
        };
        let is_shortest = match violation {
            Violation::Refusal | Violation::Divergence => true,
            Violation::Forbidden(_) => asks_only_traces,
            Violation::Error | Violation::SpecificationError => false,
        };
        Some(Ending::Found { violation, is_shortest })
    }
}
