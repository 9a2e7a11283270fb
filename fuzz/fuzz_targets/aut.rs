//! Any text is a graph or is refused, and every graph refines itself.
#![no_main]

use tracefine::{Checker, Model, Process, Verdict};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Process::from_aut_text("fuzz.aut", &String::from_utf8_lossy(bytes)) {
        Ok(graph) => {
            let outcome = Checker::new().threads(1).refines(&graph, &graph, Model::FailuresDivergences);
            assert_eq!(outcome.verdict, Verdict::Pass);
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
