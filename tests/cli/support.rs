//! A folder of scripts, and calls of the program in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

/// Only a hang takes this long.
pub const HANG: Duration = Duration::from_secs(120);

/// A temporary folder that starts with a copy of `scripts/`.
pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs a call whose words are parted by spaces.
pub fn run(call: &str) -> Ran {
    Folder::new().run(call)
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        for script in fs::read_dir(in_project("tests/cli/scripts")).unwrap().map(Result::unwrap) {
            fs::copy(script.path(), folder.0.path().join(script.file_name())).unwrap();
        }
        folder
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, call: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
        command.current_dir(self.0.path()).args(call.split_whitespace());
        command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    pub fn run(&self, call: &str) -> Ran {
        self.feed(call, "")
    }

    /// The last words may hold spaces.
    pub fn run_with(&self, call: &str, words: &[&str]) -> Ran {
        let mut command = self.command(call);
        command.args(words);
        finish(command, "")
    }

    pub fn feed(&self, call: &str, input: &str) -> Ran {
        finish(self.command(call), input)
    }
}

pub fn finish(command: Command, input: &str) -> Ran {
    let output = assert_cmd::Command::from_std(command).timeout(HANG).write_stdin(input).output();
    let (output, text) = (output.unwrap(), |bytes| String::from_utf8(bytes).unwrap());
    let status = output.status.code().expect("the program hung or was killed");
    Ran { status, out: text(output.stdout), err: text(output.stderr) }
}

impl Ran {
    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.out.contains(words), "`{words}` is not in:\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn tells(self, words: &str) -> Self {
        assert!(self.err.contains(words), "`{words}` is not in:\n{}", self.err);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// Standard output, less the lines of sizes and times.
    pub fn text(&self) -> String {
        let is_figures = |line: &&str| line.contains(" transition") && line.ends_with(" s");
        self.out.lines().filter(|line| !is_figures(line)).flat_map(|line| [line, "\n"]).collect()
    }
}

/// One field of each result.
pub fn column(document: &Value, field: &str) -> Value {
    document["results"].as_array().unwrap().iter().map(|result| result[field].clone()).collect()
}

/// Whether a tool is installed. With `TRACEFINE_TOOLS` set, it must be.
pub fn has_tool(tool: &str, version_flag: &str) -> bool {
    let found = Command::new(tool).arg(version_flag).output().is_ok();
    assert!(found || std::env::var_os("TRACEFINE_TOOLS").is_none(), "`{tool}` is not installed");
    found
}
