//! URIs as paths, and back.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use crate::syntax::editing::identity;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The identity of the file that `uri` names. A buffer that is no file gets a relative path that
/// is its own, and that no other has.
pub(super) fn to_path(uri: &Uri) -> PathBuf {
    match file_path(uri.as_str()).filter(|path| path.is_absolute()) {
        Some(path) => identity(&path),
        None => percent_encode(uri.as_str().as_bytes(), NON_ALPHANUMERIC).to_string().into(),
    }
}

fn file_path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let path = match rest.strip_prefix("//") {
        Some(local) if local.starts_with('/') => local,
        Some(hosted) => {
            hosted.strip_prefix("localhost").filter(|it| it.starts_with('/')).unwrap_or(rest)
        }
        None => rest,
    };
    from_bytes(percent_decode_str(path).collect())
}

#[cfg(unix)]
fn from_bytes(path: Vec<u8>) -> Option<PathBuf> {
    Some(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(path).into())
}

/// `/C:/folder` loses its first slash, and `//host/share` does not.
#[cfg(not(unix))]
fn from_bytes(path: Vec<u8>) -> Option<PathBuf> {
    let path = String::from_utf8(path).ok()?;
    Some(path.strip_prefix('/').filter(|it| !it.starts_with('/')).unwrap_or(&path).into())
}

pub(super) fn from_path(path: &Path) -> Option<Uri> {
    let encoded = |bytes: &[u8]| percent_encode(bytes, ESCAPED).to_string();
    let uri = if cfg!(unix) {
        format!("file://{}", encoded(path.as_os_str().as_encoded_bytes()))
    } else {
        // A canonical path on Windows starts `\\?\C:` or `\\?\UNC\host`.
        let path = path.to_str()?.trim_start_matches(r"\\?\").replace('\\', "/");
        match path.strip_prefix("UNC/") {
            Some(shared) => format!("file://{}", encoded(shared.as_bytes())),
            None => format!("file:///{}", encoded(path.as_bytes())),
        }
    };
    uri.parse().ok().filter(|_| path.is_absolute())
}
