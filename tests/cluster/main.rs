//! Real processes on the loopback interface: a cluster answers as one process does, and ends
//! cleanly when one of them does not.
#![cfg(feature = "cluster")]

mod agreement;
mod joining;
mod support;
mod trouble;
