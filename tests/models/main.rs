//! The bundled models keep their verdicts and their counterexamples.

mod data_link;
mod mobile;
mod sliding_window;
mod support;
