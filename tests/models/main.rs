//! The bundled models keep their verdicts and their counterexamples.

mod data_link;
mod mobile;
mod multicast;
mod sliding_window;
mod support;
