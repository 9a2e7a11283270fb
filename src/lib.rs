//! A refinement checker for CSP.

mod index;
mod lts;
mod stack;
mod syntax;
mod types;
