//! Runs a command, and measures the whole process.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub struct Run {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub output: String,
}

pub fn run(command: &mut Command) -> Run {
    let start = Instant::now();
    let mut child =
        command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("a command to time");
    let mut output = String::new();
    child.stdout.take().expect("a pipe").read_to_string(&mut output).expect("text");
    let peak_bytes = child.wait4().expect("its end").rusage.maxrss;
    Run { seconds: start.elapsed().as_secs_f64(), peak_bytes, output }
}

/// A run of tracefine, with the figures of its first result.
pub struct Check {
    pub run: Run,
    pub verdict: String,
    pub states: u64,
    pub transitions: u64,
}

/// tracefine with these words as arguments.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments.split_whitespace());
    if !arguments.starts_with("typecheck") {
        command.args(["--format", "json"]);
    }
    command
}

/// The quickest of three runs, or the one run if it is long.
pub fn tracefine(arguments: &str) -> Check {
    let mut command = command(arguments);
    let mut best = run(&mut command);
    for _ in 0..if best.seconds < 4.0 { 2 } else { 0 } {
        best = std::cmp::min_by(best, run(&mut command), |a, b| a.seconds.total_cmp(&b.seconds));
    }
    let json: serde_json::Value = serde_json::from_str(&best.output).unwrap_or_default();
    let result = &json["results"][0];
    let figure = |name: &str| result[name].as_u64().unwrap_or(0);
    let verdict = result["verdict"].as_str().unwrap_or("none").to_owned();
    Check { run: best, verdict, states: figure("states"), transitions: figure("transitions") }
}

/// A passing assertion of a benchmark model, searched without reduction.
pub fn plain(model: &str, options: &str, threads: usize) -> Check {
    let check = tracefine(&format!(
        "check benches/models/{model}.csp {options} --reduce none --threads {threads}"
    ));
    assert_eq!(check.verdict, "pass", "{model} {options}");
    check
}
