//! Takes a question through compilation, search and replay to its outcome.

mod case;
mod claim;
mod coverage;
mod doubts;
mod formula;
mod graph;
mod improve;
mod independence;
mod networks;
mod profile;
mod question;
mod reason;
mod scope;
mod settings;
mod side;
mod solve;
mod subject;
mod symmetric;

pub(crate) use graph::{Graph, Minimise};
pub(crate) use independence::Naming;
pub(crate) use question::{Posed, Question};
pub(crate) use reason::reason;
pub(crate) use settings::{Settings, Wishes};
pub(crate) use subject::{Combinator, Explorable, Source, Subject};
