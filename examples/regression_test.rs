//! A refinement as a Rust test, with the counterexample of a known-bad design as a snapshot.
//!
//! `cargo test --example regression_test`

use tracefine::{Checker, Error, Model, Outcome, Script};

const SCRIPT: &str = "
channel in, out, link : {0, 1}
channel ack
Buffer = in?x -> out!x -> Buffer

Sender = in?x -> link!x -> ack -> Sender
Receiver = link?x -> out!x -> ack -> Receiver
Hasty = link?x -> ack -> out!x -> Hasty
With(R) = (Sender [| {| link, ack |} |] R) \\ {| link, ack |}
";

fn check(receiver: &str) -> Result<Outcome, Error> {
    let script = Script::from_text("handshake.csp", SCRIPT)?;
    let system = script.process(&format!("With({receiver})"))?;
    Ok(Checker::new().refines(&system, &script.process("Buffer")?, Model::FailuresDivergences))
}

fn main() -> Result<(), Error> {
    for receiver in ["Receiver", "Hasty"] {
        println!("{receiver}: {}", check(receiver)?.verdict);
    }
    Ok(())
}

#[test]
fn the_handshake_is_a_one_place_buffer() -> Result<(), Error> {
    assert_eq!(check("Receiver")?.verdict, tracefine::Verdict::Pass);
    Ok(())
}

#[test]
fn an_early_acknowledgement_lets_a_second_message_in() -> Result<(), Error> {
    insta::assert_snapshot!(check("Hasty")?.counterexample.expect("a counterexample"));
    Ok(())
}
