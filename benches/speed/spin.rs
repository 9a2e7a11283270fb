//! tracefine against SPIN's verifier on the same state graphs.

use std::path::Path;
use std::process::Command;

use crate::measure::{Run, plain, run};

/// A model, its size, its assertion, and the compiler flags and options of the best mode found for SPIN.
const PAIRS: &[(&str, u32, u32, &str, &str)] = &[
    ("window", 3, 1, "-DBFS", "-w26"),
    ("philosophers", 12, 1, "-DBFS", "-w25"),
    ("hanoi", 14, 1, "", "-w24 -m10000000"),
    ("conveyor", 72, 1, "-DBFS", "-w24"),
    ("puzzle", 5, 1, "-DBFS", "-w23"),
    ("counter", 250_000, 2, "-DBFS", "-w21 -m1100000"),
];

/// The same, for a search for acceptance cycles.
const LIVENESS: (&str, u32, u32, &str, &str) = ("window", 3, 2, "-DLIVE", "-a -w27 -m30000000");

/// None without SPIN. Only the verifier is timed, and not its compilation.
fn spin(model: &str, size: u32, mode: &str, options: &str) -> Option<(Run, u64)> {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/models/{model}.pml"));
    let generated = Command::new("spin")
        .current_dir(&folder)
        .arg(format!("-DN={size}"))
        .args(mode.split_whitespace())
        .arg("-a")
        .arg(source)
        .output()
        .ok()?;
    assert!(generated.status.success(), "spin refused {model}.pml");
    let kind = if mode == LIVENESS.3 { "" } else { "-DSAFETY" };
    let flags = format!(
        "-O2 -w {kind} -DNOFAIR -DNOBOUNDCHECK -DNOREDUCE -DMEMLIM=16000 {mode} -o pan pan.c"
    );
    let compiled = Command::new("gcc").current_dir(&folder).args(flags.split_whitespace()).status();
    assert!(compiled.is_ok_and(|status| status.success()), "gcc could not build the verifier");
    let run = run(Command::new(folder.path().join("pan"))
        .current_dir(&folder)
        .args(options.split_whitespace()));
    assert!(run.output.contains("errors: 0"), "{}", run.output);
    let stored = run.output.lines().find(|line| line.contains("states, stored"));
    let states = stored.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    Some((run, states.expect("SPIN's count of states") as u64))
}

/// The two automata differ, and so do the sizes of the products.
pub fn liveness() {
    let (model, size, only, mode, options) = LIVENESS;
    println!(
        "| Search for a fair cycle | Pairs | Time | Times SPIN | Peak |\n|---|--:|--:|--:|--:|"
    );
    let spin = spin(model, size, mode, options);
    let row = |name: &str, run: &Run, states: u64| {
        let ratio = spin.as_ref().map(|spin| format!("{:.1}", spin.0.seconds / run.seconds));
        let (seconds, peak) = (run.seconds, run.peak_bytes >> 20);
        println!(
            "| {name} | {states} | {seconds:.1} s | {} | {peak} MB |",
            ratio.unwrap_or_default()
        );
    };
    spin.iter().for_each(|(run, states)| row("SPIN", run, *states));
    for (name, threads) in [("1 thread", 1), ("2 threads", 2)] {
        let check =
            plain(&format!("{model}-live"), &format!("--set N={size} --only {only}"), threads);
        row(name, &check.run, check.states);
    }
}

pub fn compare() {
    println!(
        "| Model | States | SPIN | 1 thread | 2 threads | Times SPIN | 2 against 1 | SPIN's peak | Our peak | Bytes a state |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for &(model, size, only, mode, options) in PAIRS {
        let spin = spin(model, size, mode, options);
        let [one, two] =
            [1, 2].map(|threads| plain(model, &format!("--set N={size} --only {only}"), threads));
        assert_eq!(one.states, two.states, "{model}: the thread counts disagree");
        let [time, ratios, memory] = match &spin {
            Some((run, states)) => {
                assert_eq!(one.states, *states, "{model}: SPIN and tracefine disagree");
                let ratios = format!(
                    "{:.1}, {:.1}",
                    run.seconds / one.run.seconds,
                    run.seconds / two.run.seconds
                );
                [format!("{:.1} s", run.seconds), ratios, format!("{} MB", run.peak_bytes >> 20)]
            }
            None => ["`spin` is not installed", "", ""].map(String::from),
        };
        let peak = one.run.peak_bytes.max(two.run.peak_bytes);
        println!(
            "| {model} | {} | {time} | {:.2} s | {:.2} s | {ratios} | {:.2} | {memory} | {} MB | {:.1} |",
            one.states,
            one.run.seconds,
            two.run.seconds,
            one.run.seconds / two.run.seconds,
            peak >> 20,
            peak as f64 / one.states as f64,
        );
    }
}
