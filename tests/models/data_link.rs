//! The self-stabilising data link. The traces pinned here are from an independent enumeration.

use insta::assert_snapshot;
use tracefine::{Model, Verdict};

use crate::support::{check, checker, load};

#[test]
fn sdl_recovers_from_a_corrupted_start_after_at_most_one_ghost() {
    let checked = check("sdl.csp", &[]);
    assert_eq!(checked.counterexample("not Buffer(1) [T= Corrupted").trace, ["out.0"]);
    assert_snapshot!("sdl", checked.summary());
}

#[test]
fn sdl_needs_each_of_its_parts_and_a_sender_that_starts_between_two_sends() {
    let checked = check("variants/sdl.csp", &[]);
    let trace = |assertion| &checked.counterexample(assertion).trace;
    assert_eq!(trace("not Ghost(1) [T= NoSynchro"), &["in.0", "in.0"]);
    assert_eq!(trace("not Ghost(1) [T= OneCopyFewer"), &["out.0", "out.0"]);
    assert_eq!(trace("not Ghost(1) [T= TwoAcksFewer"), &["in.0", "in.1"]);
    assert_eq!(trace("not Ghost(1) [T= InsideSend"), &["out.0", "out.0"]);
    assert_eq!(trace("not Ghost(5) [T= InsideCountedSend"), &["in.0", "in.1"]);
    assert_snapshot!("sdl-variants", checked.summary());
}

#[test]
fn sdl_from_a_clean_start_is_a_buffer_over_longer_channels() {
    let link = load("sdl.csp", &[("C", "2")]).process("MAIN").unwrap();
    let buffer = load("buffer.csp", &[]).process("MAIN").unwrap();
    assert_eq!(checker().refines(&link, &buffer, Model::Traces).verdict, Verdict::Pass);
}
