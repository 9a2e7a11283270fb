//! Pipes that close, disks that fill, and Ctrl-C.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use serde_json::json;

use crate::support::{Folder, column};

const WRITERS: [&str; 14] = [
    "check buffers",
    "check buffers --format json",
    "refine buffers buffers --format fdr-json",
    "typecheck buffers",
    "eval buffers N",
    "lts buffers",
    "lts buffers --format dot",
    "explore buffers",
    "fdr buffers.csp",
    "fdr buffers.csp --format framed_json",
    "fdr --version",
    "models out",
    "completions bash",
    "--help",
];

fn writing_to(call: &str, out: impl Into<Stdio>) -> (Option<i32>, String) {
    let output = Folder::new().command(call).stdout(out).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn full_disk() -> File {
    File::options().write(true).open("/dev/full").unwrap()
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for call in WRITERS {
        let (reader, mut writer) = std::io::pipe().unwrap();
        drop(reader);
        // A child that another test is starting may hold the reading end for a moment.
        while std::io::Write::write(&mut writer, b" ").is_ok() {}
        assert_eq!(writing_to(call, writer), (Some(141), String::new()), "{call}");
    }
}

#[test]
fn a_full_disk_is_an_error() {
    for call in WRITERS {
        let (status, told) = writing_to(call, full_disk());
        assert!(status == Some(2) && told.contains("No space left"), "{call}: {status:?} {told}");
    }
}

#[test]
fn an_error_that_cannot_be_told_still_sets_the_status() {
    let output = Folder::new().command("check absent").stderr(full_disk()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn a_script_can_come_from_a_pipe() {
    Folder::new().feed("refine /dev/stdin:P /dev/stdin:STOP", "channel a\nP = a -> P").ends(1);
}

/// Each signal that interrupts, with the status that it gives.
const SIGNALS: [(&str, i32); 2] = [("INT", 130), ("TERM", 143)];

fn interrupt(child: &Child, signal: &str) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
}

/// Interrupts an endless third assertion, and gives the output.
fn interrupted(format: &str, (signal, status): (&str, i32)) -> String {
    let folder = Folder::new();
    let mut command =
        folder.command(&format!("check verdicts -v --time-limit 60 --format {format}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut told = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(told.any(|line| line.unwrap().starts_with("2. ")));
    interrupt(&child, signal);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(status));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn an_interrupt_prints_what_is_decided() {
    for signal in SIGNALS {
        assert!(
            interrupted("text", signal)
                .ends_with("4 assertions: 1 passed, 1 failed, 2 undecided.\n")
        );
        let document = serde_json::from_str(&interrupted("json", signal)).unwrap();
        assert_eq!(column(&document, "verdict"), json!(["pass", "fail", "unknown", "unknown"]));
    }
}

#[test]
fn a_second_interrupt_ends_a_call_that_the_first_could_not() {
    SIGNALS.into_iter().for_each(interrupt_until_it_ends);
}

fn interrupt_until_it_ends((signal, status): (&str, i32)) {
    let folder = Folder::new();
    assert!(Command::new("mkfifo").arg(folder.path("slow.csp")).status().unwrap().success());
    let mut child = folder.command("check slow.csp").stdout(Stdio::piped()).spawn().unwrap();
    // This returns once the program is reading, which it then does for ever.
    let _script = File::options().write(true).open(folder.path("slow.csp")).unwrap();
    while child.try_wait().unwrap().is_none() {
        interrupt(&child, signal);
    }
    assert_eq!(child.wait().unwrap().code(), Some(status));
    assert_eq!(child.stdout.unwrap().read(&mut [0]).unwrap(), 0);
}
