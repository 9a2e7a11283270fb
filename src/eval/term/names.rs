//! Events that are named by strings, as they are for a process that is composed in Rust.

use smallvec::SmallVec;

use super::events::{ERROR, Events};
use crate::lts::Label;

/// The starts of an event's spelling that stand for it, down to its channel: `c.1.2`, `c.1` and
/// `c`. mCRL2 writes its fields as `c(1, 2)`, and CADP as `c !1 !2`.
pub(crate) fn stems(spelling: &str) -> impl Iterator<Item = &str> {
    let is_boundary = |&(at, mark): &(usize, &str)| mark != " " || spelling[at..].starts_with(" !");
    let ends = spelling.match_indices(['.', '(', ' ']).filter(is_boundary).map(|(at, _)| at);
    ends.chain([spelling.len()]).map(|end| &spelling[..end])
}

/// Sorted pairs of a name and what replaces it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Respelling(pub(super) Box<[(String, String)]>);

impl Respelling {
    pub(crate) fn new(mut pairs: Vec<(String, String)>) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        Self(pairs.into())
    }

    pub(crate) fn replacements(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|pair| &*pair.1)
    }

    /// What an event becomes. One that no pair mentions stays as it is.
    pub(crate) fn images(&self, event: Label, events: &Events) -> SmallVec<[Label; 2]> {
        let (spelling, mut images) = (events.name(event), SmallVec::new());
        for stem in stems(&spelling).filter(|_| event > ERROR) {
            let from = &self.0[self.0.partition_point(|pair| *pair.0 < *stem)..];
            let names = from.iter().take_while(|pair| pair.0 == stem);
            images.extend(
                names.map(|(_, to)| events.number(&format!("{to}{}", &spelling[stem.len()..]))),
            );
        }
        if images.is_empty() {
            images.push(event);
        }
        images
    }
}
