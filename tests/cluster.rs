//! Real processes on the loopback interface: a cluster answers as one process does, and ends
//! cleanly when one of them does not.
#![cfg(feature = "cluster")]

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::net::{TcpListener, UdpSocket};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU16, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::Value;
use tempfile::TempDir;

/// Only to turn a hang into a failure.
const HANG: Duration = Duration::from_secs(120);

/// The first assertion passes at once, and the second has 10^12 states.
const ENDLESS_SEARCH: &str = "
    channel step : {0..11}
    Wheel(i, n) = step.i -> Wheel(i, (n + 1) % 10)
    assert STOP [T= STOP
    assert (||| i : {0..11} @ Wheel(i, 0)) :[deadlock free [F]]
    assert STOP [T= STOP
    assert not STOP :[deadlock free [F]]";

/// The second assertion never gets as far as an exchange.
const ENDLESS_COMPILATION: &str = "
    count(n) = if n == 0 then 0 else count(n - 1) + count(n - 1)
    assert STOP [T= STOP
    assert STOP [T= if count(60) == 0 then STOP else SKIP
    assert STOP [T= STOP
    assert true";

/// A folder with a hosts file.
struct Site {
    folder: TempDir,
    /// The UDP port of each TCP port's number, held as a lock against other tests.
    ports: Vec<UdpSocket>,
}

impl Site {
    fn new(count: usize) -> Self {
        // Below the ports that systems give to outgoing connections.
        static NEXT: AtomicU16 = AtomicU16::new(21_000);
        let reserve = |_| {
            let address = ("127.0.0.1", NEXT.fetch_add(1, Ordering::Relaxed));
            UdpSocket::bind(address).ok().filter(|_| TcpListener::bind(address).is_ok())
        };
        let ports: Vec<_> = (0..1000).filter_map(reserve).take(count).collect();
        assert_eq!(ports.len(), count);
        let site = Self { folder: TempDir::new().unwrap(), ports };
        site.write("hosts", &(0..count).map(|rank| site.address(rank) + "\n").collect::<String>());
        site
    }

    fn address(&self, rank: usize) -> String {
        self.ports[rank].local_addr().unwrap().to_string()
    }

    fn name(&self, rank: usize) -> String {
        format!("rank {rank} ({})", self.address(rank))
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
        command.current_dir(self.folder.path()).args(arguments);
        command.env_remove("TRACEFINE_PEER_TIMEOUT");
        command
    }

    fn member(&self, rank: usize, arguments: &[&str]) -> Command {
        let mut command = self.command(arguments);
        command.args(["--hosts", "hosts", "--rank", &rank.to_string()]);
        command
    }

    /// Every rank, each with what `adjust` adds to its command.
    fn start(&self, arguments: &[&str], adjust: impl Fn(usize, &mut Command)) -> Vec<Running> {
        let start = |rank| {
            let mut command = self.member(rank, arguments);
            adjust(rank, &mut command);
            Running::start(&mut command)
        };
        (0..self.ports.len()).map(start).collect()
    }

    /// Every rank, once rank 0 has got to the second assertion of `script`.
    fn under_way(&self, script: &str, timeout: &str) -> Vec<Running> {
        self.write("m.csp", script);
        let arguments = ["check", "m.csp", "--reduce=none", "--threads=1", "--time-limit=100"];
        let mut all = self.start(&arguments, |_, command| {
            command.env("TRACEFINE_PEER_TIMEOUT", timeout);
        });
        wait_until(|| all[0].read("out").contains("pass") || all[0].has_ended());
        sleep(Duration::from_millis(200));
        all
    }
}

struct Running {
    child: Child,
    streams: TempDir,
}

#[derive(Debug)]
struct Ended {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let streams = TempDir::new().unwrap();
        let [out, err] =
            ["out", "err"].map(|name| File::create(streams.path().join(name)).unwrap());
        Self { child: command.stdout(out).stderr(err).spawn().unwrap(), streams }
    }

    fn read(&self, stream: &str) -> String {
        fs::read_to_string(self.streams.path().join(stream)).unwrap()
    }

    fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    #[cfg(unix)]
    fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    fn end(mut self) -> Ended {
        wait_until(|| self.has_ended());
        let status = self.child.wait().unwrap().code();
        let ended = Ended { status, out: self.read("out"), err: self.read("err") };
        assert!(!ended.err.contains("panicked"), "{ended:?}");
        ended
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < HANG, "a process hangs");
        sleep(Duration::from_millis(5));
    }
}

fn end_all(all: Vec<Running>) -> Vec<Ended> {
    all.into_iter().map(Running::end).collect()
}

impl Ended {
    /// The results of its JSON, less the seconds.
    fn results(&self) -> Vec<Value> {
        let document: Value = serde_json::from_str(&self.out).expect(&self.err);
        let mut results = document["results"].as_array().unwrap().clone();
        results.iter_mut().for_each(|result| result["seconds"] = Value::Null);
        results
    }
}

/// Holds clusters of 2 and 4 against one process, and gives their results.
fn compare(arguments: &[&str]) -> Vec<Value> {
    let arguments = [arguments, &["--format=json"]].concat();
    let alone = Running::start(Site::new(0).command(&arguments).arg("--threads=1")).end();
    let (expected, mut results) = (alone.results(), Vec::new());
    assert!(!expected.is_empty(), "{alone:?}");
    for count in [2, 4] {
        let site = Site::new(count);
        let ended = end_all(site.start(&arguments, |rank, command| {
            command.arg(format!("--threads={}", 1 + rank % 2));
        }));
        results = ended[0].results();
        assert_eq!(results.len(), expected.len(), "{ended:?}");
        for (result, expected) in results.iter().zip(&expected) {
            assert!(
                result == expected,
                "{count} processes, {arguments:?}:\n{result}\none process:\n{expected}"
            );
        }
        assert!(ended.iter().all(|each| each.status == alone.status), "{ended:?}");
        assert!(ended[1..].iter().all(|each| each.out.is_empty() && each.err.is_empty()));
    }
    results
}

fn compare_script(script: &str, options: &[&str]) -> Vec<Value> {
    let site = Site::new(0);
    site.write("m.csp", script);
    compare(&[&["check", site.folder.path().join("m.csp").to_str().unwrap()], options].concat())
}

fn events(size: std::ops::Range<usize>) -> impl Strategy<Value = String> {
    subsequence(vec!["e.0", "e.1", "e.2", "e.3", "e.4"], size).prop_map(|set| set.join(", "))
}

/// A machine of four states, `@(0)` to `@(3)`.
fn machine() -> impl Strategy<Value = String> {
    let branch = (0..5, 0..4).prop_map(|(event, next)| format!("e.{event} -> @({next})"));
    let choice = select(vec![" [] ", " [] ", " [] ", " |~| ", " [> "]);
    let state = (prop::collection::vec(branch, 1..4), choice);
    prop::collection::vec(state, 4).prop_map(|states| {
        let clause = |(at, (branches, choice)): (usize, &(Vec<String>, &str))| {
            format!("@({at}) = {}\n", branches.join(choice))
        };
        states.iter().enumerate().map(clause).collect()
    })
}

/// A network `N$` and a machine `S$`, with every kind of assertion about them.
fn network() -> impl Strategy<Value = String> {
    let machines = prop::collection::vec(machine(), 5);
    let sets = (events(0..3), events(0..3), events(0..4), events(0..3), events(1..4));
    (machines, sets).prop_map(|(machines, (left, right, both, hidden, trace))| {
        let names = ["A$", "B$", "C$", "D$", "S$"];
        let machines = machines.iter().zip(names).map(|(text, name)| text.replace('@', name));
        machines.collect::<String>()
            + &format!(
                "Left$ = A$(0) [| {{{left}}} |] B$(0)
                 N$ = (Left$ [| {{{both}}} |] (C$(0) [| {{{right}}} |] D$(0))) \\ {{{hidden}}}
                 assert S$(0) [T= N$
                 assert RUN(Events) [T= N$
                 assert S$(0) [F= N$
                 assert CHAOS(Events) [FD= N$
                 assert Left$ \\ {{{hidden}}} [F= Left$ \\ {{{hidden}}}
                 assert not N$ [FD= S$(0)
                 assert N$ :[deadlock free [F]]
                 assert N$ :[divergence free]
                 assert N$ :[deterministic [FD]]
                 assert S$(0) :[deterministic [F]]
                 assert N$ :[has trace [T]]: <{trace}>
                 assert card({{{hidden}}}) == 1\n"
            )
    })
}

fn compare_random_networks(reduce: &str) {
    let (mut runner, mut script) = (TestRunner::deterministic(), "channel e : {0..4}\n".to_owned());
    for at in 0..7 {
        script += &network().new_tree(&mut runner).unwrap().current().replace('$', &at.to_string());
    }
    let results = compare_script(&script, &["--reduce", reduce]);
    let seen = |pointer: &str| -> BTreeSet<_> {
        results.iter().filter_map(|result| result.pointer(pointer)?.as_str()).collect()
    };
    assert_eq!(seen("/verdict"), ["fail", "pass"].into());
    let kinds = ["deadlock", "divergence", "nondeterminism", "refusal", "trace"];
    assert_eq!(seen("/counterexample/kind"), kinds.into());
}

#[test]
fn random_networks_get_the_results_of_one_process() {
    compare_random_networks("none");
}

#[test]
fn random_networks_get_the_results_of_one_process_when_they_may_be_reduced() {
    compare_random_networks("auto");
}

/// Large enough for rounds of several slices, and for reduction to get its turn.
#[test]
fn a_large_network_gets_the_results_of_one_process() {
    let script = "
        channel step, rest : {0..7}
        channel done
        Wheel(i, n) = if n < 4 then step.i -> Wheel(i, n + 1) else rest.i -> STOP [] done -> STOP
        Wheels = [| {done} |] i : {0..6} @ Wheel(i, 0)
        assert RUN(Events) [T= Wheels
        assert RUN({| step, rest |}) [T= Wheels
        assert Wheels \\ {| step |} :[divergence free]
        assert Wheels \\ {| step |} :[deadlock free [FD]]";
    let [whole, reduced] = ["none", "auto"].map(|how| compare_script(script, &["--reduce", how]));
    let verdicts: Vec<_> = whole.iter().map(|result| &result["verdict"]).collect();
    assert_eq!(verdicts, ["pass", "fail", "pass", "fail"]);
    assert_eq!(whole[0]["states"], 6_u64.pow(7));
    assert!(reduced[2]["states"].as_u64() < whole[2]["states"].as_u64());
}

fn compare_model(model: &str, options: &[&str]) -> Vec<Value> {
    let path = format!("{}/models/{model}", env!("CARGO_MANIFEST_DIR"));
    compare(&[&["check", &path], options].concat())
}

#[test]
fn the_quick_shipped_models_get_the_results_of_one_process() {
    for model in ["abp.csp", "buffer.csp", "swp.csp", "mobile-routing.csp"] {
        assert!(compare_model(model, &[]).iter().all(|result| result["verdict"] == "pass"));
    }
}

/// The infinite component is wide and not deep, since each level waits for the network.
#[test]
fn components_and_specifications_that_grow_on_demand_are_shared() {
    assert!(compare_model("sawp.csp", &[]).iter().all(|result| result["verdict"] == "pass"));
    let script = "
        channel up : {0, 1}
        channel down, bad
        Tree(n) = up?b -> Tree(2 * n + b) [] n > 1 & down -> Tree(n / 2) [] n == 100000 & bad -> STOP
        Bound(n, most) = n < most & up?_ -> Bound(n + 1, most) [] down -> Bound(n - 1, most)
        assert Tree(1) [T= Tree(1) [| {| up, down |} |] Bound(0, 15)
        assert RUN({| up, down |}) [T= Tree(1) [| {| up, down |} |] Bound(0, 16)";
    let results = compare_script(script, &[]);
    assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], ["pass", "fail"]);
}

#[test]
fn safety_formulas_and_the_finer_models_get_the_results_of_one_process() {
    let script = r#"channel a, b, c : {0..3}
        Cell(i) = a.i -> (b.i -> Cell(i) [> c.i -> Cell(i))
        Eager(i) = a.i -> (b.i -> Eager(i) [] c.i -> Eager(i))
        All = ||| i : {0..3} @ Cell(i)
        assert All [RD= All
        assert All [V= Eager(0) ||| Cell(1) ||| Cell(2) ||| Cell(3)
        assert All [R= ||| i : {0..3} @ Eager(i)
        assert All |= LTL: "G not (e(b.0) & e(c.3))"
        assert All |= CTL: "AG not deadlock"
        assert All |= LTL: "GF [a.0]""#;
    let verdicts =
        Vec::from_iter(compare_script(script, &[]).iter().map(|it| it["verdict"].clone()));
    assert_eq!(verdicts, ["pass", "fail", "fail", "fail", "pass", "fail"]);
}

#[test]
fn a_symmetric_search_gets_the_results_of_one_process() {
    let script = "Id = {1..6}\nchannel a, b, c : Id
P(i) = a.i -> b.i -> c.i -> P(i)
All = ||| i : Id @ P(i)
Few(s) = card(s) < 5 & a?i -> Few(union(s, {i})) [] c?i -> Few(diff(s, {i})) [] b?i -> Few(s)
assert All :[deterministic] :[symmetry reduce]: Id
assert Few({}) [F= All :[symmetry reduce]: Id
assert All \\ Events :[divergence free] :[symmetry reduce]: Id";
    let results = compare_script(script, &[]);
    assert_eq!(Vec::from_iter(results.iter().map(|it| &it["verdict"])), ["pass", "fail", "fail"]);
    assert_eq!(results[0]["states"], 28);
}

#[test]
fn an_evaluation_error_ends_its_own_assertion_only() {
    let script = "
        channel a : {0..2}
        Up(n) = a.n -> Up(n + 1)
        assert Up(0) :[deadlock free [F]]
        assert head(<>)
        assert STOP [T= STOP";
    let results = compare_script(script, &[]);
    let verdicts: Vec<_> = results.iter().map(|result| &result["verdict"]).collect();
    assert_eq!(verdicts, ["error", "error", "pass"]);
}

/// The others exit 3 and name the one at fault, and only the first assertion has passed.
fn assert_stopped_by(site: &Site, culprit: usize, what: &str, others: Vec<Running>) {
    let (ended, why) = (end_all(others), format!("{} {what}", site.name(culprit)));
    assert!(
        ended.iter().all(|each| each.status == Some(3) && each.err.contains(&why)),
        "{ended:?}"
    );
    if culprit > 0 {
        let count = |verdict| ended[0].out.matches(&format!(". {verdict} ")).count();
        assert_eq!((count("pass"), count("unknown")), (1, 3), "{}", ended[0].out);
        assert_eq!(ended[0].out.matches(&why).count(), 3, "{}", ended[0].out);
    }
}

#[test]
fn a_process_killed_in_mid_search_is_named_by_the_others() {
    for culprit in [2, 0] {
        let site = Site::new(4);
        let mut all = site.under_way(ENDLESS_SEARCH, "30");
        drop(all.remove(culprit));
        assert_stopped_by(&site, culprit, "died", all);
    }
}

#[test]
fn a_death_ends_a_long_compilation() {
    let site = Site::new(2);
    let mut all = site.under_way(ENDLESS_COMPILATION, "30");
    drop(all.remove(1));
    assert_stopped_by(&site, 1, "died", all);
}

#[cfg(unix)]
#[test]
fn a_frozen_process_is_named_by_the_others() {
    let site = Site::new(3);
    let mut all = site.under_way(ENDLESS_SEARCH, "4");
    let frozen = all.remove(1);
    frozen.signal("STOP");
    assert_stopped_by(&site, 1, "was silent for 4 s", all);
    frozen.signal("CONT");
    assert_eq!(frozen.end().status, Some(3));
}

#[cfg(unix)]
#[test]
fn an_interrupted_process_is_named_by_the_others() {
    let site = Site::new(3);
    let mut all = site.under_way(ENDLESS_SEARCH, "30");
    let interrupted = all.remove(2);
    interrupted.signal("INT");
    assert_stopped_by(&site, 2, "was interrupted", all);
    assert_eq!(interrupted.end().status, Some(130));
}

#[test]
fn a_limit_in_one_process_stops_them_all() {
    let site = Site::new(2);
    site.write("m.csp", ENDLESS_SEARCH);
    let all = site.start(&["check", "m.csp", "--reduce=none", "--threads=1"], |rank, command| {
        command.arg(if rank == 1 { "--memory-limit=20M" } else { "--time-limit=100" });
    });
    assert_stopped_by(&site, 1, "stopped: the memory limit of 20 MB was reached", all);
}

#[test]
fn a_process_that_never_arrives_is_named_and_nothing_passes() {
    let site = Site::new(3);
    site.write("m.csp", "assert STOP [T= STOP\nassert true");
    let start = |rank| {
        let mut command = site.member(rank, &["check", "m.csp", "--format=json"]);
        Running::start(command.env("TRACEFINE_PEER_TIMEOUT", "3"))
    };
    let ended = end_all(vec![start(0), start(2)]);
    let why = format!("{} did not arrive within 3 s", site.name(1));
    assert!(
        ended.iter().all(|each| each.status == Some(3) && each.err.contains(&why)),
        "{ended:?}"
    );
    let is_undecided = |result: &Value| result["verdict"] == "unknown" && result["reason"] == *why;
    assert_eq!(ended[0].results().iter().map(is_undecided).collect::<Vec<_>>(), [true, true]);
}

#[test]
fn a_different_script_or_option_stops_every_process_before_it_checks() {
    let script = "N = 1\nassert N == 1\nassert STOP [T= STOP";
    for (odd, what) in [
        (&["check", "boolean.csp"][..], "its script text is"),
        (&["check", "including.csp"], "its script text is"),
        (&["check", "longer.csp"], "its number of assertions is"),
        (&["check", "m.csp", "--only=2"], "its choice of assertions is"),
        (&["check", "m.csp", "--set=N=2"], "its --set is"),
        (&["check", "m.csp", "--reduce=none"], "its --reduce is"),
        (&["check", "m.csp", "--allow-termination"], "its --allow-termination is"),
        (&["refine", "m.csp:STOP", "m.csp:STOP"], "its command is"),
    ] {
        let site = Site::new(3);
        site.write("m.csp", script);
        site.write("boolean.csp", &script.replace("==", "!="));
        site.write("including.csp", "include \"boolean.csp\"");
        site.write("longer.csp", &format!("{script}\nassert true"));
        let arguments = |rank| if rank == 1 { odd } else { &["check", "m.csp"] };
        let all = (0..3).map(|rank| Running::start(&mut site.member(rank, arguments(rank))));
        for each in end_all(all.collect()) {
            assert!(each.err.contains(&site.name(1)) && each.err.contains(what), "{each:?}");
            assert!(each.status == Some(2) && !each.out.contains("pass"), "{each:?}");
        }
    }
}

#[test]
fn paths_may_differ_and_each_process_reports_its_traffic() {
    let site = Site::new(2);
    let start = |(rank, name): (usize, &str)| {
        site.write(name, "channel a\nMAIN = a -> MAIN");
        Running::start(&mut site.member(rank, &["refine", name, name, "--verbose"]))
    };
    let all = ["here.csp", "there.csp"].into_iter().enumerate().map(start).collect();
    for (rank, each) in end_all(all).iter().enumerate() {
        assert_eq!((each.status, each.out.contains("pass")), (Some(0), rank == 0), "{each:?}");
        assert!(each.err.contains(&format!("rank {rank} sent ")), "{each:?}");
    }
}

#[test]
fn a_key_may_come_from_a_file_or_the_environment_and_must_not_be_short() {
    let (site, key) = (Site::new(2), "a key that is long enough");
    site.write("m.csp", "assert STOP [T= STOP");
    site.write("key.txt", &format!("\u{feff}{key}\r\n"));
    let ended = end_all(site.start(&["check", "m.csp"], |rank, command| {
        match rank {
            0 => command.args(["--key-file", "key.txt"]),
            _ => command.env("TRACEFINE_CLUSTER_KEY", key),
        };
    }));
    assert!(ended.iter().all(|process| process.status == Some(0) && process.err.is_empty()));
    let short =
        Running::start(site.member(0, &["check", "m.csp"]).env("TRACEFINE_CLUSTER_KEY", "short"))
            .end();
    assert!(short.status == Some(2) && short.err.contains("fewer than 16 characters"));
}

#[test]
fn a_bad_hosts_file_is_an_error_with_its_place() {
    let site = Site::new(0);
    site.write("m.csp", "assert true");
    site.write("hosts", "# The port is missing.\n127.0.0.1\n");
    let ended = Running::start(&mut site.member(0, &["check", "m.csp"])).end();
    assert!(ended.status == Some(2) && ended.err.contains("hosts:2:1"), "{ended:?}");
}
