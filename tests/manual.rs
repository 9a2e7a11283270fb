//! Runs every example in the README and in docs/. Each page has a folder of its own, which starts
//! with the bundled models in `models/`.
//!
//! - A block marked `csp NAME` or `aut NAME` is appended to the file NAME, which a later command
//!   must name.
//! - A `console` block holds commands, each after `$ ` and with its whole output. A command may
//!   start with `printf '…' |`, end with `> FILE`, or be `echo $?`.
//! - In an output, a line after `> ` is typed. A line of `...` stands for any lines, and `...` in a
//!   line for any text. An output in JSON may leave fields out.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(page: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(page)).unwrap().replace("\r\n", "\n")
}

/// Times vary from run to run.
fn steady(line: &str) -> &str {
    match line.split_once(" transition") {
        Some((figures, _)) if line.ends_with(" s") => figures,
        _ => line.trim_end(),
    }
}

fn line_matches(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once("...") else {
        return steady(shown) == steady(printed);
    };
    let Some(after) = printed.strip_prefix(start) else { return false };
    (0..=after.len()).filter_map(|at| after.get(at..)).any(|end| line_matches(rest, end))
}

fn lines_match(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [gap, rest @ ..] if gap.trim() == "..." => {
            (0..=printed.len()).any(|skip| lines_match(rest, &printed[skip..]))
        }
        [line, rest @ ..] => {
            printed.first().is_some_and(|first| line_matches(line, first))
                && lines_match(rest, &printed[1..])
        }
    }
}

fn json_matches(shown: &Value, printed: &Value) -> bool {
    match (shown, printed) {
        (Value::Object(some), Value::Object(all)) => some.iter().all(|(key, value)| {
            all.get(key).is_some_and(|other| key == "seconds" || json_matches(value, other))
        }),
        (Value::Array(some), Value::Array(all)) => {
            some.len() == all.len() && some.iter().zip(all).all(|(a, b)| json_matches(a, b))
        }
        _ => shown == printed,
    }
}

/// The stepper repeats what it reads from a pipe, and the REPL does not.
fn untyped(text: &str) -> Vec<&str> {
    text.trim_end().lines().filter(|line| !line.starts_with("> ")).collect()
}

fn output_matches(shown: &str, printed: &str) -> bool {
    if !shown.starts_with("{\"") {
        return lines_match(&untyped(shown), &untyped(printed));
    }
    let shown: Value = serde_json::from_str(shown).unwrap();
    let document = printed.lines().last().unwrap_or("");
    serde_json::from_str::<Value>(document).is_ok_and(|printed| json_matches(&shown, &printed))
}

/// Both streams go to one file, so that they are in the order that a terminal shows.
fn tracefine(folder: &Path, arguments: &[&str], input: &str) -> (String, i32) {
    let (typed, log) = (folder.join(".input"), folder.join(".output"));
    fs::write(&typed, input).unwrap();
    let output = File::create(&log).unwrap();
    let status = Command::new(env!("CARGO_BIN_EXE_tracefine"))
        .current_dir(folder)
        .args(arguments)
        .env_remove("CLICOLOR_FORCE")
        .stdin(File::open(&typed).unwrap())
        .stderr(output.try_clone().unwrap())
        .stdout(output)
        .status()
        .unwrap();
    (fs::read_to_string(&log).unwrap(), status.code().unwrap())
}

/// Does what a shell would with `words`, after a command that ended with `status`.
fn run(folder: &Path, words: &[&str], input: &str, status: i32) -> (String, i32) {
    match words {
        ["echo", "$?"] => (status.to_string(), 0),
        ["cargo", "test"] => (String::new(), 0),
        ["printf", text, "|", rest @ ..] => run(folder, rest, &text.replace("\\n", "\n"), status),
        [rest @ .., ">", file] => {
            let (printed, status) = run(folder, rest, input, status);
            fs::write(folder.join(file), printed).unwrap();
            (String::new(), status)
        }
        ["tracefine", rest @ ..] | ["cargo", "run", "--", rest @ ..] => {
            tracefine(folder, rest, input)
        }
        _ => panic!("cannot run {words:?}"),
    }
}

/// Adds what is wrong with the page to `faults`, and returns how many commands it ran.
fn run_page(page: &str, faults: &mut Vec<String>) -> usize {
    let (text, folder) = (read(page), tempfile::tempdir().unwrap());
    let (mut commands, mut status) = (0, 0);
    let mut unused: BTreeSet<&str> = BTreeSet::new();
    tracefine(folder.path(), &["models", "models"], "");
    for block in text.split("```").skip(1).step_by(2) {
        let (kind, body) = block.split_once('\n').unwrap();
        assert_ne!(kind, "csp", "{page}: a block of CSPM names no file, so nothing would run it");
        if let Some(("csp" | "aut", name)) = kind.split_once(' ') {
            let file = File::options().create(true).append(true).open(folder.path().join(name));
            file.unwrap().write_all(body.as_bytes()).unwrap();
            unused.insert(name);
        }
        if kind != "console" {
            continue;
        }
        let body = format!("\n{}", body.replace(" \\\n", " "));
        for session in body.split("\n$ ").skip(1) {
            let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
            let words = shlex::split(command).unwrap();
            let words: Vec<&str> = words.iter().map(String::as_str).collect();
            let typed: Vec<&str> = shown.lines().filter_map(|it| it.strip_prefix("> ")).collect();
            let (printed, ending) = run(folder.path(), &words, &typed.join("\n"), status);
            if !output_matches(shown, &printed) {
                faults.push(format!("{page}: `{command}` printed\n{printed}"));
            }
            unused.retain(|name| !command.contains(*name));
            status = ending;
            commands += 1;
        }
    }
    faults.extend(unused.iter().map(|name| format!("{page}: no command runs all of {name}")));
    commands
}

#[test]
fn every_page_shows_what_happens() {
    let mut pages = vec!["README.md".to_owned()];
    for entry in fs::read_dir(Path::new(ROOT).join("docs")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(".md") {
            pages.push(format!("docs/{name}"));
        }
    }
    let mut faults = Vec::new();
    let commands: usize = pages.iter().map(|page| run_page(page, &mut faults)).sum();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(commands > 60, "only {commands} commands were found");
}

/// A row of the tables of options in docs/cli.md has the option first, and then its commands.
#[test]
fn each_option_is_listed_for_just_the_commands_that_take_it() {
    let (page, folder) = (read("docs/cli.md"), tempfile::tempdir().unwrap());
    for command in ["refine", "check", "typecheck", "eval", "lts", "explore", "repl"] {
        let mut listed: BTreeSet<&str> = BTreeSet::from(["--help"]);
        for row in page.lines().filter(|line| line.starts_with("| `--")) {
            let cells: Vec<&str> = row.split(" | ").collect();
            if cells[1].contains(&format!("`{command}`")) {
                listed.extend(cells[0].split([' ', '`']).filter(|word| word.starts_with("--")));
            }
        }
        let (help, _) = tracefine(folder.path(), &[command, "--help"], "");
        let taken: BTreeSet<&str> = help
            .lines()
            .filter(|line| line.trim_start().starts_with('-'))
            .filter_map(|line| line.split_whitespace().find(|word| word.starts_with("--")))
            .collect();
        assert_eq!(listed, taken, "the options of {command}");
    }
}
