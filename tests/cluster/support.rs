//! Starts the processes of a cluster, and collects what they print.

use std::fs::{self, File};
use std::net::{TcpListener, UdpSocket};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU16, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Only to turn a hang into a failure.
const HANG: Duration = Duration::from_secs(120);

/// A folder with a hosts file.
pub struct Site {
    pub folder: TempDir,
    /// The UDP port of each TCP port's number, held as a lock against other tests.
    ports: Vec<UdpSocket>,
}

impl Site {
    pub fn new(count: usize) -> Self {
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

    pub fn name(&self, rank: usize) -> String {
        format!("rank {rank} ({})", self.address(rank))
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
        command.current_dir(self.folder.path()).args(arguments);
        command.env_remove("TRACEFINE_PEER_TIMEOUT");
        command
    }

    pub fn member(&self, rank: usize, arguments: &[&str]) -> Command {
        let mut command = self.command(arguments);
        command.args(["--hosts", "hosts", "--rank", &rank.to_string()]);
        command
    }

    /// Every rank, each with what `adjust` adds to its command.
    pub fn start(&self, arguments: &[&str], adjust: impl Fn(usize, &mut Command)) -> Vec<Running> {
        let start = |rank| {
            let mut command = self.member(rank, arguments);
            adjust(rank, &mut command);
            Running::start(&mut command)
        };
        (0..self.ports.len()).map(start).collect()
    }

    /// Every rank, once rank 0 has got to the second assertion of `script`.
    pub fn under_way(&self, script: &str, timeout: &str) -> Vec<Running> {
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

pub struct Running {
    child: Child,
    streams: TempDir,
}

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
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
    pub fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn end(mut self) -> Ended {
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

pub fn end_all(all: Vec<Running>) -> Vec<Ended> {
    all.into_iter().map(Running::end).collect()
}

impl Ended {
    /// The results of its JSON, less the seconds.
    pub fn results(&self) -> Vec<Value> {
        let document: Value = serde_json::from_str(&self.out).expect(&self.err);
        let mut results = document["results"].as_array().unwrap().clone();
        results.iter_mut().for_each(|result| result["seconds"] = Value::Null);
        results
    }
}
