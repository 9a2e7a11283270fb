use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use super::*;

const PATIENT: Duration = Duration::from_secs(30);

/// A listener for each process, on a port of the system's choosing, and their hosts file.
fn listeners(count: usize) -> (Vec<TcpListener>, String) {
    let listeners: Vec<_> = (0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    let lines = listeners.iter().map(|listener| format!("{}\n", listener.local_addr().unwrap()));
    let text = lines.collect();
    (listeners, text)
}

fn hosts(text: &str, rank: usize) -> Result<Hosts, Error> {
    Hosts::parse("hosts", text, rank)?.resolve()
}

fn play<T: Send>(
    site: (Vec<TcpListener>, String),
    timeout: Duration,
    digest: impl Fn(usize) -> &'static str + Sync,
    part: impl Fn(Result<Cluster, Error>, &Cancel) -> T + Sync,
) -> Vec<T> {
    play_with_keys(site, &[], timeout, digest, part)
}

/// Plays each process on a thread. One whose key is empty or missing has none.
fn play_with_keys<T: Send>(
    (listeners, text): (Vec<TcpListener>, String),
    keys: &[&str],
    timeout: Duration,
    digest: impl Fn(usize) -> &'static str + Sync,
    part: impl Fn(Result<Cluster, Error>, &Cancel) -> T + Sync,
) -> Vec<T> {
    let (text, digest, part) = (&text, &digest, &part);
    thread::scope(|scope| {
        let start = |(rank, listener)| {
            scope.spawn(move || {
                let key = keys.get(rank).and_then(|key: &&str| Key::new(key));
                let (membership, cancel) =
                    (Membership { hosts: hosts(text, rank).unwrap(), key, timeout }, Cancel::new());
                part(Cluster::among(listener, membership, digest(rank), &cancel), &cancel)
            })
        };
        let threads: Vec<_> = listeners.into_iter().enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn together<T: Send>(count: usize, part: impl Fn(Cluster, &Cancel) -> T + Sync) -> Vec<T> {
    play(listeners(count), PATIENT, |_| "", |cluster, cancel| part(cluster.unwrap(), cancel))
}

/// What every process but rank 1 is told, when rank 1 does `odd` in place of an exchange.
fn troubles_after(odd: impl Fn(Cluster, &Cancel) + Sync) -> Vec<String> {
    let troubles = together(3, |cluster, cancel| {
        if cluster.rank() == 1 {
            odd(cluster, cancel);
            return None;
        }
        assert_eq!(cluster.share(vec![1]), Err(Halt::Peer));
        assert_eq!(cluster.share(vec![2]), Err(Halt::Peer));
        assert!(cluster.stop().is_cancelled());
        cluster.finish(3).trouble
    });
    let troubles: Vec<_> = troubles.into_iter().flatten().collect();
    assert_eq!(troubles.len(), 2);
    assert!(troubles.iter().all(|why| why.contains("rank 1 (127.0.0.1:")), "{troubles:?}");
    troubles
}

fn all_end_with(troubles: &[String], end: &str) {
    assert!(troubles.iter().all(|why| why.ends_with(end)), "{troubles:?}");
}

#[test]
fn every_batch_reaches_its_process_whole_and_in_its_own_exchange() {
    let batch = |round: usize, from: usize, to: usize| -> Vec<u64> {
        let length = [0, 1, 7, 16_384, 16_385, 300_000, 0][(round + 2 * from + 3 * to) % 7];
        (0..length).map(|at| (at << 24) + (round << 8 | from << 4 | to) as u64).collect()
    };
    for count in 1..=4 {
        let endings = together(count, |cluster, _| {
            let rank = cluster.rank();
            for round in 0..30 {
                let incoming =
                    cluster.exchange((0..count).map(|to| batch(round, rank, to)).collect());
                assert!(incoming == Ok((0..count).map(|from| batch(round, from, rank)).collect()));
            }
            cluster.finish(10 + rank as u8)
        });
        for ending in endings {
            assert_eq!((ending.status, ending.trouble), (Some(10), None));
            assert_eq!(ending.bytes_sent > 4 * 8 * 300_000, count > 1);
        }
    }
}

#[test]
fn a_peer_that_vanishes_is_named() {
    all_end_with(&troubles_after(|cluster, _| drop(cluster)), "died, or its connection was lost");
}

#[test]
fn a_peer_that_leaves_gives_its_reason() {
    let troubles = troubles_after(|cluster, _| {
        cluster.leave("it ran out of memory");
        assert_eq!(cluster.finish(1).status, Some(3));
    });
    all_end_with(&troubles, "stopped: it ran out of memory");
}

#[test]
fn an_interrupt_stops_a_process_that_is_not_exchanging_and_then_the_others() {
    let troubles = troubles_after(|cluster, cancel| {
        cancel.cancel();
        while !cluster.stop().is_cancelled() {
            thread::sleep(Duration::from_millis(1));
        }
        cluster.finish(130);
    });
    all_end_with(&troubles, "was interrupted");
}

#[test]
fn a_peer_that_finishes_early_completes_no_exchange() {
    all_end_with(
        &troubles_after(|cluster, _| drop(cluster.finish(0))),
        "ended before the search did",
    );
}

#[test]
fn a_peer_that_has_gone_on_to_the_next_check_is_out_of_step() {
    let troubles = troubles_after(|cluster, _| {
        assert_eq!(cluster.agree(&[1]), Err(Halt::Peer));
        cluster.finish(3);
    });
    assert!(troubles.iter().all(|why| why.contains("is out of step with")), "{troubles:?}");
}

#[test]
fn a_different_network_stops_every_process() {
    let troubles = together(3, |cluster, _| {
        assert_eq!(cluster.agree(&[4, 5]), Ok(()));
        assert_eq!(cluster.share(Vec::new()).map(|all| all.len()), Ok(3));
        assert_eq!(cluster.agree(&[4, 5 + u64::from(cluster.rank() == 2)]), Err(Halt::Peer));
        cluster.finish(3).trouble.unwrap()
    });
    let is_named = |why: &String| why.starts_with("rank 2 (") && why.contains("different network");
    assert!(troubles.iter().all(is_named), "{troubles:?}");
}

#[test]
fn a_busy_peer_is_not_taken_for_a_frozen_one() {
    let part = |cluster: Result<Cluster, Error>, _: &Cancel| {
        let cluster = cluster.unwrap();
        thread::sleep(Duration::from_secs(3 * cluster.rank() as u64));
        assert_eq!(cluster.share(vec![7]), Ok(vec![vec![7]; 2]));
        cluster.finish(0).trouble
    };
    assert_eq!(play(listeners(2), Duration::from_secs(2), |_| "", part), [None, None]);
}

#[test]
fn every_process_names_what_differs_at_the_start() {
    let digest = |rank| if rank == 1 { "a: 1\nsize: 3" } else { "a: 1\nsize: 2" };
    let errors = play(listeners(3), PATIENT, digest, |joined, _| {
        joined.err().unwrap().diagnostics()[0].to_string()
    });
    for rank in [0, 2] {
        assert!(errors[rank].starts_with("rank 1 ("), "{errors:?}");
        assert!(errors[rank].ends_with("its size is 3, not 2"), "{errors:?}");
    }
    assert!(errors[1].ends_with("its size is 2, not 3"), "{errors:?}");
}

#[test]
fn callers_that_are_not_peers_are_ignored() {
    let (listeners, text) = listeners(2);
    let greeting = |json: &str| {
        [b"tracefine-1\n", &(json.len() as u64).to_be_bytes()[..], json.as_bytes()].concat()
    };
    let strays = [
        Vec::new(),
        b"GET / HTTP/1.1\r\n\r\n".to_vec(),
        b"tracefine-1\n\xff\xff\xff\xff\xff\xff\xff\xff".to_vec(),
        greeting("not JSON"),
        greeting(r#"{"rank": 0, "digest": ""}"#),
        greeting(r#"{"rank": 99, "digest": ""}"#),
    ];
    let _open = strays.map(|bytes| {
        let mut socket = TcpStream::connect(listeners[0].local_addr().unwrap()).unwrap();
        socket.write_all(&bytes).unwrap();
        socket
    });
    let part = |cluster: Result<Cluster, Error>, _: &Cancel| {
        let cluster = cluster.unwrap();
        (cluster.share(vec![cluster.rank() as u64]), cluster.finish(0).trouble)
    };
    for result in play((listeners, text), PATIENT, |_| "", part) {
        assert_eq!(result, (Ok(vec![vec![0], vec![1]]), None));
    }
}

const KEY: &str = "a key that is long enough";

#[test]
fn a_stranger_who_greets_like_a_peer_is_told_nothing_and_takes_no_place() {
    let (listeners, text) = listeners(3);
    let json = br#"{"rank": 1, "digest": "other"}"#;
    let greeting = [b"tracefine-1\n", &(json.len() as u64).to_be_bytes()[..], json].concat();
    let guess = [&b"tracefine-k\n"[..], &[7; 64], &greeting].concat();
    let strangers = [greeting, guess].map(|bytes| {
        let mut socket = TcpStream::connect(listeners[0].local_addr().unwrap()).unwrap();
        socket.write_all(&bytes).unwrap();
        socket
    });
    let part = |cluster: Result<Cluster, Error>, _: &Cancel| {
        let cluster = cluster.unwrap();
        (cluster.share(vec![cluster.rank() as u64]), cluster.finish(0).trouble)
    };
    for result in play_with_keys(
        (listeners, text),
        &[KEY, &format!(" {KEY}\r\n"), KEY],
        PATIENT,
        |_| "",
        part,
    ) {
        assert_eq!(result, (Ok(vec![vec![0], vec![1], vec![2]]), None));
    }
    for (mut stranger, challenge) in strangers.into_iter().zip([0, 32]) {
        let mut heard = Vec::new();
        drop(stranger.read_to_end(&mut heard));
        assert!(heard.len() <= challenge, "{heard:?}");
    }
}

#[test]
fn processes_with_different_keys_never_meet() {
    for keys in [[KEY, "another key that is long enough"], [KEY, ""], ["", KEY]] {
        let part = |cluster: Result<Cluster, Error>, _: &Cancel| {
            cluster.unwrap().finish(3).trouble.unwrap()
        };
        let troubles = play_with_keys(listeners(2), &keys, Duration::from_secs(1), |_| "", part);
        for (trouble, key) in troubles.iter().zip(keys) {
            assert!(trouble.contains("did not arrive"), "{trouble}");
            assert_eq!(trouble.ends_with("the same key"), !key.is_empty(), "{trouble}");
        }
    }
}

#[test]
fn a_proof_for_one_rank_does_not_admit_to_another() {
    let admits = |called: usize| {
        let (listeners, _) = listeners(1);
        let mut caller = TcpStream::connect(listeners[0].local_addr().unwrap()).unwrap();
        let call = thread::spawn(move || Key::new(KEY).unwrap().call(&mut caller, called));
        let admitted = Key::new(KEY).unwrap().admit(&mut listeners[0].accept().unwrap().0, 0);
        (admitted, call.join().unwrap())
    };
    assert_eq!([admits(0), admits(1)], [(Some(()), Some(())), (None, None)]);
}

#[test]
fn only_a_cluster_off_loopback_without_a_key_is_warned() {
    let warns = |text, key| {
        let membership =
            Membership { hosts: hosts(text, 0).unwrap(), key: Key::new(key), timeout: PATIENT };
        membership.warning().is_some()
    };
    assert!(warns("127.0.0.1:1\n192.0.2.1:1", ""));
    assert!(!warns("127.0.0.1:1\n192.0.2.1:1", KEY));
    assert!(!warns("127.0.0.2:1\n[::1]:1", ""));
}

#[test]
fn a_wildcard_is_refused_however_it_is_spelled() {
    for entry in
        ["0.0.0.0:7000", "[::]:7000", "[::ffff:0.0.0.0]:7000", "0x0:7000", "0x0.0.0.0:7000"]
    {
        let error =
            hosts(&format!("127.0.0.1:1\n{entry}"), 0).err().unwrap().diagnostics()[0].to_string();
        assert!(error.starts_with("hosts:2:1: this stands for every interface"), "{error}");
    }
}

#[test]
fn a_hosts_file_may_have_comments_names_and_either_kind_of_address() {
    let text = "# ranks\n\n  127.0.0.1:7000  # first\nNode-2.example:07001\n[0::1]:7002";
    let hosts = Hosts::parse("hosts", text, 2).unwrap();
    let addresses: Vec<_> = (0..hosts.count()).map(|rank| hosts.address(rank)).collect();
    assert_eq!(addresses, ["127.0.0.1:7000", "node-2.example:7001", "[::1]:7002"]);
}

#[test]
fn a_bad_hosts_file_is_refused_at_its_place() {
    let crowd: String = (1..=1001).map(|port| format!("a:{port}\n")).collect();
    for (text, rank, start) in [
        ("a:1\n  b\n", 0, "hosts:2:3: this address has no port"),
        ("a:0", 0, "hosts:1:1: the port must be"),
        ("a:65536", 0, "hosts:1:1: the port must be"),
        ("a:1 b:2", 0, "hosts:1:1: this is neither"),
        ("::1:7000", 0, "hosts:1:1: this is neither"),
        (":7000", 0, "hosts:1:1: this is neither"),
        ("0:7000", 0, "hosts:1:1: this is neither"),
        ("a:1\nb:1\nA:01", 0, "hosts:3:1: `A:01` is listed twice"),
        ("", 0, "hosts:1:1: the hosts file lists no address"),
        ("# é\n", 0, "hosts:1:1: the hosts file lists no address"),
        ("a:1\nb:1\n", 2, "hosts:2:1: there is no rank 2: the last is 1"),
        (&crowd, 0, "hosts:1001:1: a cluster may have at most 1000"),
    ] {
        let error = Hosts::parse("hosts", text, rank).err().unwrap().diagnostics()[0].to_string();
        assert!(error.starts_with(start), "{error}");
    }
}

#[test]
fn a_port_that_is_taken_is_reported_at_its_line() {
    let (_taken, text) = listeners(2);
    let error = hosts(&text, 1).unwrap().listen().unwrap_err().diagnostics()[0].to_string();
    assert!(error.starts_with("hosts:2:1: rank 1 cannot listen on 127.0.0.1:"), "{error}");
}

#[test]
fn a_timeout_is_a_number_of_seconds_within_bounds() {
    assert_eq!(timeout("2.5").unwrap(), Duration::from_millis(2500));
    assert!(
        ["", "soon", "0.5", "-1", "NaN", "inf", "1e30"].iter().all(|text| timeout(text).is_err())
    );
}
