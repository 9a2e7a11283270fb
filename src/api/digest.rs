//! What the processes of a cluster must have in common, as lines of `name: value`.
//!
//! Paths are left out, since each machine may keep the files in a place of its own.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::checker::Checker;
use super::process::Process;
use super::script::Script;
use crate::decide::Source;

impl Checker {
    /// The settings that bear on results. Threads and limits do not.
    pub(crate) fn digest(&self) -> String {
        let reduce = if self.settings.reduces { "auto" } else { "none" };
        format!("--reduce: {reduce}\n--allow-termination: {}\n", self.settings.allows_termination)
    }
}

impl Script {
    pub(crate) fn digest(&self) -> String {
        let program = &self.code.program;
        let (count, text) = (program.assertions.len(), hash(&program.sources));
        format!("number of assertions: {count}\nscript text: {text}\n")
    }
}

impl Process {
    /// `role` is what messages call it.
    pub(crate) fn digest(&self, role: &str) -> String {
        let text = match &self.subject.source {
            Source::Script(code, _) => hash(&code.program.sources),
            Source::Graph(graph) => hash(&(&graph.lts, &graph.names)),
            // Only the library can make these, and it starts no cluster.
            Source::Machine(_) | Source::Composed(_) => hash(&self.name()),
        };
        format!("{role}: {text}\n")
    }
}

fn hash(value: &impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("#{:016x}", hasher.finish())
}
