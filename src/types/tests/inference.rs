use super::{accept, errors, reject};

#[test]
fn top_level_definitions_are_polymorphic() {
    accept("x = (twice(1), twice(STOP))\ntwice(v) = <v, v>");
}

#[test]
fn a_local_definition_is_polymorphic_only_if_annotated() {
    accept("x = let\nsame :: (t) -> t\nsame(v) = v\nwithin (same(1), same('c'))");
    reject(
        "x = let same(v) = v within (same(1), same('c'))",
        "1:43 expected `Int`, but `'c'` has type `Char` [1:34]; \
         a function in a `let` needs an annotation to be used at more than one type",
    );
}

#[test]
fn a_mismatch_shows_both_places() {
    reject(
        "next(n) = n + 1\nx = next(true)",
        "2:10 expected `Int`, but `true` has type `Bool` [1:11]",
    );
    reject("x = if true then 1 else <>", "1:25 expected `Int`, but `<>` has type `<a>` [1:18]");
}

#[test]
fn independent_errors_are_all_reported_in_source_order() {
    assert_eq!(
        errors("x = y + #1\ny = -true\nassert 3 [T= STOP\nassert x"),
        [
            "1:10 expected `<a>`, but `1` has type `Int`",
            "2:6 expected `Int`, but `true` has type `Bool`",
            "3:8 expected `Proc`, but `3` has type `Int`",
            "4:8 expected `Bool`, but `x` has type `Int` [1:5]",
        ]
    );
}

#[test]
fn a_call_needs_a_function_and_the_right_number_of_arguments() {
    reject("f(a, b) = a\nx = f(1)", "2:5 `f` takes 2 arguments, but is given 1 [1:1]");
    reject("P = STOP\nQ = P(1)", "2:5 `P` is not a function: it has type `Proc` [1:1]");
    reject(
        "P(n) = STOP\nQ = SKIP ; P",
        "2:12 `P` takes 1 argument, but is not given any [1:1]; call it, as in `P(…)`",
    );
}

#[test]
fn constraints_follow_the_structure_of_types() {
    accept("x = ({true} < {}, (1, <false>) <= (2, <>), {STOP})");
    reject("x = true < false", "1:5 values of type `Bool` have no order");
    reject("x = {\\ v @ v}", "1:5 values of type `(a) -> a` cannot be put in a set");
    reject(
        "same(a, b) = a == b\nx = same(<SKIP>, <>)",
        "2:10 values of type `Proc` cannot be compared for equality",
    );
}

#[test]
fn a_datatype_has_equality_if_its_fields_do() {
    accept("datatype List = Nil | Cons.Int.List\nx = Nil == Nil");
    reject(
        "datatype Job = Idle | Busy.Task\ndatatype Task = Do.Proc\nx = Idle == Idle",
        "3:5 values of type `Proc` cannot be compared for equality [2:20]",
    );
}

#[test]
fn a_type_cannot_contain_itself() {
    reject(
        "f(x) = f(<x>)",
        "1:10 the type of `<x>` would have to contain itself; it must be both `a` and `<a>`",
    );
}

#[test]
fn an_annotation_is_no_more_general_than_its_definition() {
    reject("f :: (t) -> t\nf(x) = 1", "2:8 expected `t`, but `1` has type `Int` [1:7]");
    reject(
        "f :: (t) -> Bool\nf(x) = x < x",
        "2:8 values of type `t` have no order [1:7]; add `Ord t =>` to the annotation",
    );
    accept("nametype Id = {0..3}\nf :: (Id) -> Int\nf(x) = x + 1");
    accept("depth :: (t, Int) -> Int\ndepth(x, n) = if n == 0 then 0 else depth(<x>, n - 1)");
}

#[test]
fn generators_draw_from_the_right_kind_of_collection() {
    reject(
        "P = ; i : {1} @ SKIP",
        "1:11 expected `<a>`, but `{1}` has type `{Int}`; `seq(S)` lists the elements of a set `S`",
    );
}
