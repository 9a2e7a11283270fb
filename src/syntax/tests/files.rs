use std::fs;

use tempfile::TempDir;

use super::{reported, script, shown};
use crate::syntax::{Rejection, Script, parse_file, read_text};

/// Writes `files` into a fresh folder and loads the first.
pub(super) fn load(files: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Result<Script, Rejection> {
    let folder = TempDir::new().unwrap();
    for (name, contents) in files {
        let path = folder.path().join(name.as_ref());
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
    parse_file(&folder.path().join(files[0].0.as_ref()))
}

#[test]
fn a_script_means_the_same_however_it_is_saved() {
    let text = "-- “café”\ns = \"é€\"\nP = a -> P\n";
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; _] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        text.replace(' ', "\t\u{c}\u{a0}\u{2009}\u{200b}\u{3000}").into(),
        format!("{text}\u{1a}").into(),
        format!("{text}\u{1a}\r\n").into(),
    ];
    for bytes in variants {
        assert_eq!(shown(load(&[("a.csp", &bytes)])), script(text), "{bytes:?}");
    }
}

#[test]
fn lines_are_counted_alike_whatever_ends_them() {
    let errors = reported(load(&[("a.csp", "a = 1\r\nb = 2\rc = )")]));
    assert_eq!(errors, ["3:5 expected an expression, found `)`"]);
}

#[test]
fn what_is_not_a_text_file_is_refused_with_the_reason() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("binary"), b"\x7fELF\x02\x01\0\0\0\0").unwrap();
    fs::write(folder.path().join("long"), "eleven long").unwrap();
    for (name, reason) in [
        ("binary", "it is a binary file"),
        ("long", "it is larger than the limit of 10 bytes"),
        ("absent", "there is no such file"),
        (".", "it is a directory"),
    ] {
        let path = folder.path().join(name);
        let expected = format!("cannot read `{}`: {reason}", path.display());
        assert_eq!(read_text(&path, 10).unwrap_err().message, expected);
    }
}

#[test]
#[cfg(unix)]
fn an_endless_device_is_read_only_up_to_the_limit() {
    let error = read_text("/dev/zero".as_ref(), 1 << 20).unwrap_err();
    assert_eq!(error.message, "cannot read `/dev/zero`: it is larger than the limit of 1 MB");
}

#[test]
fn an_include_is_sought_by_the_root_and_then_by_the_including_file() {
    let loaded = load(&[
        ("root.csp", "a = 0\ninclude \"lib\\outer.csp\" -- from Windows\nz = 0"),
        ("lib/outer.csp", "include \"both.csp\"\ninclude \"near.csp\""),
        ("both.csp", "both = 1"),
        ("lib/both.csp", "both = 2"),
        ("lib/near.csp", "near = 3"),
    ]);
    assert_eq!(shown(loaded), "a = 0\nboth = 1\nnear = 3\nz = 0");
}

#[test]
fn an_include_is_spliced_wherever_it_stands_but_joins_no_clauses() {
    let root =
        "f(0) = 0\ninclude \"f.csp\"\nf(2) = 2\nmodule M\nexports\ninclude \"f.csp\"\nendmodule";
    assert_eq!(
        shown(load(&[("root.csp", root), ("f.csp", "f(1) = 1")])),
        "f(0) = 0\nf(1) = 1\nf(2) = 2\nmodule M() {} {f(1) = 1}"
    );
}

#[test]
fn a_missing_or_cyclic_include_is_a_located_error() {
    let errors = reported(load(&[
        ("root.csp", "include \"absent.csp\"\ninclude \"lib/loop.csp\"\ninclude \"lib\""),
        ("lib/loop.csp", "\n\n\n  include \"../root.csp\""),
    ]));
    assert!(
        errors[0].starts_with("1:9 cannot include `absent.csp`: there is no such file -- looked")
    );
    assert_eq!(
        errors[1..],
        [
            "4:11 cannot include `../root.csp`: it would include itself",
            "3:9 cannot include `lib`: it is a directory or a device"
        ]
    );
}

#[test]
fn an_error_in_an_included_file_points_into_that_file() {
    let rejection =
        load(&[("root.csp", "include \"b.csp\"\nn = 2"), ("b.csp", "m = 1 +")]).unwrap_err();
    assert!(rejection.sources.name(rejection.diagnostics[0].span.unwrap().file).ends_with("b.csp"));
    assert_eq!(
        reported(Err(rejection)),
        ["1:8 expected an expression, found the end of the input"]
    );
}
