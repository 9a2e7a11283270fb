//! Explicit graphs in flat arrays, their normal forms and bisimulations. Knows nothing of CSPM.

mod graph;

pub(crate) use graph::{Edge, Label, Lts, State};
