use super::{accept, parse};
use crate::syntax::tree::{Expr, Literal, Pattern};
use crate::types::program::{Def, DefKind, Program};
use crate::types::{Expected, check, constants, defines_constant};

fn def<'a>(program: &'a Program, name: &str) -> &'a Def {
    program.defs.values().iter().find(|def| def.name == name).unwrap()
}

fn body<'a>(program: &'a Program, name: &str) -> &'a str {
    let (DefKind::Constant(body) | DefKind::Nametype(body)) = def(program, name).kind else {
        panic!("`{name}` is not a constant")
    };
    program.sources.text(program.tree.exprs[body].span)
}

#[test]
fn processes_are_marked_wherever_they_are_defined() {
    let program = accept(
        "channel a\nP = a -> P\nCurried(x)(y) = P\nLater(x) = \\ y @ P\nAlias = Curried(1)(2)\n\
         Outer(Q) = let Inner = Q\nsize = 1 within Inner [] STOP\n\
         (Left, one) = (a -> Left, 1)\nSelf = Self\nsame(x) = x\nList = <P>",
    );
    let processes = program.defs.values().iter().filter(|def| def.is_process);
    let mut names: Vec<&str> = processes.map(|def| &*def.name).collect();
    names.sort_unstable();
    assert_eq!(names, ["Alias", "Curried", "Inner", "Left", "Outer", "P"]);
}

#[test]
fn each_instance_has_its_own_channels() {
    let program = accept(
        "channel top\nmodule M(V)\nchannel c : V\nexports\nendmodule\n\
         instance I = M(Bool)\ninstance J = M({1})",
    );
    let names: Vec<&str> =
        program.channels.iter().map(|&head| &*program.heads[head].name).collect();
    assert_eq!(names, ["top", "I::c", "J::c"]);
    assert_eq!(body(&program, "J::V"), "{1}");
    assert!(matches!(def(&program, "M::V").kind, DefKind::Parameter));
}

#[test]
fn timing_reaches_into_lets_and_lambdas_but_not_out_of_the_section() {
    let program = accept(
        "channel tock\nQ = DIV\nTimed { P = let f = \\ x @ x & SKIP within f(true) }\n\
         R = let Timed(\\ _ @ 2) { S = WAIT(1) } within S [] STOP",
    );
    let mut timed: Vec<_> = (program.timing.iter())
        .map(|(&expr, timing)| {
            let text = program.sources.text(program.tree.exprs[expr].span);
            (text, timing.delay.map(|delay| program.defs[delay].local))
        })
        .collect();
    timed.sort_unstable();
    assert_eq!(timed, [("SKIP", None), ("WAIT", Some(true)), ("x & SKIP", None)]);
}

#[test]
fn the_pattern_true_matches_the_boolean() {
    let program = accept("f(True) = 1");
    let pattern = &program.tree.patterns.values()[0].kind;
    assert!(matches!(pattern, Pattern::Literal(Literal::Bool(true))));
}

#[test]
fn assertions_keep_their_order() {
    let program = accept("channel tock\nassert true\nTimed { assert 1 < 2 }\nassert false");
    let texts: Vec<&str> = program.assertions.iter().map(|assertion| &*assertion.text).collect();
    assert_eq!(texts, ["true", "1 < 2", "false"]);
}

#[test]
fn an_override_replaces_only_a_top_level_constant() {
    let mut script =
        parse("N = 1\nnametype T = {0}\nf(x) = x\nmodule M\nexports\nN = 2\nendmodule");
    assert_eq!(constants(&script), ["N", "T"]);
    assert!(defines_constant(&script, "T") && !defines_constant(&script, "f"));
    let overrides = [("N", "5"), ("T", "{0..N}"), ("Absent", "nonsense")]
        .map(|(name, text)| (name.to_owned(), script.parse_expression(name, text).unwrap()));
    let program = check(&script, &overrides, &[]).unwrap();
    assert_eq!(["N", "T", "M::N"].map(|name| body(&program, name)), ["5", "{0..N}", "2"]);
}

#[test]
fn a_query_is_checked_against_what_is_expected() {
    let mut script = parse("N = 1");
    let query = script.parse_expression("query", "N").unwrap();
    let program = check(&script, &[], &[(query, Expected::Anything)]).unwrap();
    assert!(matches!(program.tree.exprs[program.queries[0]].kind, Expr::Name(_)));
    let errors = check(&script, &[], &[(query, Expected::Process)]).unwrap_err();
    assert_eq!(errors[0].message, "expected `Proc`, but `N` has type `Int`");
    assert_eq!(script.sources.name(errors[0].span.unwrap().file), "query");
}
