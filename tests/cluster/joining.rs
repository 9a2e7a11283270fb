//! What the processes need, and must agree on, before they check anything.

use serde_json::Value;

use crate::support::{Running, Site, end_all};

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
