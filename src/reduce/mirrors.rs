//! Keeps reduction from breaking a symmetry: a group is merged only together with all its images.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::index::{Index, Table};
use crate::network::ComponentId;

/// Sorted groups, each the image of an earlier one.
pub(super) type Orbit = IndexSet<Vec<ComponentId>, FxBuildHasher>;

/// What each generator of a symmetry does to the components. With none, there is nothing to keep.
#[derive(Clone, Default)]
pub(crate) struct Mirrors(pub(crate) Vec<Table<ComponentId, ComponentId>>);

fn image(mirror: &Table<ComponentId, ComponentId>, group: &[ComponentId]) -> Vec<ComponentId> {
    let image = |&id: &ComponentId| mirror.values().get(id.index()).copied().unwrap_or(id);
    let mut images = Vec::from_iter(group.iter().map(image));
    images.sort_unstable();
    images
}

impl Mirrors {
    /// The group and its images. None if two of them overlap.
    pub(super) fn orbit(&self, group: &[ComponentId]) -> Option<Orbit> {
        let mut orbit = Orbit::from_iter([group.to_vec()]);
        let (mut taken, mut next) = (FxHashSet::from_iter(group.iter().copied()), 0);
        while let Some(group) = orbit.get_index(next).cloned() {
            for image in self.0.iter().map(|mirror| image(mirror, &group)) {
                if !orbit.contains(&image) && !image.iter().all(|&id| taken.insert(id)) {
                    return None;
                }
                orbit.insert(image);
            }
            next += 1;
        }
        Some(orbit)
    }

    /// The groups of `orbit` have become the components from `first` on, in order.
    pub(super) fn extend(&mut self, orbit: &Orbit, first: ComponentId) {
        for mirror in &mut self.0 {
            let heir = |group: &Vec<_>| orbit.get_index_of(&image(mirror, group)).unwrap_or(0);
            let heirs = Vec::from_iter(orbit.iter().map(|it| (first.index() + heir(it)).into()));
            mirror.extend((mirror.len()..first.index()).map(ComponentId::from).chain(heirs));
        }
    }
}
