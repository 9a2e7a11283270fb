//! The bundled models keep their verdicts and their counterexamples.

mod any_type;
mod data_link;
mod manual;
mod mobile;
mod multicast;
mod released;
mod sliding_window;
mod support;
