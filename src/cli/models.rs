//! `models`: writes out the protocols that are built into the program.

use std::path::Path;

use include_dir::{Dir, DirEntry, File, include_dir};

use super::status::{Failure, Status};
use super::{files, output};
use crate::report::style::printable;
use crate::report::wording::counted;

static MODELS: Dir = include_dir!("$CARGO_MANIFEST_DIR/models");

pub(super) fn write(folder: &Path) -> Result<Status, Failure> {
    let (mut text, mut written) = (String::new(), 0);
    for model in files_in(&MODELS) {
        let path = folder.join(model.path());
        if files::create_new(&path, model.contents())? {
            written += 1;
        } else {
            let is_same =
                path.is_file() && std::fs::read(&path).is_ok_and(|it| it == model.contents());
            let how = if is_same { "is the same" } else { "differs" };
            let path = printable(&path.to_string_lossy());
            text += &format!("Left {path}, which already exists and {how}.\n");
        }
    }
    let folder = printable(&folder.to_string_lossy());
    output::show(&format!("{text}Wrote {} to {folder}.\n", counted(written, "file")))?;
    Ok(Status::Success)
}

fn files_in(folder: &'static Dir) -> Vec<&'static File<'static>> {
    let within = |entry: &'static DirEntry| match entry {
        DirEntry::Dir(folder) => files_in(folder),
        DirEntry::File(file) => vec![file],
    };
    // Editors and file managers leave hidden files behind.
    let is_hidden = |path: &Path| {
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    folder.entries().iter().filter(|entry| !is_hidden(entry.path())).flat_map(within).collect()
}
