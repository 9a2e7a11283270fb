//! When one process stops in mid-check, the others end and name it.

use crate::support::{Running, Site, end_all};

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
