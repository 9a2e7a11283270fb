//! The scripts of `tests/cases`, in which a comment gives each assertion's verdict.

use std::fs;

use crate::support::{Folder, in_project};

#[test]
fn each_assertion_has_the_verdict_in_its_comment() {
    let mut checked = 0;
    for entry in fs::read_dir(in_project("tests/cases")).unwrap() {
        let path = entry.unwrap().path();
        let text = fs::read_to_string(&path).unwrap();
        let call = "check --format json --memory-limit 100M";
        let document = Folder::new().run_with(call, &[path.to_str().unwrap()]).json();
        let results = document["results"].as_array().unwrap();
        let assertions: Vec<_> = text.lines().filter(|line| line.starts_with("assert")).collect();
        assert_eq!(results.len(), assertions.len(), "{path:?}: {}", document["errors"]);
        for (result, line) in results.iter().zip(assertions) {
            let expected = line.rsplit_once("-- ").unwrap().1.split(' ').next().unwrap();
            assert_eq!(result["verdict"], expected, "{path:?}: {line}");
            checked += 1;
        }
    }
    assert!(checked > 0);
}
