//! The tables of docs/protocols.md agree with the models.

use std::path::Path;

use crate::support::{ROOT, load};

fn code_spans(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// A row is about the script that the page named last. Its verdict starts with "holds" if the
/// script makes the assertion, and with "fails" if it negates it. Other tests run the scripts.
#[test]
fn every_assertion_in_a_table_is_in_its_model_with_that_verdict() {
    let page = std::fs::read_to_string(Path::new(ROOT).join("docs/protocols.md")).unwrap();
    let (mut file, mut in_table, mut rows) = ("", false, 0);
    for line in page.lines() {
        file = code_spans(line).filter(|span| span.ends_with(".csp")).last().unwrap_or(file);
        in_table &= line.starts_with('|');
        if line.ends_with("| Assertion | Verdict |") {
            in_table = true;
        } else if in_table && !line.starts_with("|---") {
            let mut cells = line.rsplit(" | ");
            let (verdict, assertions) = (cells.next().unwrap(), cells.next().unwrap());
            let sign = match verdict.trim_start_matches('*').get(..5) {
                Some("holds") => "",
                Some("fails") => "not ",
                _ => panic!("no verdict in {line}"),
            };
            let asserted = load(file, &[]).assertions();
            for assertion in code_spans(assertions) {
                let text = format!("{sign}{}", assertion.replace("\\|", "|"));
                assert!(asserted.iter().any(|it| it.text() == text), "{file} lacks `{text}`");
                rows += 1;
            }
        }
    }
    assert!(rows > 50, "only {rows} assertions were found");
}
