use super::{accept, errors, reject};
use crate::types::nearest;

#[test]
fn declarations_come_in_any_order_and_shadow_built_ins() {
    accept("P = RUN(1)\nRUN(n) = tick.n -> P\nchannel tick : Small\nSmall = {0..card}\ncard = 3");
}

#[test]
fn an_undefined_name_gets_a_suggestion() {
    reject("Buffer = STOP\nP = Bufer", "2:5 `Bufer` is not defined; did you mean `Buffer`?");
    reject("P = Stop", "1:5 `Stop` is not defined; did you mean `STOP`?");
    reject(
        "module M\nexports\nx = 1\nendmodule\ny = x",
        "5:5 `x` is not defined; did you mean `M::x`?",
    );
    assert_eq!(nearest("x", ["y", "window"]), None);
}

#[test]
fn an_undefined_name_causes_no_further_errors_and_hides_none() {
    assert_eq!(
        errors("channel c : Missing\nP = c.1 -> c.true -> Gone(2)\nn = 1 + false"),
        [
            "1:13 `Missing` is not defined",
            "2:22 `Gone` is not defined",
            "3:9 expected `Int`, but `false` has type `Bool`"
        ]
    );
}

#[test]
fn transparent_and_external_names_are_scoped() {
    reject(
        "P = let transparent diamond within diamond(STOP)\nQ = diamond(P)",
        "2:5 `diamond` is not defined; declare it with `transparent diamond`",
    );
    reject(
        "transparent deter",
        "1:13 there is no transparent function `deter`; write `external deter`",
    );
    accept("transparent chase\nexternal chase\nP = chase(STOP)");
}

#[test]
fn a_duplicate_shows_both_places() {
    reject("channel up\nup = 1", "2:1 `up` is defined twice [1:9]");
    reject("f(n, n) = 1", "1:6 `n` is bound twice [1:3]");
    reject(
        "f(0) = 1\ng = 2\nf(n) = 3",
        "3:1 `f` is defined twice [1:1]; the clauses of a function must be next to each other",
    );
    reject(
        "f(0) = 1\nf(0, 1) = 2",
        "2:1 the clauses of `f` take different numbers of arguments [1:1]",
    );
}

#[test]
fn a_binder_scopes_only_over_what_follows_it() {
    reject("S = {m | m <- {n}, n <- {1}}", "1:16 `n` is not defined");
    reject("channel c : Int\nP = [| {c.i} |] i : {1} @ STOP", "2:11 `i` is not defined");
    accept("channel c : Int\nP = [c.i <-> c.i] i : <1> @ STOP");
}

#[test]
fn patterns_keep_to_their_rules() {
    reject(
        "f(s ^ <1> ^ t) = s",
        "1:13 a `^` pattern may have only one part of unknown length [1:3]",
    );
    accept("f(\"a\" ^ s ^ (t @@ <_>)) = s ^ t");
    reject(
        "channel c : Int\nP = c?(x @@ y) -> P",
        "2:8 `@@` cannot be used in a field of a prefix",
    );
    reject(
        "channel c : Int.Int\nP = c!1$y -> P",
        "2:9 a `$` field must come before every `?` and `!` field",
    );
}

#[test]
fn modules_keep_their_private_names() {
    reject(
        "module M\nkey = 1\nexports\nlock = M::key\nendmodule\nx = M::key",
        "6:5 `key` is private to `M` [2:1]; move its declaration below `exports`",
    );
}

const CELL: &str = "module Cell(V)\nexports\nchannel put : V\nendmodule\n";

#[test]
fn a_parameterised_module_needs_an_instance_with_the_right_arguments() {
    reject(
        &format!("{CELL}x = Cell::put"),
        "5:5 module `Cell` has parameters; use it through `instance I = Cell(...)`",
    );
    reject(
        &format!("{CELL}instance I = Cell(Int, Int)"),
        "5:14 module `Cell` takes 1 argument, but is given 2 [1:8]",
    );
    reject(
        &format!("{CELL}instance I = Cell(3)"),
        "3:15 `V` is not a set, so it cannot be a type [5:19] [5:10]",
    );
}

#[test]
fn a_module_without_instances_is_still_checked() {
    reject(
        "module M(n)\nexports\nx = not 1\nendmodule",
        "3:9 expected `Bool`, but `1` has type `Int`",
    );
}

#[test]
fn instances_may_not_be_recursive() {
    reject(
        "module M(n)\nexports\ninstance I = M(n)\nendmodule",
        "3:14 module `M` contains an instance of itself [1:8]",
    );
    reject("instance I = I::N", "1:14 instance `I` is defined through itself");
    reject(
        "module M(n)\nexports\nx = y\nendmodule\ninstance I = M(1)\ny = I::x",
        "6:5 `I::x` makes a module depend on its own instance [3:1]",
    );
    accept("channel a\nmodule M(Q)\nexports\nP = a -> Q\nendmodule\ninstance I = M(R)\nR = I::P");
}

#[test]
fn timed_sections_have_their_own_rules() {
    reject(
        "Timed { }",
        "1:1 a `Timed` section needs a channel `tock`; declare it with `channel tock`",
    );
    reject(
        "P = WAIT(1)",
        "1:5 `WAIT` is not defined; it is built in only inside a `Timed` section",
    );
    reject(
        "channel tock\nTimed { P = STOP [tock <-> tock] STOP }",
        "2:13 linked parallel cannot be used in a `Timed` section",
    );
    reject("channel tock\nTimed(3) { }", "2:7 expected `(Event) -> Int`, but `3` has type `Int`");
}
