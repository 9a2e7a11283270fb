//! Spreads a search over processes, on timely dataflow. Knows nothing of what the words that it
//! carries mean.
//!
//! A shared key keeps strangers from joining. Traffic is not encrypted.

mod courier;
mod dataflow;
mod hosts;
mod key;
mod link;
mod meeting;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::limits::{Cancel, Halt};
use crate::outcome::{Diagnostic, Error};
use crate::search::Peers;
use courier::{Courier, Purpose, Shared};
use hosts::Hosts;
use key::{KEY_VARIABLE, Key};
use link::Link;
use meeting::Failure;

const TIMEOUT_VARIABLE: &str = "TRACEFINE_PEER_TIMEOUT";
/// How long a peer may take to arrive, or stay silent.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// This process's place among the others. Timely's threads last until the process exits.
pub(crate) struct Cluster {
    shared: Arc<Shared>,
    /// None if the processes never met.
    courier: Option<Courier>,
}

/// How a cluster ended.
pub(crate) struct Parting {
    /// The exit status of rank 0, if it lived to give one.
    pub(crate) status: Option<u8>,
    /// What stopped the cluster, naming the process at fault.
    pub(crate) trouble: Option<String>,
    /// By this process, with timely's headers and progress reports.
    pub(crate) bytes_sent: u64,
}

/// What a process needs in order to join.
pub(crate) struct Membership {
    hosts: Hosts,
    key: Option<Key>,
    timeout: Duration,
}

impl Membership {
    pub(crate) fn read(hosts: &Path, rank: usize, key_file: Option<&Path>) -> Result<Self, Error> {
        let setting = std::env::var_os(TIMEOUT_VARIABLE);
        let timeout =
            setting.map_or(Ok(DEFAULT_TIMEOUT), |text| timeout(&text.to_string_lossy()))?;
        Ok(Self { hosts: Hosts::read(hosts, rank)?, key: Key::find(key_file)?, timeout })
    }

    pub(crate) fn warning(&self) -> Option<String> {
        (self.key.is_none() && !self.hosts.is_on_loopback()).then(|| {
            format!(
                "this cluster has no key, so anyone who can reach it can join and falsify its \
                 verdict; give every process the same --key-file or {KEY_VARIABLE}"
            )
        })
    }
}

impl Cluster {
    /// Meets the other processes, which must all give the same `digest`: a
    /// line of `name: value` for each thing that bears on the results.
    ///
    /// A peer that never arrives is no fault in the input, so it gives a cluster that has already
    /// [stopped](Self::stop).
    pub(crate) fn join(
        membership: Membership,
        digest: &str,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        Self::among(membership.hosts.listen()?, membership, digest, cancel)
    }

    fn among(
        listener: std::net::TcpListener,
        Membership { hosts, key, timeout }: Membership,
        digest: &str,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        let met = meeting::meet(listener, &hosts, key, digest, cancel, timeout);
        let (interrupt, stop, trouble) = (cancel.clone(), Cancel::new(), OnceLock::new());
        let shared = Arc::new(Shared { hosts, timeout, interrupt, stop, trouble });
        let started = met.and_then(|sockets| {
            let links = sockets.into_iter().map(|socket| socket.map(Link::new)).collect();
            Courier::start(links, &shared).map_err(Failure::from)
        });
        let courier = match started {
            Ok(courier) => Some(courier),
            Err(Failure::Refused(why)) => return Err(Diagnostic::new(why).into()),
            Err(Failure::Stopped(why)) => {
                shared.fail(why);
                None
            }
        };
        Ok(Self { shared, courier })
    }

    /// Raised once any process is in trouble or interrupted. Checks must be cancelled with it, so
    /// that one that is not exchanging anything ends too.
    pub(crate) fn stop(&self) -> &Cancel {
        &self.shared.stop
    }

    /// Waits for the other processes to end too. `status` is what this one would exit with.
    pub(crate) fn finish(self, status: u8) -> Parting {
        let (status, bytes_sent) = self.courier.map_or((None, 0), |courier| courier.finish(status));
        Parting { status, trouble: self.shared.trouble.get().cloned(), bytes_sent }
    }

    fn trade(&self, purpose: Purpose, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>, Halt> {
        let courier = self.courier.as_ref().filter(|_| self.shared.trouble.get().is_none());
        courier.and_then(|courier| courier.exchange(purpose, outgoing)).ok_or(Halt::Peer)
    }
}

impl Peers for Cluster {
    fn rank(&self) -> usize {
        self.shared.hosts.rank
    }

    fn count(&self) -> usize {
        self.shared.hosts.count()
    }

    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>, Halt> {
        self.trade(Purpose::Search, outgoing)
    }

    fn agree(&self, digests: &[u64]) -> Result<(), Halt> {
        let all = self.trade(Purpose::Agreement, vec![digests.to_vec(); self.count()])?;
        let Some(odd) = all.iter().position(|theirs| Some(theirs) != all.first()) else {
            return Ok(());
        };
        let [odd, first] = [odd, 0].map(|rank| self.shared.hosts.name(rank));
        self.shared.fail(format!("{odd} has compiled a different network from {first}"));
        Err(Halt::Peer)
    }

    fn leave(&self, reason: &str) {
        self.shared.fail(format!("{} stopped: {reason}", self.shared.hosts.name(self.rank())));
    }

    fn trouble(&self) -> String {
        self.shared.trouble.get().cloned().unwrap_or_default()
    }
}

/// Below a second, a few late heartbeats would pass for a frozen peer.
fn timeout(text: &str) -> Result<Duration, Error> {
    let seconds = text.trim().parse().ok().filter(|seconds| (1.0..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        Diagnostic::new(format!(
            "{TIMEOUT_VARIABLE} must be a number of seconds from 1 to 1000000, but it is `{text}`"
        ))
        .into()
    })
}
