//! The language server, spoken to as an editor speaks to it.

mod checks;
mod client;
mod diagnostics;
mod names;
mod neovim;
mod protocol;
