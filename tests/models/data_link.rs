//! The self-stabilising data link. The traces pinned here are from an independent enumeration.

use insta::assert_snapshot;
use tracefine::{Model, Verdict};

use crate::support::{check, checker, load};

#[test]
fn sdl_delivers_at_most_one_ghost_and_needs_each_of_its_parts() {
    let checked = check("sdl.csp", &[]);
    let trace = |assertion| &checked.counterexample(assertion).trace;
    assert_eq!(trace("not Buffer(1) [T= Corrupted"), &["out.0"]);
    assert_eq!(trace("not Ghost(1) [T= NoSynchro"), &["in.0", "in.0"]);
    assert_eq!(trace("not Ghost(1) [T= OneCopyFewer"), &["out.0", "out.0"]);
    assert_eq!(trace("not Ghost(1) [T= TwoAcksFewer"), &["in.0", "in.0"]);
    assert_eq!(trace("not Ghost(1) [T= InsideSend"), &["out.0", "out.0"]);
    assert_snapshot!("sdl", checked.summary());
}

#[test]
fn sdl_from_a_clean_start_is_a_buffer_over_longer_channels() {
    let link = load("sdl.csp", &[("C", "2")]).process("MAIN").unwrap();
    let buffer = load("buffer.csp", &[]).process("MAIN").unwrap();
    assert_eq!(checker().refines(&link, &buffer, Model::Traces).verdict, Verdict::Pass);
}
