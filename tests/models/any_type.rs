//! The link protocols are buffers whatever they carry.

use crate::support::run;

/// The rule and the size that decided `system` against `specification`, which it must refine.
fn decided_by(system: &str, specification: &str) -> (String, u64) {
    let [system, specification] =
        [format!("models/{system}"), format!("models/buffer.csp:{specification}")];
    let json =
        run(&["refine", &system, &specification, "--for-any", "Data", "--format", "json"], 0);
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let how = &json["results"][0]["for_any"];
    (how["rule"].as_str().unwrap().to_owned(), how["size"].as_u64().unwrap())
}

#[test]
fn two_values_decide_the_protocols_that_only_pass_data_on() {
    for (system, places) in [("sawp", 1), ("abp", 1), ("swp", 4), ("swp-gov", 4), ("swp-fill", 4)] {
        let found = decided_by(system, &format!("Buffer({places})"));
        assert_eq!(found, ("two-values".to_owned(), 2), "{system}");
    }
}

#[test]
fn the_data_link_compares_values_and_so_needs_a_threshold() {
    assert_eq!(decided_by("sdl", "Buffer(1)"), ("threshold".to_owned(), 10));
}

#[test]
fn a_corrupted_data_link_delivers_one_ghost_of_any_type_at_most() {
    assert_eq!(decided_by("sdl.csp:Corrupted", "Ghost(1)"), ("threshold".to_owned(), 11));
}

#[test]
fn a_buffer_that_is_too_small_fails_at_some_size() {
    let arguments = ["refine", "models/swp", "models/buffer.csp:Buffer(3)", "--for-any", "Data"];
    assert!(run(&arguments, 1).contains("This is with 2 values in `Data`."));
}
