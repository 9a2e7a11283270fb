//! Random scripts that use every operator.

use proptest::prelude::*;
use proptest::sample::select;

pub(super) const DECLARATIONS: &str = "
channel a, b, c, tock
channel d : {0..1}
transparent sbisim, dbisim, normal, diamond
external chase, prioritise, prioritisepo, deter, loop, trace_watchdog, failure_watchdog
";

/// Processes over data that is large, infinite or narrowed, and ones that go wrong.
pub(super) const DATA: &str = "
datatype T = K.Int.{0, 1} | L
subtype Narrow = K.{0}.{0, 1} | L
channel k : Narrow
channel wide : Int
channel box : {Int, diff(Int, {0}), {0..}, {1..}, {0..3}, {1..3}}
Boxed(S) = box!S -> (member(0, S) & a -> Boxed(diff(S, {0})) [] not member(0, S) & b -> Boxed(union(S, {0})))
Table(m) = d?x -> (if mapMember(m, x) then a -> Table(mapDelete(m, x)) else Table(mapUpdate(m, x, {x..5})))
Queue(s) = (#s < 2 & d?x -> Queue(s ^ <x>)) [] (not null(s) & c -> d!head(s) -> Queue(tail(s)))
Count(n) = a -> Count(n + 1) [] n > 0 & b -> Count(n - 1)
Late(n) = if n == 0 then d.2 -> STOP else a -> Late(n - 1)
";

const WITH_DATA: &[&str] = &[
    "(k.K$x?y -> d!y -> S0)",
    "(k?K.x!0 -> SKIP)",
    "Boxed({0..})",
    "Boxed(union({1..3}, {0}))",
    "(Boxed(Int) [| {| box |} |] Boxed(union({0..}, diff(Int, {1..}))))",
    "Table(emptyMap)",
    "Queue(<>)",
    "(Count(0) [| {a, b} |] (a -> a -> b -> a -> a -> S1 [| {a} |] a -> a -> a -> a -> a -> STOP))",
    "(Count(0) [| {a, b} |] loop(a -> a -> b -> b -> SKIP))",
    "(RUN({a}) |~| RUN({b}))",
    "(|~| P : {S1, S0, b -> S2} @ P)",
    "(||| P : {b -> SKIP, a -> SKIP |~| c -> SKIP} @ P)",
    "BUFFER(2, {(a, b), (c, d.0)})",
];

const FAILING: &[&str] = &[
    "(c -> d.2 -> STOP)",
    "(d.2 -> STOP [] c -> S0)",
    "((d.2 -> STOP [] c -> S0) \\ {c})",
    "(S0 |~| d!(1 / 0) -> STOP)",
    "Late(2)",
    "(b -> RUN({| wide |}))",
    "(Late(3) \\ {a})",
];

pub(super) type Text = BoxedStrategy<String>;

pub(super) fn word(words: &'static [&'static str]) -> Text {
    select(words).prop_map(String::from).boxed()
}

pub(super) fn event() -> Text {
    word(&["a", "b", "c", "a", "b", "d.0", "d.1", "tock"])
}

pub(super) fn events() -> Text {
    word(&[
        "{}",
        "{a}",
        "{b}",
        "{c}",
        "{a, b}",
        "{b, c}",
        "{| d |}",
        "{a, d.0}",
        "{| a, b, d |}",
        "{tock}",
        "Events",
    ])
}

/// One of `shapes`, with P, Q and R filled from `operand`, A and B with sets and E with an event.
pub(super) fn filled(shapes: &'static [&'static str], operand: Text) -> Text {
    let fillers = (operand.clone(), operand.clone(), operand, events(), events(), event());
    let fill =
        |(shape, (p, q, r, a, b, e)): (&str, (String, String, String, String, String, String))| {
            let parts = [("%P", p), ("%Q", q), ("%R", r), ("%A", a), ("%B", b), ("%E", e)];
            parts.iter().fold(format!("({shape})"), |text, (hole, part)| text.replace(hole, part))
        };
    (select(shapes), fillers).prop_map(fill).boxed()
}

const SEQUENTIAL: &[&str] = &[
    "%E -> %P",
    "%E -> %P",
    "%E -> %P [] b -> %Q",
    "%E -> %P [] a -> %Q [] c -> %R",
    "%P |~| %Q",
    "d?x -> (x == 0 & %E -> %P [] a -> %Q)",
    "d$x -> d!(1 - x) -> %P",
    "(%E -> %P) [> %Q",
    "(%E -> SKIP) ; %P",
];

const CONCURRENT: &[&str] = &[
    "%P ||| %Q",
    "%P [| %A |] %Q",
    "%P [| %A |] %Q",
    "(%P [| %A |] %Q) \\ %A",
    "((%P ||| %Q) [| %A |] %R) \\ %B",
    "%P [%A || %B] %Q",
    "%P [a <-> b, d <-> d] %Q",
    "|| i : {0, 1} @ [union({d.i}, %A)] %P",
    "%P \\ %A",
    "%P [[a <- b, b <- a]]",
    "%P [[a <- a, a <- %E, d.0 <- c]]",
];

const CONTROL: &[&str] = &[
    "%P [] %Q",
    "%P [+ %A +] %Q",
    "%P [> %Q",
    "%P ; %Q",
    "%P /\\ %Q",
    "%P /+ %A +\\ %Q",
    "%P [| %A |> %Q",
    "%P |\\ %A",
    "loop(%P)",
];

/// These see more than the standard models do, so the standard laws stop at them.
const DISCERNING: &[&str] = &[
    "prioritise(%P, <%A, %B>)",
    "prioritise(%P \\ {c}, <{}, {a}, %A>)",
    "prioritisepo(%P, {a, b, c}, {(a, b), (c, b)}, {a})",
    "chase(%P \\ %A)",
    "chase((%P ||| %Q) \\ %A)",
    "deter(%P)",
    "trace_watchdog(%P, %A, c)",
    "failure_watchdog(%P, %A, c)",
];

const COMPRESSED: &[&str] =
    &["sbisim(%P)", "dbisim(%P)", "normal(%P)", "diamond(%P \\ %A)", "dbisim(%P \\ %A)"];

/// Definitions of S0, S1 and S2, which are sequential and recursive.
pub(super) fn definitions() -> Text {
    let end = word(&["S0", "S1", "S2", "S0", "S1", "S2", "S0", "S1", "S2", "STOP", "SKIP", "SKIP"]);
    let body = || {
        filled(
            SEQUENTIAL,
            end.clone().prop_recursive(1, 4, 2, |inner| filled(SEQUENTIAL, inner)).boxed(),
        )
    };
    (body(), body(), body())
        .prop_map(|(a, b, c)| format!("{DECLARATIONS}S0 = {a}\nS1 = {b}\nS2 = {c}\n"))
        .boxed()
}

const BASIC: &[&str] = &[
    "S0",
    "S1",
    "S2",
    "S0",
    "S1",
    "S2",
    "S0",
    "S1",
    "S2",
    "S0",
    "S1",
    "S2",
    "STOP",
    "SKIP",
    "(a -> SKIP)",
    "(b -> c -> SKIP)",
    "RUN({a, b})",
    "CHAOS({| b, d |})",
    "DIV",
];

/// A process of standard CSP.
pub(super) fn standard() -> Text {
    let step = |inner: Text| {
        prop_oneof![
            filled(SEQUENTIAL, inner.clone()),
            filled(CONCURRENT, inner.clone()),
            filled(CONTROL, inner)
        ]
    };
    word(BASIC).prop_recursive(2, 6, 2, step).boxed()
}

pub(super) fn any_process() -> Text {
    // An error in a state that may or may not be reached.
    let basic = prop_oneof![40 => word(BASIC), 8 => word(WITH_DATA), 2 => word(FAILING)].boxed();
    let step = |inner: Text| {
        prop_oneof![
            2 => filled(SEQUENTIAL, inner.clone()),
            8 => filled(CONCURRENT, inner.clone()),
            4 => filled(CONTROL, inner.clone()),
            2 => filled(DISCERNING, inner.clone()),
            2 => filled(COMPRESSED, inner),
        ]
        .boxed()
    };
    step(basic.prop_recursive(3, 24, 2, step).boxed())
}

/// A script whose `Impl` and `Spec` are held to every kind of assertion.
pub(super) fn script() -> Text {
    const RECURSIONS: &[&str] = &[
        "%P",
        "%P",
        "%P",
        "%P",
        "%P ; Impl",
        "%P [] %E -> Impl",
        "%P /\\ %E -> Impl",
        "%P [| %A |> Impl",
        "%E -> (%P [> Impl)",
    ];
    const LIKELY_SPECS: &[&str] = &[
        "Impl |~| %P",
        "Impl [] %P",
        "CHAOS(diff(Events, {| wide |})) [| %A |> %P",
        "%P",
        "%P /\\ RUN(%A)",
        "RUN(%A) ||| %P",
    ];
    let parts = (
        definitions(),
        filled(RECURSIONS, any_process()),
        filled(
            LIKELY_SPECS,
            prop_oneof![12 => standard(), 2 => word(WITH_DATA), 1 => word(FAILING)].boxed(),
        ),
        [event(), event()],
        0..8u8,
    );
    let write = |(definitions, implementation, specification, [e, f], timed): (
        String,
        String,
        String,
        [String; 2],
        u8,
    )| {
        // Neither linked parallel nor `$` may be timed.
        let can_be_timed =
            timed == 0 && !implementation.contains("<->") && !implementation.contains('$');
        let (open, close) = if can_be_timed { ("Timed(\\ _ @ 0) {\n", "\n}") } else { ("", "") };
        format!(
            "{definitions}{DATA}{open}Impl = {implementation}{close}\nSpec = {specification}
            assert Spec [T= Impl
            assert Spec [F= Impl
            assert Spec [FD= Impl
            assert Spec [VD= Impl
            assert Spec [R= Impl
            assert Impl [T= Spec
            assert Impl [FD= Impl
            assert Spec [F= Impl :[tau priority]: {{{e}}}
            assert Impl :[deadlock free [F]]
            assert Impl :[deadlock free]
            assert Impl :[divergence free]
            assert Impl :[deterministic [F]]
            assert Impl :[deterministic]
            assert Impl :[has trace [T]]: <{e}, {f}>
            assert Impl :[has trace [F]]: <{e}, {f}>
            assert Impl :[has trace]: <{e}>\n"
        )
    };
    parts.prop_map(write).boxed()
}
