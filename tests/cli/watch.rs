//! `check --watch`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};

use crate::support::{Folder, HANG};

/// A running `--watch`, with both its streams as one.
struct Watcher {
    folder: Folder,
    child: Child,
    lines: Receiver<String>,
}

impl Watcher {
    fn new(folder: Folder, call: &str) -> Self {
        let ((reader, writer), (sender, lines)) = (std::io::pipe().unwrap(), channel());
        let child = folder.command(call).stdout(writer.try_clone().unwrap()).stderr(writer).spawn();
        std::thread::spawn(move || {
            BufReader::new(reader).lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        Self { folder, child: child.unwrap(), lines }
    }

    /// All that it says, up to a line with these words.
    #[track_caller]
    fn until(&self, words: &str) -> String {
        let mut heard = String::new();
        while !heard.contains(words) {
            let Ok(line) = self.lines.recv_timeout(HANG) else { panic!("no `{words}`: {heard}") };
            heard += &(line + "\n");
        }
        heard
    }

    /// Waits for a check that says this, and for its end.
    #[track_caller]
    fn finds(&self, words: &str) {
        self.until(words);
        self.until("Waiting for a change");
    }

    fn save(&self, name: &str, text: &str) {
        fs::write(self.folder.path(name), text).unwrap();
    }

    fn save_by_rename(&self, name: &str, text: &str) {
        self.save("draft", text);
        fs::rename(self.folder.path("draft"), self.folder.path(name)).unwrap();
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn a_save_of_the_script_or_of_an_include_checks_again() {
    let folder =
        Folder::new().with("m.csp", "include \"n.csp\"\nassert N == 1").with("n.csp", "N = 1");
    let watcher = Watcher::new(folder, "check m --watch");
    watcher.finds("pass  N == 1");
    watcher.save("n.csp", "N = 22");
    watcher.finds("fail  N == 1");
    watcher.save("m.csp", "include \"n.csp\"\nassert N == 22");
    watcher.finds("pass  N == 22");
    watcher.save_by_rename("n.csp", "N = 333");
    watcher.finds("fail  N == 22");
    watcher.save_by_rename("m.csp", "include \"n.csp\"\nassert N == 333");
    watcher.finds("pass  N == 333");
}

#[test]
fn it_outlasts_a_missing_script_a_missing_include_and_an_error() {
    let watcher = Watcher::new(Folder::new(), "check m --watch");
    watcher.finds("cannot read `m`");
    watcher.save("m.csp", "include \"n.csp\"\nassert N == 1");
    watcher.finds("cannot include `n.csp`");
    watcher.save("n.csp", "N = (");
    watcher.finds("expected an expression");
    watcher.save("n.csp", "N = 0 + 1");
    watcher.finds("pass  N == 1");
}

#[test]
fn a_save_drops_the_check_under_way_and_none_of_its_rest_is_shown() {
    let endless =
        "channel a\nP(n) = a -> P(n + 1)\nassert true\nassert P(0) :[deadlock free]\nassert true";
    let watcher = Watcher::new(Folder::new().with("m.csp", endless), "check m --watch --threads 1");
    watcher.until("1. pass");
    watcher.save_by_rename("m.csp", "assert false");
    let heard = watcher.until("1. fail  false");
    assert!(heard.contains("this check is dropped") && !heard.contains("unknown"), "{heard}");
}

#[cfg(unix)]
#[test]
fn a_pipe_cannot_be_watched() {
    Folder::new()
        .feed("check /dev/stdin --watch", "assert true")
        .ends(2)
        .tells("cannot be watched");
}
