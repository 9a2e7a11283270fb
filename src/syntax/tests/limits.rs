use super::files::load;
use super::{errors, reported, script};
use crate::syntax::{limits, parse_text};

fn nested(open: &str, inner: &str, close: &str, depth: u32) -> String {
    format!("{}{inner}{}", open.repeat(depth as usize), close.repeat(depth as usize))
}

#[test]
fn long_chains_are_ordinary_input() {
    for (link, nodes) in
        [("a -> P [] ", 4), ("a -> ", 2), ("if b then P else\n", 3), ("let y = 1 within ", 2)]
    {
        let script = parse_text("test.csp", &format!("P = {}STOP", link.repeat(10_000))).unwrap();
        assert_eq!(script.tree.exprs.len(), 10_000 * nodes + 1, "{link}");
    }
}

#[test]
fn brackets_nest_up_to_the_limit_and_no_further() {
    assert_eq!(script(&format!("x = {}", nested("(", "1", ")", limits::BRACKET_DEPTH))), "x = 1");
    let refusal = "brackets nest deeper than the limit of 5000";
    let deep = nested("(", "y", ")", 100_000);
    assert_eq!(errors(&format!("x = {deep}")), [format!("1:5005 {refusal}")]);
    assert_eq!(errors(&format!("{deep} = 1")), [format!("1:5001 {refusal}")]);
}

#[test]
fn nested_comprehensions_are_read_once() {
    let text = format!("x = {}", nested("{y | (y, ", "y", ")}", 1000));
    assert_eq!(parse_text("test.csp", &text).unwrap().tree.exprs.len(), 4001);
}

#[test]
fn operands_nest_only_up_to_the_limit() {
    let text = format!("x = {}", nested("#", "s", "", limits::OPERAND_DEPTH));
    assert_eq!(errors(&text), ["1:250005 operators nest deeper than the limit of 250000"]);
}

#[test]
fn types_and_sections_nest_only_up_to_the_limit() {
    let text = format!("x :: {}", nested("a=>", "a", "", 100_000));
    assert_eq!(errors(&text), ["1:606 types nest deeper than the limit of 200"]);
    assert_eq!(
        errors(&nested("module M\nexports\n", "", "endmodule\n", 10_000)),
        ["401:1 modules and `Timed` sections nest deeper than the limit of 200"]
    );
}

#[test]
fn an_integer_must_fit_in_64_bits() {
    assert_eq!(script("x = 9223372036854775807"), "x = 9223372036854775807");
    assert_eq!(
        errors("x = 9223372036854775808"),
        ["1:5 this number is larger than the limit of 9223372036854775807"]
    );
}

#[test]
fn text_is_held_to_the_size_of_a_file() {
    let text = " ".repeat(limits::FILE_SIZE as usize + 1);
    assert_eq!(errors(&text), ["`test.csp` is larger than the limit of 64 MB"]);
}

/// Files 0 to `last`, each including the next `times` times, and the last holding `end`.
fn tower(last: usize, times: usize, end: &str) -> Vec<(String, String)> {
    let including = |file| format!("include \"{}\"\n", file + 1).repeat(times);
    let contents = (0..last).map(including).chain([end.to_owned()]);
    contents.enumerate().map(|(file, text)| (file.to_string(), text)).collect()
}

#[test]
fn includes_are_limited_in_depth_number_and_size() {
    assert!(load(&tower(limits::INCLUDE_DEPTH, 1, "")).is_ok());
    assert_eq!(
        reported(load(&tower(limits::INCLUDE_DEPTH + 1, 1, ""))),
        ["1:9 cannot include `101`: includes nest deeper than the limit of 100"]
    );
    let doubling = reported(load(&tower(40, 2, "")));
    assert!(
        matches!(&doubling[..], [only] if only.ends_with("more includes than the limit of 10000"))
    );
    assert_eq!(
        reported(load(&tower(1, 200, &"-".repeat(1 << 20)))),
        ["128:9 cannot include `1`: the script would be larger than the limit of 128 MB"]
    );
}
