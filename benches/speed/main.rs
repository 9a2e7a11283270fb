//! The figures of docs/performance.md, as Markdown tables.
//!
//! `cargo bench` runs every section, and `cargo bench -- spin` just one.

mod measure;
mod spin;

use std::fmt::Write;

use measure::{Check, plain, tracefine};

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let sections: [(&str, fn()); 6] = [
        ("spin", spin::compare),
        ("liveness", spin::liveness),
        ("engine", engine),
        ("reduction", reduction),
        ("loading", loading),
        ("cluster", cluster),
    ];
    for (name, section) in sections {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            section();
        }
    }
}

fn engine() {
    println!("| Measure, on one thread | Figure |\n|---|--:|");
    let per = |check: &Check, count: u64| check.run.seconds / count as f64;
    for (model, size) in [("hanoi", 14), ("philosophers", 12)] {
        let [small, large] =
            [size, size + 2].map(|size| plain(model, &format!("--set N={size}"), 1));
        let ratio = per(&large, large.transitions) / per(&small, small.transitions);
        println!(
            "| Cost of a transition: {model}, {} states against {} | {ratio:.2} |",
            large.states, small.states
        );
    }
    let [traces, failures, divergences] =
        [1, 2, 3].map(|only| plain("chain", &format!("--only {only}"), 1));
    println!(
        "| `[F=` against `[T=`: chain, {} states | {:.2} |",
        traces.states,
        failures.run.seconds / traces.run.seconds
    );
    println!(
        "| `[FD=` against `[F=`: the same | {:.2} |",
        divergences.run.seconds / failures.run.seconds
    );
    let bare = plain("wrapped", "--only 1", 1);
    for (only, operator) in
        (2..).zip(["a prefix", "`;`", "an interrupt", "an exception", "`prioritise`", "`chase`"])
    {
        let wrapped = plain("wrapped", &format!("--only {only}"), 1);
        let ratio = per(&wrapped, wrapped.states) / per(&bare, bare.states);
        println!(
            "| Cost of a state: the philosophers under {operator} against bare | {ratio:.2} |"
        );
    }
    for only in ["--only 1", "--only 2"] {
        let Check { run, states, transitions, .. } = plain("counter", only, 1);
        println!(
            "| One sequential process of {states} states and {transitions} transitions | {:.2} s |",
            run.seconds
        );
    }
    let small = tracefine("refine models/abp.csp models/buffer.csp");
    println!(
        "| `refine models/abp.csp models/buffer.csp` | {:.0} ms |",
        small.run.seconds * 1000.0
    );
}

fn reduction() {
    const ONE_VALUE: &str = "models/buffer.csp:Buffer(5) --set W=3 --set V=2 --set Data={0}";
    println!("| Command | Verdict | States searched | Time | Peak |\n|---|---|--:|--:|--:|");
    for (expected, command) in [
        ("pass", "check benches/models/window.csp --set N=12"),
        ("pass", "check benches/models/window.csp --set N=16"),
        ("pass", "check benches/models/window-live.csp --set N=8 --only 3"),
        ("pass", "check benches/models/window-live.csp --set N=8 --only 4"),
        ("fail", "refine models/swp.csp models/buffer.csp:Buffer(13) --set W=12"),
        ("pass", "check benches/models/philosophers.csp --set N=200"),
        ("pass", "check benches/models/queue-lock.csp --set N=7 --reduce none"),
        ("pass", "check benches/models/queue-lock.csp --set N=7"),
        ("pass", "check benches/models/queue-lock.csp --set N=14"),
        ("pass", "check benches/models/greedy.csp --set N=200 --only 2"),
        ("pass", "refine models/sdl.csp:Corrupted models/buffer.csp:Ghost(1) --set C=2"),
        ("pass", &format!("refine models/swp-gov.csp {ONE_VALUE}")),
        ("pass", &format!("refine models/swp-fill.csp {ONE_VALUE}")),
        ("fail", &format!("refine models/swp-fill.csp:Published {ONE_VALUE}")),
    ] {
        let Check { run, verdict, states, .. } = tracefine(command);
        assert_eq!(verdict, expected, "{command}");
        println!(
            "| `{command}` | {verdict} | {states} | {:.2} s | {} MB |",
            run.seconds,
            run.peak_bytes >> 20
        );
    }
    println!("\n| Model | `--reduce none` | `--reduce auto` |\n|---|--:|--:|");
    for model in ["window", "philosophers", "hanoi", "conveyor", "puzzle", "chain", "counter"] {
        let seconds = |mode| {
            tracefine(&format!("check benches/models/{model}.csp --only 1 --reduce {mode}"))
                .run
                .seconds
        };
        println!("| {model} | {:.2} s | {:.2} s |", seconds("none"), seconds("auto"));
    }
}

fn loading() {
    println!("| Lines | `typecheck` |\n|--:|--:|");
    let folder = tempfile::tempdir().expect("a scratch folder");
    for lines in [10_000, 100_000] {
        let mut script = String::from("channel a, b : {0..3}\n");
        for line in 1..lines {
            let next = line % (lines - 1) + 1;
            writeln!(script, "P{line}(n) = a?x -> P{next}(x) [] n > 0 & b!n -> P{line}(n - 1)")
                .expect("a string");
        }
        let path = folder.path().join("generated.csp");
        std::fs::write(&path, script).expect("a scratch file");
        println!(
            "| {lines} | {:.2} s |",
            tracefine(&format!("typecheck {}", path.display())).run.seconds
        );
    }
}

fn cluster() {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let listeners =
        [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").expect("a free port"));
    let addresses =
        listeners.map(|listener| listener.local_addr().expect("its address").to_string());
    let hosts = folder.path().join("hosts");
    std::fs::write(&hosts, addresses.join("\n")).expect("a scratch file");

    let call = "check benches/models/window.csp --reduce none --threads 1";
    let rank = |rank| {
        measure::run(&mut measure::command(&format!(
            "{call} --hosts {} --rank {rank}",
            hosts.display()
        )))
    };
    let alone = tracefine(call);
    let pair = std::thread::scope(|scope| {
        [0, 1].map(|at| scope.spawn(move || rank(at))).map(|it| it.join().expect("a run"))
    });
    assert!(pair[0].output.contains(&format!("{}", alone.states)), "{}", pair[0].output);
    let peak = pair[0].peak_bytes.max(pair[1].peak_bytes) as f64 / alone.run.peak_bytes as f64;
    println!(
        "| window, two processes of one thread on loopback | Against one process |\n|---|--:|"
    );
    println!(
        "| Speed | {:.2} |\n| Peak memory of each | {peak:.2} |",
        alone.run.seconds / pair[0].seconds.max(pair[1].seconds)
    );
}
