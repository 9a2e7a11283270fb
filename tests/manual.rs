//! Runs what the README and the tutorial show.
//!
//! A `csp NAME` block is appended to the file NAME. A `console` block holds commands, each with
//! its whole output; a line of `...` stands for any lines.

use std::io::Write;
use std::path::Path;
use std::process::Command;

/// Times vary from run to run.
fn steady(line: &str) -> &str {
    line.split_once(" transition").map_or(line.trim_end(), |(figures, _)| figures)
}

fn matches(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [gap, rest @ ..] if gap.trim() == "..." => {
            (0..=printed.len()).any(|skip| matches(rest, &printed[skip..]))
        }
        [line, rest @ ..] => {
            printed.first().is_some_and(|first| steady(first) == steady(line))
                && matches(rest, &printed[1..])
        }
    }
}

fn tracefine(folder: &Path, arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
    let output =
        command.current_dir(folder).args(shlex::split(arguments).unwrap()).output().unwrap();
    String::from_utf8([output.stderr, output.stdout].concat()).unwrap()
}

/// Returns how many commands it ran.
fn run_page(page: &str) -> usize {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let (folder, mut commands) = (tempfile::tempdir().unwrap(), 0);
    tracefine(folder.path(), "models models");
    for block in text.split("```").skip(1).step_by(2) {
        let (kind, body) = block.split_once('\n').unwrap();
        if let Some(name) = kind.strip_prefix("csp ") {
            let file =
                std::fs::File::options().create(true).append(true).open(folder.path().join(name));
            file.unwrap().write_all(body.as_bytes()).unwrap();
        }
        assert_ne!(kind, "csp", "{page}: a block of CSPM names no file, so nothing would run it");
        for session in format!("\n{body}").split("\n$ ").skip(1).filter(|_| kind == "console") {
            let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
            let Some(arguments) =
                command.strip_prefix("tracefine ").or(command.strip_prefix("cargo run -- "))
            else {
                assert!(command.starts_with("cargo "), "{page}: cannot run {command}");
                continue;
            };
            let printed = tracefine(folder.path(), arguments);
            let [shown, lines] =
                [shown, &printed].map(|text| text.trim_end().lines().collect::<Vec<_>>());
            assert!(matches(&shown, &lines), "{page}: `{command}` printed\n{printed}");
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_page_on_liveness_shows_what_happens() {
    assert!(run_page("docs/liveness.md") >= 2);
}

#[test]
fn the_page_on_data_types_shows_what_happens() {
    assert!(run_page("docs/any-type.md") >= 2);
}

#[test]
fn the_readme_shows_what_happens() {
    assert!(run_page("README.md") >= 2);
}

#[test]
fn the_page_on_fdr_shows_what_happens() {
    assert!(run_page("docs/fdr.md") >= 1);
}

#[test]
fn the_tutorial_shows_what_happens() {
    assert!(run_page("docs/tutorial.md") >= 5);
}
