//! The two JSON formats.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::support::{Folder, column, run};

#[test]
fn a_result_carries_all_that_the_text_does() {
    let mut document = run("check faults --only 2 --format json").ends(1).json();
    for figure in ["states", "transitions", "seconds"] {
        assert!(document["results"][0][figure].take().as_f64().unwrap() > 0.0);
    }
    assert_snapshot!("result", serde_json::to_string_pretty(&document).unwrap());
}

#[test]
fn each_kind_of_counterexample_has_its_fields() {
    let found = column(&run("check faults --format json").json(), "counterexample");
    for (index, fields) in [
        (1, json!({"kind": "trace", "trace": ["coin", "tea", "tea"], "allowed": ["coin"]})),
        (3, json!({"kind": "refusal", "accepts": [], "required": [["tea"], ["coffee"]]})),
        (4, json!({"kind": "deadlock", "terminated": false, "shortest": true})),
        (
            5,
            json!({"kind": "deadlock", "terminated": true, "trace": ["coin", "tea", "coffee", "✓"]}),
        ),
        (6, json!({"kind": "divergence", "trace": ["coin"], "loop_start": 1})),
        (8, json!({"kind": "nondeterminism", "trace": ["coin"], "event": "coffee"})),
        (9, json!({"kind": "trace", "trace": ["coin", "tea", "coffee"], "possible": ["coin"]})),
        (12, json!({"kind": "deadlock"})),
    ] {
        for (field, value) in fields.as_object().unwrap() {
            assert_eq!(&found[index - 1][field], value, "{field} of {index}");
        }
    }
    assert_eq!(found[10], Value::Null);
}

#[test]
fn refine_gives_one_result_with_its_size() {
    let document = run("refine buffers buffers --format json --reduce none").ends(0).json();
    for (field, value) in [("index", json!(1)), ("states", json!(3)), ("transitions", json!(4))] {
        assert_eq!(column(&document, field), json!([value]));
    }
    assert_eq!(column(&document, "counterexample"), json!([null]));
}

#[test]
fn an_evaluation_error_belongs_to_its_result() {
    let document = run("check verdicts --only 4 --format json").ends(2).json();
    let result = &document["results"][0];
    assert_eq!((&document["errors"], &result["verdict"]), (&json!([]), &json!("error")));
    assert!(result["reason"].as_str().unwrap().contains("out of range"));
    assert_eq!(result["error"]["line"], 5);
    assert_eq!(result["error"]["trace"], json!(["level.0", "level.1", "level.2"]));
}

#[test]
fn there_is_one_object_also_when_nothing_loads() {
    let folder = Folder::new().with("m.csp", "\nP =   Q");
    let error = &folder.run("check m --format json").ends(2).json()["errors"][0];
    assert_eq!(
        [&error["file"], &error["line"], &error["column"]],
        [&json!("m.csp"), &json!(2), &json!(7)]
    );
    for call in ["check m", "check absent", "refine absent buffers", "check buffers --only 9"] {
        for format in ["json", "fdr-json"] {
            let document = folder.run(&format!("{call} --format {format}")).ends(2).json();
            assert_eq!(document["errors"].as_array().unwrap().len(), 1, "{call}");
            assert_eq!(document["results"], json!([]));
        }
    }
}

#[test]
fn prints_and_warnings_are_in_both_formats() {
    let folder = Folder::new().with("p.csp", "print 6 * 7");
    let own = folder.run("check p --format json").ends(0).json();
    let fdr = folder.run("check p --format fdr-json").ends(0).json();
    assert_eq!(own["prints"][0]["value"], "42");
    assert_eq!(fdr["print_statement_results"][0]["result"], "42");
    assert_eq!(own["warnings"], fdr["warnings"]);
    assert!(own["warnings"][0].as_str().unwrap().contains("no assertion"));
}

#[test]
fn fdr_json_numbers_events_and_names_each_behaviour() {
    let document = run("check faults --only 1,2,4,6,7,8 --format fdr-json").ends(1).json();
    let found = column(&document, "counterexamples");
    let lines: Vec<_> = found.as_array().unwrap().iter().map(Value::to_string).collect();
    assert_snapshot!("fdr", format!("{}\n{}", document["event_map"], lines.join("\n")));
}

#[test]
fn fdr_json_gives_the_result_after_any_not() {
    let document = run("check buffers --format fdr-json").ends(1).json();
    assert_eq!(document["file_name"], "buffers.csp");
    assert_eq!(column(&document, "result"), json!([1, 0, 1]));
    assert_eq!(column(&document, "is_negated"), json!([0, 0, 1]));
    let broken = &run("check verdicts --only 4 --format fdr-json").ends(2).json()["results"][0];
    let cut = run("check verdicts --only 3 --time-limit 0.1 --format fdr-json").ends(3).json();
    for undecided in [broken, &cut["results"][0]] {
        assert_eq!(undecided.get("result"), None);
        assert_eq!(undecided["errors"].as_array().unwrap().len(), 1);
    }
}
