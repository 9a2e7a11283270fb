//! The bundled models keep their verdicts and their counterexamples.

mod data_link;
mod sliding_window;
mod support;
