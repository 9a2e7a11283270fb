//! Any text loads or is refused, and what loads can be checked.
#![no_main]

use std::time::Duration;

use tracefine::{Checker, Script};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    // An include would read whatever file the fuzzer happened to name.
    if text.contains("include") {
        return;
    }
    match Script::from_text("fuzz.csp", &text) {
        Ok(script) => {
            let checker = Checker::new().threads(1).time_limit(Duration::from_millis(20));
            for assertion in script.assertions().iter().take(3) {
                let reason = checker.check(assertion).reason.unwrap_or_default();
                assert!(!reason.starts_with("internal error"), "{reason}");
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
