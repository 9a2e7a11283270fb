//! Temporal formulas and the finer models, as each kind of output shows them.

use insta::assert_snapshot;
use serde_json::json;

use crate::support::{Folder, column, run};

#[test]
fn a_formula_is_explained_by_the_obligation_that_is_not_met() {
    assert_snapshot!("formulas", run("check live --only 1,2,3,4,5,6,7").ends(1).text());
}

#[test]
fn the_finer_models_show_what_was_offered_on_the_way() {
    assert_snapshot!("observations", run("check live --only 8,9").ends(1).text());
    run("refine live:Link live:Link --model RD").ends(0).says("[RD=");
}

#[test]
fn json_has_the_loop_or_null() {
    let results = run("check live --format json").ends(1).json();
    let found = column(&results, "counterexample");
    let shape =
        |at: usize| json!([found[at]["kind"], found[at]["trace"], found[at].get("loop").unwrap()]);
    assert_eq!(shape(0), json!(["temporal", ["put"], ["put"]]));
    assert_eq!(shape(3), json!(["temporal", ["put"], null]));
    assert_eq!(shape(4), json!(["temporal", ["put", "lose"], null]));
    assert_eq!(found[0]["premises"], json!(["SF(get)"]));
    assert_eq!(found[7]["offers"], json!([["put"], null]));
    assert_eq!(results["results"][5]["witness"]["trace"], json!(["put", "get"]));
}

#[test]
fn the_stepper_and_the_report_show_the_loop() {
    let folder = Folder::new();
    folder
        .feed("explore live --assertion 1", "quit\n")
        .ends(0)
        .says("The loop is steps 2 to 4")
        .says("SF(get)");
    folder.run("check live --only 1 --report page.html").ends(1);
    let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
    assert!(page.contains("loop loop-start") && page.contains("SF(get)"));
}
