//! What the tests of several stages share.

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run. `TRACEFINE_SEED` and `TRACEFINE_SCALE` try others, and more.
pub(crate) fn seeded(cases: u32) -> Config {
    let setting = |name| std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(1);
    Config {
        cases: cases * setting("TRACEFINE_SCALE") as u32,
        rng_seed: RngSeed::Fixed(setting("TRACEFINE_SEED")),
        failure_persistence: None,
        ..Config::default()
    }
}
