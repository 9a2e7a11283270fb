//! The other processes of a search, as far as the search needs to know them.

use crate::limits::Halt;

/// Every process makes the same calls in the same order.
pub(crate) trait Peers {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// How many processes there are, this one included.
    fn count(&self) -> usize;

    /// Gives each process, by rank, its part of `outgoing`, and returns what each gave this one.
    /// It waits for them all, which is what keeps a fast process from flooding a slow one.
    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>, Halt>;

    /// Stops unless every process has the same digests of what it is about to search.
    fn agree(&self, digests: &[u64]) -> Result<(), Halt>;

    /// Tells the others that this process has stopped in mid-check, and why. After it, every
    /// exchange anywhere fails with [`Halt::Peer`].
    fn leave(&self, reason: &str);

    /// What lies behind [`Halt::Peer`], naming the process at fault.
    fn trouble(&self) -> String;

    /// What every process says, by rank.
    fn share(&self, own: Vec<u64>) -> Result<Vec<Vec<u64>>, Halt> {
        self.exchange(vec![own; self.count()])
    }
}

/// A search in one process.
pub(crate) struct Alone;

impl Peers for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>, Halt> {
        Ok(outgoing)
    }

    fn agree(&self, _: &[u64]) -> Result<(), Halt> {
        Ok(())
    }

    fn leave(&self, _: &str) {}

    fn trouble(&self) -> String {
        String::new()
    }
}

/// The sums of these figures over all processes.
pub(super) fn total<const N: usize>(peers: &dyn Peers, own: [u64; N]) -> Result<[u64; N], Halt> {
    if peers.count() == 1 {
        return Ok(own);
    }
    let all = peers.share(own.to_vec())?;
    Ok(std::array::from_fn(|at| all.iter().filter_map(|figures| figures.get(at)).sum()))
}

/// The least of what the processes have found.
pub(super) fn least(peers: &dyn Peers, own: Option<Vec<u64>>) -> Result<Option<Vec<u64>>, Halt> {
    Ok(peers.share(own.unwrap_or_default())?.into_iter().filter(|found| !found.is_empty()).min())
}
