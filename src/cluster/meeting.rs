//! Connects every process to every other, and compares what they were started with.
//!
//! Timely's own set-up waits for ever, and takes any caller for a peer.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::hosts::Hosts;
use super::key::Key;
use crate::limits::Cancel;

/// Begins a greeting, before its length and its JSON. No version may change it.
const MAGIC: [u8; 12] = *b"tracefine-1\n";
const MAX_GREETING_SIZE: u64 = 1 << 22;
const ACCEPT_INTERVAL: Duration = Duration::from_millis(5);
const REDIAL_INTERVAL: Duration = Duration::from_millis(25);
/// For one attempt to connect, and for a caller to say who it is.
const CALL_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) enum Failure {
    /// The processes were started wrongly.
    Refused(String),
    /// One never came, or this one was interrupted.
    Stopped(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Failure::Refused(format!("cannot start the cluster: {error}"))
    }
}

#[derive(Serialize, Deserialize)]
struct Greeting {
    rank: usize,
    /// Lines of `name: value`.
    digest: String,
}

/// This process, as the threads that call and answer know it.
struct Own {
    greeting: Greeting,
    key: Option<Key>,
    /// Whether a call has ended without a proof of the key.
    has_met_stranger: AtomicBool,
}

impl Own {
    /// Runs one side of the proof, unless there is no key.
    fn prove(&self, proof: impl FnOnce(&Key) -> Option<()>) -> Option<()> {
        let proven = self.key.as_ref().map_or(Some(()), proof);
        self.has_met_stranger.fetch_or(proven.is_none(), Ordering::Relaxed);
        proven
    }
}

/// A socket to each process but this one, by rank. The higher rank of a pair calls the lower.
pub(super) fn meet(
    listener: TcpListener,
    hosts: &Hosts,
    key: Option<Key>,
    digest: &str,
    cancel: &Cancel,
    timeout: Duration,
) -> Result<Vec<Option<TcpStream>>, Failure> {
    let (version, count) = (env!("CARGO_PKG_VERSION"), hosts.count());
    let order = if cfg!(target_endian = "big") { "big-endian" } else { "little-endian" };
    let digest =
        format!("version: {version}\nbyte order: {order}\nnumber of processes: {count}\n{digest}");
    let own = Arc::new(Own {
        greeting: Greeting { rank: hosts.rank, digest },
        key,
        has_met_stranger: AtomicBool::new(false),
    });
    let (deadline, (report, arrivals)) = (Instant::now() + timeout, mpsc::channel());
    listener.set_nonblocking(true)?;
    for rank in 0..hosts.rank {
        let (address, own, report) =
            (hosts.address(rank).to_owned(), Arc::downgrade(&own), report.clone());
        thread::Builder::new()
            .spawn(move || call(&address, rank, &own, timeout).map(|peer| report.send(peer)))?;
    }

    let mut peers: Vec<Option<(TcpStream, Greeting)>> = (0..count).map(|_| None).collect();
    let is_missing = |peers: &[Option<_>], rank: usize| rank != hosts.rank && peers[rank].is_none();
    while (0..count).any(|rank| is_missing(&peers, rank)) && Instant::now() < deadline {
        if cancel.is_cancelled() {
            return Err(Failure::Stopped(format!("{} was interrupted", hosts.name(hosts.rank))));
        }
        let caller = listener.accept().ok();
        let pause = if caller.is_some() { Duration::ZERO } else { ACCEPT_INTERVAL };
        if let Some((socket, _)) = caller {
            // A caller that says nothing holds up only its own thread. If there is no thread to
            // be had, a peer will call again.
            let (own, report) = (own.clone(), report.clone());
            let job = move || answer(socket, &own).map(|peer| report.send(peer));
            drop(thread::Builder::new().spawn(job));
        }
        if let Ok((socket, greeting)) = arrivals.recv_timeout(pause)
            && let Some(place) = peers.get_mut(greeting.rank)
        {
            *place = Some((socket, greeting));
        }
    }

    // Nobody leaves at the first difference, so that every process gets to see one.
    for (_, theirs) in peers.iter().flatten() {
        if let Some(difference) = difference(&own.greeting, theirs) {
            let [other, this] = [theirs.rank, hosts.rank].map(|rank| hosts.name(rank));
            return Err(Failure::Refused(format!("{other} differs from {this}: {difference}")));
        }
    }
    let missing = (0..count).filter(|&rank| is_missing(&peers, rank));
    let missing: Vec<_> = missing.map(|rank| hosts.name(rank)).collect();
    if !missing.is_empty() {
        let (missing, seconds) = (missing.join(", "), timeout.as_secs_f64());
        let has_met_stranger = own.has_met_stranger.load(Ordering::Relaxed);
        let hint = if has_met_stranger {
            "; a process there did not prove that it has the same key"
        } else {
            ""
        };
        return Err(Failure::Stopped(format!("{missing} did not arrive within {seconds} s{hint}")));
    }
    for (socket, _) in peers.iter().flatten() {
        socket.set_read_timeout(None)?;
        socket.set_nodelay(true)?;
    }
    Ok(peers.into_iter().map(|peer| peer.map(|(socket, _)| socket)).collect())
}

/// Calls until `rank` answers, or the meeting is over and has dropped its greeting.
fn call(
    address: &str,
    rank: usize,
    own: &Weak<Own>,
    timeout: Duration,
) -> Option<(TcpStream, Greeting)> {
    loop {
        let own = own.upgrade()?;
        let peer = address.to_socket_addrs().into_iter().flatten().find_map(|address| {
            let mut socket = TcpStream::connect_timeout(&address, CALL_TIMEOUT).ok()?;
            socket.set_read_timeout(Some(timeout)).ok()?;
            own.prove(|key| key.call(&mut socket, rank))?;
            socket.write_all(&own.greeting.to_bytes()).ok()?;
            let theirs = Greeting::read(&mut socket)?;
            (theirs.rank == rank).then_some((socket, theirs))
        });
        if peer.is_some() {
            return peer;
        }
        drop(own);
        thread::sleep(REDIAL_INTERVAL);
    }
}

fn answer(mut socket: TcpStream, own: &Own) -> Option<(TcpStream, Greeting)> {
    socket.set_nonblocking(false).ok()?;
    socket.set_read_timeout(Some(CALL_TIMEOUT)).ok()?;
    let rank = own.greeting.rank;
    own.prove(|key| key.admit(&mut socket, rank))?;
    let theirs = Greeting::read(&mut socket).filter(|theirs| theirs.rank > rank)?;
    socket.write_all(&own.greeting.to_bytes()).ok()?;
    Some((socket, theirs))
}

impl Greeting {
    fn to_bytes(&self) -> Vec<u8> {
        let json = serde_json::to_vec(self).unwrap_or_default();
        [&MAGIC[..], &(json.len() as u64).to_be_bytes(), &json].concat()
    }

    /// Reads no further than its end, since timely's traffic follows.
    fn read(socket: &mut TcpStream) -> Option<Self> {
        let (mut magic, mut length, mut json) = ([0; MAGIC.len()], [0; 8], Vec::new());
        socket.read_exact(&mut magic).ok().filter(|()| magic == MAGIC)?;
        socket.read_exact(&mut length).ok()?;
        socket
            .take(u64::from_be_bytes(length).min(MAX_GREETING_SIZE))
            .read_to_end(&mut json)
            .ok()?;
        serde_json::from_slice(&json).ok()
    }
}

/// The first line on which two digests differ, in words.
fn difference(own: &Greeting, theirs: &Greeting) -> Option<String> {
    let [mut here, mut there] = [own, theirs].map(|greeting| greeting.digest.lines());
    let mut pairs = std::iter::from_fn(|| Some((here.next(), there.next())))
        .take_while(|pair| *pair != (None, None));
    let (here, there) = pairs.find(|(here, there)| here != there)?;
    let [here, there] = [here, there].map(|line| line.unwrap_or("nothing"));
    Some(match (here.split_once(": "), there.split_once(": ")) {
        (Some((name, here)), Some((other, there))) if name == other => {
            format!("its {name} is {there}, not {here}")
        }
        _ => format!("it has `{there}` in place of `{here}`"),
    })
}
