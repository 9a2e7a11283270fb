//! The stages import one way, as docs/architecture.md says.

use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let is_test = |path: &PathBuf| path.file_stem().is_some_and(|stem| stem == "tests");
    paths
        .filter(|path| !is_test(path))
        .flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] })
        .collect()
}

#[test]
fn no_stage_imports_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("| `"))
        .take_while(|line| line.starts_with('|'));
    let stages: Vec<_> = rows.map(|row| row.split('`').nth(1).unwrap()).collect();
    let folders = std::fs::read_dir(root.join("src"))
        .unwrap()
        .filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(stages.len(), folders.count(), "the table lists every folder");

    for (at, stage) in stages.iter().enumerate() {
        for path in sources(&root.join("src").join(stage)) {
            let text = std::fs::read_to_string(&path).unwrap();
            for later in &stages[at + 1..] {
                assert!(
                    !text.contains(&format!("crate::{later}::")),
                    "{} imports {later}",
                    path.display()
                );
            }
        }
    }
}

/// Files that need each other are one job, and belong in one file or under one type. The folders
/// named here have no such type.
#[test]
fn the_files_that_decide_explain_and_offer_the_api_import_in_no_circle() {
    for stage in ["explain", "decide", "api"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(stage);
        let read = |path: PathBuf| {
            (
                format!("super::{}::", path.file_stem().unwrap().display()),
                std::fs::read_to_string(path).unwrap(),
            )
        };
        let mut files = Vec::from_iter(sources(&folder).into_iter().map(read));
        while let Some(at) =
            (0..files.len()).find(|&at| files.iter().all(|(name, _)| !files[at].1.contains(name)))
        {
            files.swap_remove(at);
        }
        assert!(
            files.is_empty(),
            "{stage}: {:?}",
            Vec::from_iter(files.iter().map(|file| &file.0))
        );
    }
}
