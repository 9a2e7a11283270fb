use super::accept;
use crate::types::DoubtKind::{self, CatchAll, Shadowed};

const GIVEN: &str = "datatype Reply = Yes | No | Busy.{0..1} | Agent1\nchannel hear : Reply\n\
                     channel put : {0..3}\nchannel pair : {0..3}.{0..3}\n";

/// The kind and the text of each doubt, and the text of its mend.
#[track_caller]
fn doubts(text: &str, expected: &[(DoubtKind, &str, Option<&str>)]) {
    let program = accept(&format!("{GIVEN}{text}"));
    let found = program.doubts.iter().map(|doubt| {
        let mend = doubt.diagnostic.mend.as_ref().map(|mend| &*mend.text);
        (doubt.kind, program.sources.text(doubt.diagnostic.span.unwrap()), mend)
    });
    assert_eq!(Vec::from_iter(found), expected, "{text}");
}

#[test]
fn a_parameter_that_is_only_rebound_is_doubted() {
    doubts("P(me) = put?me -> P(me) [] put?me -> STOP", &[(Shadowed, "me", Some("!"))]);
    doubts("P((me, _)) = pair?other.me -> P((me, other))", &[(Shadowed, "me", None)]);
    doubts("P(me) = [] me : {0..1} @ put.me -> STOP", &[(Shadowed, "me", None)]);
}

#[test]
fn rebinding_what_is_used_or_is_no_parameter_is_not() {
    doubts("Cell(v) = put?v -> Cell(v) [] pair!v!v -> Cell(v)", &[]);
    doubts("P = put?v -> put?v -> P\nQ(v) = STOP", &[]);
}

#[test]
fn a_variable_that_is_nearly_a_constructor_is_doubted() {
    doubts("P = hear?Yse -> hear!Yse -> P", &[(CatchAll, "Yse", Some("Yes"))]);
    doubts("P = hear?no -> P", &[(CatchAll, "no", Some("No"))]);
    doubts("g(r@@Yess) = r == No", &[(CatchAll, "Yess", Some("Yes"))]);
}

#[test]
fn a_variable_named_after_its_values_or_of_another_type_is_not() {
    doubts("P = hear?yes -> hear!yes -> hear?busy -> hear?agent -> put?no -> P", &[]);
    doubts("Echo = hear?no -> hear!no -> Echo\nSink = hear?no -> Sink", &[]);
}

#[test]
fn a_variable_that_hides_a_later_clause_is_doubted() {
    doubts("f(n) = 1\nf(0) = 2", &[(CatchAll, "n", None)]);
    doubts("f(a, Busy.n) = 1\nf(0, No) = 2\nf(b, Busy.1) = 3", &[(CatchAll, "n", None)]);
    doubts("f(yes) = 1\nf(No) = 2", &[(CatchAll, "yes", Some("Yes"))]);
    doubts("f(0, n) = 1\nf(n, 0) = 2\nf(m, n) = 3\ng(<x>) = 1\ng(<x, y>) = 2", &[]);
}

#[test]
fn instances_do_not_repeat_a_doubt() {
    doubts(
        "module M(N)\nexports\nP(me) = put?me -> STOP\nendmodule\ninstance I = M(1)\ninstance J = M(2)",
        &[(Shadowed, "me", Some("!"))],
    );
}
