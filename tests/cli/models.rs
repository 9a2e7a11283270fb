//! `models`.

use std::fs;
use std::path::Path;

use crate::support::{Folder, in_project};

fn assert_copied(original: &Path, copy: &Path) {
    for entry in fs::read_dir(original).unwrap().map(Result::unwrap) {
        let (original, copy) = (entry.path(), copy.join(entry.file_name()));
        if original.is_dir() {
            assert_copied(&original, &copy);
        } else if !entry.file_name().to_string_lossy().starts_with('.') {
            assert_eq!(fs::read(original).unwrap(), fs::read(&copy).unwrap(), "{copy:?}");
        }
    }
}

#[test]
fn every_model_is_written_and_ready_to_use() {
    let folder = Folder::new();
    folder.run("models new/models").ends(0);
    assert_copied(&in_project("models"), &folder.path("new/models"));
    folder.run("refine new/models/abp.csp new/models/buffer.csp").ends(0);

    let permissions = |name| folder.path(name).metadata().unwrap().permissions();
    fs::write(folder.path("ordinary"), "").unwrap();
    assert_eq!(permissions("new/models/abp.csp"), permissions("ordinary"));
}

#[test]
fn nothing_is_overwritten() {
    let folder = Folder::new().with("abp.csp", "mine");
    folder.run("models .").ends(0).says("abp.csp, which already exists and differs");
    assert_eq!(fs::read_to_string(folder.path("abp.csp")).unwrap(), "mine");
    folder.run("models .").ends(0).says("is the same").says("Wrote 0 files");
}

#[test]
fn a_file_in_the_place_of_the_folder_is_an_error() {
    Folder::new().run("models buffers.csp").ends(2).tells("cannot write");
}
