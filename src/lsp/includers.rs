//! Finds the scripts that include a file, among the open files and those on disk around them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::syntax::editing::{Unsaved, identity, includes_in};
use crate::syntax::{include_places, limits, read_text};

/// A search looks at this many entries of folders, the nearest first.
const MAX_ENTRIES: usize = 20_000;
/// Besides the workspace, this many folders are searched: a file's own, and those above it.
const FOLDERS_ABOVE: usize = 3;

/// When a file was last written, and its length.
pub(super) type Stamp = (Option<SystemTime>, u64);

/// Gives nothing for what is not a plain file. Opening a pipe could wait for ever.
pub(super) fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = path.metadata().ok().filter(|it| it.is_file())?;
    Some((metadata.modified().ok(), metadata.len()))
}

#[derive(Default)]
pub(super) struct Includers {
    /// What each file on disk includes.
    scanned: BTreeMap<PathBuf, (Stamp, Vec<String>)>,
    /// The scripts that may include others.
    candidates: BTreeSet<PathBuf>,
    /// For each included file, the scripts that include it and that nothing includes.
    roots: BTreeMap<PathBuf, Vec<PathBuf>>,
}

impl Includers {
    pub(super) fn roots_of(&self, file: &Path) -> &[PathBuf] {
        self.roots.get(file).map_or(&[], Vec::as_slice)
    }

    /// Looks for scripts in all of `workspace`, and next to and above the `open` files.
    pub(super) fn search<'a>(
        &mut self,
        workspace: &[PathBuf],
        open: impl Iterator<Item = &'a PathBuf>,
    ) {
        self.candidates = open.cloned().collect();
        let above =
            self.candidates.iter().flat_map(|file| file.ancestors().skip(1).take(FOLDERS_ABOVE));
        let near = BTreeSet::from_iter(above.filter(|it| it.is_absolute()).map(Path::to_owned));
        let mut folders = VecDeque::from_iter(near.into_iter().rev().map(|it| (it, false)));
        folders.extend(workspace.iter().map(|it| (it.clone(), true)));
        let mut budget = MAX_ENTRIES;
        while let Some((folder, descends)) = folders.pop_front().filter(|_| budget > 0) {
            for entry in folder.read_dir().into_iter().flatten().flatten().take(budget) {
                budget -= 1;
                let (path, name) = (entry.path(), entry.file_name());
                let is_script = |it: &std::ffi::OsStr| {
                    ["csp", "cspm", "fdr", "fdr2"]
                        .iter()
                        .any(|known| it.eq_ignore_ascii_case(known))
                };
                if entry.file_type().is_ok_and(|it| it.is_dir()) {
                    let is_foreign = name.as_encoded_bytes().starts_with(b".")
                        || name == "target"
                        || name == "node_modules";
                    folders.extend((descends && !is_foreign).then_some((path, true)));
                } else if path.extension().is_some_and(is_script) {
                    self.candidates.insert(identity(&path));
                }
            }
        }
    }

    /// Follows the includes of every script that was found.
    pub(super) fn link(&mut self, unsaved: &Unsaved) {
        let mut known = BTreeMap::new();
        let reached = Vec::from_iter(self.candidates.clone().into_iter().map(|script| {
            let files = self.reached_from(&script, unsaved, &mut known);
            (script, files)
        }));
        let included = BTreeSet::from_iter(reached.iter().flat_map(|(_, files)| files));
        self.roots.clear();
        for (script, files) in reached.iter().filter(|(script, _)| !included.contains(script)) {
            for file in files {
                self.roots.entry(file.clone()).or_default().push(script.clone());
            }
        }
    }

    fn reached_from(
        &mut self,
        root: &Path,
        unsaved: &Unsaved,
        known: &mut BTreeMap<PathBuf, Vec<String>>,
    ) -> BTreeSet<PathBuf> {
        let folder = |file: &Path| file.parent().map(Path::to_owned).unwrap_or_default();
        let (mut reached, mut pending) = (BTreeSet::new(), vec![root.to_owned()]);
        while let Some(file) = pending.pop() {
            let includes = known.entry(file.clone()).or_insert_with(|| match unsaved.get(&file) {
                Some(text) => includes_in(text),
                None => self.on_disk(&file),
            });
            for written in includes {
                let places = include_places(&folder(root), &folder(&file), written);
                let mut places = places.iter().map(|place| identity(place));
                let found = places.find(|it| it.exists() || unsaved.get(it).is_some());
                pending.extend(found.filter(|it| reached.insert(it.clone())));
            }
        }
        reached
    }

    fn on_disk(&mut self, file: &Path) -> Vec<String> {
        let Some(stamp) = stamp(file) else { return Vec::new() };
        if let Some((_, includes)) = self.scanned.get(file).filter(|(then, _)| *then == stamp) {
            return includes.clone();
        }
        let includes = includes_in(&read_text(file, limits::FILE_SIZE).unwrap_or_default());
        self.scanned.insert(file.to_owned(), (stamp, includes.clone()));
        includes
    }
}
