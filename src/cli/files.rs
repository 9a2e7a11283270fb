//! Files that appear whole or not at all: written beside their place, then renamed into it.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::outcome::{Diagnostic, Error};

/// Writes a file and any folders above it, unless its name is taken. Tells whether it did.
pub(super) fn create_new(path: &Path, data: &[u8]) -> Result<bool, Error> {
    if path.symlink_metadata().is_ok() {
        return Ok(false);
    }
    let create = || {
        fs::create_dir_all(folder(path))?;
        match staged(path, data)?.persist_noclobber(path) {
            Ok(_) => Ok(true),
            Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
            Err(failed) => Err(failed.error),
        }
    };
    create().map_err(|error| unwritable(path, &error))
}

/// A file to be written later, and known now to be writable.
pub(super) struct Destination {
    path: PathBuf,
    /// A device or a pipe, which a rename would replace instead of writing to.
    stream: Option<fs::File>,
}

impl Destination {
    pub(super) fn claim(path: &Path) -> Result<Self, Error> {
        Self::probe(path).map_err(|error| unwritable(path, &error))
    }

    fn probe(path: &Path) -> io::Result<Self> {
        let Ok(found) = path.metadata() else {
            if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            staged(path, &[])?;
            return Ok(Self { path: path.to_owned(), stream: None });
        };
        let file = fs::File::options().append(true).open(path)?;
        // These name a descriptor, even when it is open on an ordinary file.
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|it| path.starts_with(it));
        if is_descriptor || !found.is_file() {
            return Ok(Self { path: path.to_owned(), stream: Some(file) });
        }
        let path = if path.is_symlink() { path.canonicalize()? } else { path.to_owned() };
        staged(&path, &[])?;
        Ok(Self { path, stream: None })
    }

    pub(super) fn write(self, data: &[u8]) -> Result<(), Error> {
        let Self { path, stream } = self;
        let replace = || {
            let file = staged(&path, data)?;
            if let Ok(old) = path.metadata() {
                file.as_file().set_permissions(old.permissions())?;
            }
            file.persist(&path).map(drop).map_err(|failed| failed.error)
        };
        let written = stream.map_or_else(replace, |mut stream| stream.write_all(data));
        written.map_err(|error| unwritable(&path, &error))
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A temporary file beside `path`, with the permissions of any new file.
fn staged(path: &Path, data: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new().make_in(folder(path), |it| fs::File::create_new(it))?;
    file.as_file_mut().write_all(data)?;
    Ok(file)
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Diagnostic::new(format!("cannot write `{}`: {error}", path.display())).into()
}
