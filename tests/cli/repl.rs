//! The REPL, driven through a pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use insta::assert_snapshot;

use crate::support::{Folder, Ran};

fn enter(lines: &str) -> Ran {
    Folder::new().feed("repl", lines).ends(0)
}

#[test]
fn a_session_evaluates_defines_checks_and_explores() {
    let input = "N + 1\n:type Cell\nN = 2\nassert Buffer(N) [FD= Chain\nBuffer(1) [T= Chain\n\
                 :explore Chain\nin.1\nquit\n-- a comment\n\nprint {| in |}\n:quit\n1 / 0\n";
    let ran = Folder::new().feed("repl buffers", input).ends(0);
    assert_eq!(ran.err, "");
    assert_snapshot!("session", ran.text());
}

#[test]
fn the_files_assertions_see_what_is_set_and_what_is_typed() {
    let folder = Folder::new();
    folder.feed("repl buffers", ":check\n").says("2. fail");
    folder.feed("repl buffers --set N=2", ":check\n").says("2. pass");
    folder.feed("repl buffers --set N=2", "N = 1\n:check\n").says("2. fail");
    enter(":check\n:reload\n").says("no assertion to check").says("no file to read");
    folder.feed("repl absent", "1\n").ends(2).tells("absent");
}

#[test]
fn a_clause_joins_a_function_with_cases_left_and_otherwise_replaces_it() {
    assert_eq!(enter("f(0) = 1\nf(n) = n * f(n - 1)\nf(5)\nf(n) = 7\nf(0)\n").out, "120\n7\n");
}

#[test]
fn a_definition_waits_for_its_names_whatever_comes_between() {
    let ran =
        enter("channel a, b\nP = a -> Q\nx = typo\nQ = b -> P\nassert P :[deadlock free]\nx\n");
    ran.says("pass").tells("tried again").tells("`x` is not defined");
}

#[test]
fn a_definition_that_was_refused_never_takes_effect_later() {
    let ran = enter("n = 1\nm = n + 1\nn = true\nm = 5\nn\n").tells("expected `Int`");
    assert!(!ran.err.contains("tried again"), "{}", ran.err);
    assert_eq!(ran.out, "1\n");
    assert_eq!(enter("x = z\nbad = typo\nx = 5\nz = 1\nx\n").out, "5\n");
    assert_eq!(enter("n = 1\nm = n + 1\nn = z\nz = true\n(n, z)\n").out, "(1, true)\n");
}

#[test]
fn an_entry_of_several_lines_counts_only_once_it_is_closed() {
    assert_eq!(enter(":{\nf :: (Int) -> Int\nf(n) =\n  n + 1\n:}\nf(1)\n").out, "2\n");
    assert_eq!(enter(":{\n1 + 1\n").tells("no `:}`").out, "");
}

#[test]
fn an_error_or_a_limit_ends_only_its_own_entry() {
    let lines = "1 +\nhead(<>)\n:nonsense\n:type\n:explore 3\nassert\nloop(n) = loop(n + 1)\nloop(0)\n6 * 7\n";
    let ran = Folder::new().feed("repl --time-limit 1", lines).ends(0);
    assert_eq!(ran.out, "42\n");
    ran.tells("has no head").tells("`:nonsense` is no command").tells("`:type` takes");
}

#[test]
fn a_typed_assertion_draws_its_lints() {
    enter("channel a\nassert a -> STOP [T= STOP\n").says("pass").tells("warning[vacuous]");
}

#[test]
fn reloading_reads_the_file_again_and_keeps_what_still_loads() {
    let folder = Folder::new().with("m.csp", "n = 1");
    let mut command = folder.command("repl m");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut repl = command.spawn().unwrap();
    let (mut input, output) = (repl.stdin.take().unwrap(), repl.stdout.take().unwrap());
    let mut lines = BufReader::new(output).lines().map(Result::unwrap);
    let mut ask = |entries: &str| {
        writeln!(input, "{entries}\n\"end\"").unwrap();
        Vec::from_iter(lines.by_ref().take_while(|line| line != "\"end\""))
    };
    assert_eq!(ask("m = n + 1\nk = 9\nm"), ["2"]);
    for (text, answers) in [
        ("n = 10", &["Read m.csp again.", "10", "11", "9"][..]),
        ("n = (", &["10", "11", "9"]),
        ("n = true", &["Read m.csp again.", "true", "9"]),
    ] {
        std::fs::write(folder.path("m.csp"), text).unwrap();
        assert_eq!(ask(":reload\nn\nm\nk"), answers, "{text}");
    }
    drop(input);
    let told = String::from_utf8(repl.wait_with_output().unwrap().stderr).unwrap();
    assert!(told.contains("`m = n + 1` no longer loads"), "{told}");
}
