//! `check --watch`: checks again whenever the script or an include is saved.
//!
//! It asks the files for their times, since editors save in too many ways for anything else to be sure.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::status::{Failure, Status};
use super::{load, output};
use crate::limits::Cancel;
use crate::report::style::{FAINT, paint};
use crate::syntax::editing::Unsaved;
use crate::syntax::parse_partly;

const INTERVAL: Duration = Duration::from_millis(150);

/// Each file that a script is made of, with when it was written and its size.
#[derive(PartialEq)]
struct Stamps {
    files: Vec<(PathBuf, Option<(SystemTime, u64)>)>,
    /// A script with errors may name an include that is yet to be written.
    is_whole: bool,
}

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    let found = path.metadata().ok()?;
    Some((found.modified().ok()?, found.len()))
}

impl Stamps {
    fn of(script: &Path) -> Self {
        let partial = parse_partly(&load::locate(script), &Unsaved::default());
        let paths = partial
            .script
            .sources
            .files()
            .map(|file| PathBuf::from(partial.script.sources.name(file)));
        Self {
            files: paths.map(|path| (stamp(&path), path)).map(|it| (it.1, it.0)).collect(),
            is_whole: partial.errors.is_empty(),
        }
    }

    fn are_stale(&self, script: &Path) -> bool {
        self.files.iter().any(|(path, known)| stamp(path) != *known)
            || (!self.is_whole && Self::of(script) != *self)
    }
}

/// Runs `check` until the process is interrupted. A save cancels the check that is under way.
pub(super) fn watch(
    script: &Path,
    check: impl Fn(&Cancel) -> Result<Status, Failure>,
) -> Result<Status, Failure> {
    // A pipe can be read only once.
    if load::locate(script).metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        let message = format!("`{}` is not a file, so it cannot be watched", script.display());
        return Err(Failure::new(message));
    }
    loop {
        let (stamps, cancel) = (Stamps::of(script), Cancel::new());
        std::thread::scope(|scope| {
            let poll = || {
                while !cancel.is_cancelled() && !stamps.are_stale(script) {
                    std::thread::sleep(INTERVAL);
                }
                cancel.cancel();
            };
            let watcher = std::thread::Builder::new().spawn_scoped(scope, poll);
            let started =
                watcher.map_err(|error| Failure::new(format!("cannot watch the files: {error}")));
            started.and_then(|_| check(&cancel)).inspect_err(|_| cancel.cancel())?;
            let news = match cancel.is_cancelled() {
                true => "The script has changed, so this check is dropped.",
                false => "Waiting for a change. Ctrl-C stops.",
            };
            output::tell(&(paint(FAINT, news) + "\n"));
            Ok::<_, Failure>(())
        })?;
        // An editor may save in two steps.
        std::thread::sleep(INTERVAL / 3);
        output::tell("\n");
    }
}
