//! The thread of this process's timely worker. It carries the exchanges, and watches the peers
//! while the main thread is busy.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::WorkerConfig;
use timely::bytes::arc::BytesMut;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, Hooks};
use timely::worker::Worker;

use super::dataflow::{Dataflow, Parcel, words};
use super::hosts::Hosts;
use super::link::Link;
use crate::limits::Cancel;

/// The longest that the worker sleeps before it looks at the links and the flags.
const TICK: Duration = Duration::from_millis(25);
const HEARTBEAT: Duration = Duration::from_millis(250);
/// How long a cluster in trouble waits for its processes to end together.
const GRACE: Duration = Duration::from_secs(5);

/// What the main thread and the worker both see.
pub(super) struct Shared {
    pub(super) hosts: Hosts,
    pub(super) timeout: Duration,
    /// The user's.
    pub(super) interrupt: Cancel,
    /// Raised with `trouble`.
    pub(super) stop: Cancel,
    pub(super) trouble: OnceLock<String>,
}

impl Shared {
    /// Stops the cluster. The first cause stands, since the later ones follow from it.
    pub(super) fn fail(&self, why: String) {
        self.trouble.get_or_init(|| why);
        self.stop.cancel();
    }
}

/// Processes that are in step give the same purpose in every exchange.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Agreement,
    Search,
}

enum Order {
    Exchange(Purpose, Vec<Vec<u64>>),
    Finish(u8),
}

/// What workers tell each other outside the exchanges.
#[derive(Serialize, Deserialize)]
enum Notice {
    Heartbeat,
    Trouble(String),
    Farewell(Farewell),
    /// The farewell has come, so its sender may exit without cutting it short.
    Receipt,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Farewell {
    status: u8,
    exchanges: u64,
}

/// The main thread's hold on the worker. To drop it is to vanish from the cluster.
pub(super) struct Courier {
    orders: Sender<Order>,
    replies: Receiver<Option<Vec<Vec<u64>>>>,
    thread: JoinHandle<(Option<u8>, u64)>,
}

impl Courier {
    /// `links` are by rank, with none for this process.
    pub(super) fn start(links: Vec<Option<Link>>, shared: &Arc<Shared>) -> io::Result<Self> {
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, guard) =
            initialize_networking_from_sockets(local, links.clone(), shared.hosts.rank, 1, hooks)?;
        // Timely's way to shut down waits for every peer, alive or not. So neither this guard nor
        // the worker is ever dropped.
        std::mem::forget(guard);
        let builder = builders.pop().ok_or_else(|| io::Error::other("timely made no worker"))?;
        let ((orders, inbox), (outbox, replies)) = (mpsc::channel(), mpsc::channel());
        let shared = shared.clone();
        let thread = thread::Builder::new().name("timely:work".to_owned()).spawn(move || {
            let config = WorkerConfig::default().idle_spin(Duration::ZERO);
            let allocator = Allocator::Tcp(builder.build());
            // A worker that is given no clock never sleeps.
            let clock = Some(Instant::now());
            let worker = Worker::new(config, allocator, clock);
            let station = Box::leak(Box::new(Station::new(worker, links, shared, outbox)));
            station.run(&inbox);
            station.close()
        })?;
        Ok(Self { orders, replies, thread })
    }

    /// None if the cluster is in trouble.
    pub(super) fn exchange(
        &self,
        purpose: Purpose,
        outgoing: Vec<Vec<u64>>,
    ) -> Option<Vec<Vec<u64>>> {
        self.order(Order::Exchange(purpose, outgoing))?;
        self.replies.recv().ok()?
    }

    /// The status that rank 0 gave, and the bytes sent from here.
    pub(super) fn finish(self, status: u8) -> (Option<u8>, u64) {
        self.order(Order::Finish(status)).and_then(|()| self.thread.join().ok()).unwrap_or_default()
    }

    fn order(&self, order: Order) -> Option<()> {
        self.orders.send(order).ok().map(|()| self.thread.thread().unpark())
    }
}

/// Another process, as the worker knows it.
struct Peer {
    rank: usize,
    link: Link,
    /// The bytes that had come at the last look, and for how long no more have.
    received: u64,
    silence: Duration,
    is_gone: bool,
    farewell: Option<Farewell>,
    has_our_farewell: bool,
}

struct Station {
    shared: Arc<Shared>,
    worker: Worker,
    /// An exchange is one epoch of this.
    exchanges: Dataflow,
    notices: Dataflow,
    peers: Vec<Peer>,
    replies: Sender<Option<Vec<Vec<u64>>>>,
    /// The exchange under way, with this process's own part of it.
    pending: Option<(Purpose, Vec<u64>)>,
    last_look: Instant,
    last_heartbeat: Instant,
    /// When the others were told of the trouble.
    alarm: Option<Instant>,
    /// This process's exit status, once it has finished.
    status: Option<u8>,
}

impl Station {
    fn new(
        mut worker: Worker,
        links: Vec<Option<Link>>,
        shared: Arc<Shared>,
        replies: Sender<Option<Vec<Vec<u64>>>>,
    ) -> Self {
        let peer = |(rank, link): (usize, Option<Link>)| {
            let (received, silence, is_gone, farewell, has_our_farewell) = Default::default();
            Some(Peer { rank, link: link?, received, silence, is_gone, farewell, has_our_farewell })
        };
        Self {
            shared,
            exchanges: Dataflow::new(&mut worker),
            notices: Dataflow::new(&mut worker),
            worker,
            peers: links.into_iter().enumerate().filter_map(peer).collect(),
            replies,
            pending: None,
            last_look: Instant::now(),
            last_heartbeat: Instant::now(),
            alarm: None,
            status: None,
        }
    }

    fn run(&mut self, orders: &Receiver<Order>) {
        while !self.is_over() {
            self.worker.step_or_park(Some(TICK));
            self.read_notices();
            if self.last_look.elapsed() >= TICK {
                self.watch();
            }
            match orders.try_recv() {
                Ok(Order::Exchange(purpose, outgoing)) => self.begin(purpose, outgoing),
                Ok(Order::Finish(status)) => {
                    self.raise_alarm();
                    self.status = Some(status);
                    let exchanges = self.exchanges.epoch();
                    self.announce(&Notice::Farewell(Farewell { status, exchanges }));
                }
                Err(TryRecvError::Empty) => {}
                Err(TryRecvError::Disconnected) => return,
            }
            self.conclude();
            self.raise_alarm();
        }
    }

    fn is_over(&self) -> bool {
        let has_left =
            |peer: &Peer| peer.is_gone || peer.farewell.is_some() && peer.has_our_farewell;
        self.status.is_some()
            && (self.peers.iter().all(has_left)
                || self.alarm.is_some_and(|alarm| alarm.elapsed() > GRACE))
    }

    fn close(&self) -> (Option<u8>, u64) {
        self.peers.iter().for_each(|peer| peer.link.close());
        let first = self.peers.first().filter(|peer| peer.rank == 0);
        let status = first.map_or(self.status, |peer| peer.farewell.map(|last| last.status));
        (status, self.peers.iter().map(|peer| peer.link.bytes_sent()).sum())
    }

    fn begin(&mut self, purpose: Purpose, mut outgoing: Vec<Vec<u64>>) {
        let mut part = |rank: usize| outgoing.get_mut(rank).map(std::mem::take).unwrap_or_default();
        for peer in &self.peers {
            self.exchanges.send_words(peer.rank, purpose as u64, part(peer.rank));
        }
        self.exchanges.close_epoch();
        self.pending = Some((purpose, part(self.shared.hosts.rank)));
    }

    /// Answers the main thread, if its exchange is complete or never will be.
    fn conclude(&mut self) {
        let Some((purpose, own)) = self.pending.take() else { return };
        let epoch = self.exchanges.epoch();
        let has_ended = |peer: &&Peer| peer.farewell.is_some_and(|last| last.exchanges < epoch);
        if let Some(peer) = self.peers.iter().find(has_ended) {
            self.blame(peer.rank, "ended before the search did");
        }
        let reply = if self.shared.trouble.get().is_some() {
            None
        } else if let Some(parcels) = self.exchanges.completed() {
            self.unpack(parcels, purpose, own)
        } else {
            self.pending = Some((purpose, own));
            return;
        };
        // If the main thread has gone, `run` will see it.
        drop(self.replies.send(reply));
    }

    fn unpack(
        &self,
        mut parcels: Vec<Parcel>,
        purpose: Purpose,
        own: Vec<u64>,
    ) -> Option<Vec<Vec<u64>>> {
        parcels.sort_by_key(|parcel| parcel.label.from);
        let mut senders = parcels.chunk_by(|one, other| one.label.from == other.label.from);
        let mut incoming = Vec::with_capacity(self.peers.len() + 1);
        for peer in &self.peers {
            let is_expected = |parcels: &&[Parcel]| {
                (parcels[0].label.from, parcels[0].label.tag) == (peer.rank, purpose as u64)
            };
            let Some(parcels) = senders.next().filter(is_expected) else {
                let this = self.shared.hosts.name(self.shared.hosts.rank);
                self.blame(peer.rank, &format!("is out of step with {this}"));
                return None;
            };
            incoming.push(words(parcels));
        }
        incoming.insert(self.shared.hosts.rank, own);
        Some(incoming)
    }

    fn read_notices(&mut self) {
        for parcel in self.notices.arrived() {
            let from = parcel.label.from;
            let Some(peer) = self.peers.iter_mut().find(|peer| peer.rank == from) else { continue };
            match serde_json::from_slice(parcel.bytes()) {
                Ok(Notice::Heartbeat) => {}
                Ok(Notice::Trouble(why)) => self.shared.fail(why),
                Ok(Notice::Farewell(farewell)) => {
                    peer.farewell = Some(farewell);
                    Notice::Receipt.send(&mut self.notices, from);
                }
                Ok(Notice::Receipt) => peer.has_our_farewell = true,
                Err(_) => self.blame(from, "sent a message that cannot be read"),
            }
        }
    }

    /// Looks for an interrupt, and for peers that have died or frozen.
    fn watch(&mut self) {
        if self.shared.interrupt.is_cancelled() {
            self.blame(self.shared.hosts.rank, "was interrupted");
        }
        if self.last_heartbeat.elapsed() >= HEARTBEAT {
            self.last_heartbeat = Instant::now();
            self.announce(&Notice::Heartbeat);
        }
        // Time for which this process was itself suspended counts against nobody.
        let elapsed = std::mem::replace(&mut self.last_look, Instant::now()).elapsed();
        for at in 0..self.peers.len() {
            let peer = &mut self.peers[at];
            let received = peer.link.bytes_received();
            let is_quiet = std::mem::replace(&mut peer.received, received) == received;
            peer.silence =
                if is_quiet { peer.silence + elapsed.min(HEARTBEAT) } else { Duration::ZERO };
            let is_lost = peer.link.is_lost();
            if peer.is_gone || !is_lost && peer.silence < self.shared.timeout {
                continue;
            }
            peer.is_gone = true;
            // Its last words may say why it went, or that another was at fault.
            self.worker.step();
            self.read_notices();
            let (peer, seconds) = (&self.peers[at], self.shared.timeout.as_secs_f64());
            match (self.status.and(peer.farewell), is_lost) {
                (Some(_), _) => {}
                (None, true) => self.blame(peer.rank, "died, or its connection was lost"),
                (None, false) => self.blame(peer.rank, &format!("was silent for {seconds} s")),
            }
        }
    }

    fn blame(&self, rank: usize, what: &str) {
        self.shared.fail(format!("{} {what}", self.shared.hosts.name(rank)));
    }

    /// Passes the trouble on, once, so that nobody blames this process for going.
    fn raise_alarm(&mut self) {
        if let (Some(why), None) = (self.shared.trouble.get(), self.alarm) {
            self.alarm = Some(Instant::now());
            self.announce(&Notice::Trouble(why.clone()));
        }
    }

    fn announce(&mut self, notice: &Notice) {
        for peer in self.peers.iter().filter(|peer| !peer.is_gone) {
            notice.send(&mut self.notices, peer.rank);
        }
    }
}

impl Notice {
    fn send(&self, notices: &mut Dataflow, to: usize) {
        let json = serde_json::to_vec(self).unwrap_or_default();
        notices.send(to, 0, BytesMut::from(json).freeze());
    }
}
