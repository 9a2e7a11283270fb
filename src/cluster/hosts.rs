//! The hosts file: one `address:port` a line, in order of rank.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::Path;

use indexmap::IndexMap;

use crate::outcome::Error;
use crate::syntax::{Diagnostic, Sources, Span, read_text};

const MAX_FILE_SIZE: u64 = 1 << 20;
/// Every process keeps a socket and two threads for every other.
const MAX_PROCESSES: usize = 1000;

const HELP: &str = "write one `address:port` a line, as in `10.0.0.1:7000` or `[::1]:7000`";

pub(super) struct Hosts {
    /// This process's.
    pub(super) rank: usize,
    /// By rank, each with its place in the file.
    addresses: Vec<(String, Span)>,
    /// What each stood for when it was resolved; nothing if it was not known then.
    resolved: Vec<Vec<SocketAddr>>,
    sources: Sources,
}

impl Hosts {
    pub(super) fn read(path: &Path, rank: usize) -> Result<Self, Error> {
        let text = read_text(path, MAX_FILE_SIZE);
        let text = text.map_err(|error| Error::located(&Sources::default(), [error]))?;
        Self::parse(&path.display().to_string(), &text, rank)?.resolve()
    }

    pub(super) fn parse(name: &str, text: &str, rank: usize) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let file = sources.add(name.to_owned(), text.to_owned());
        let refuse = |error: Diagnostic| Error::located(&sources, [error]);
        let (mut addresses, mut offset) = (IndexMap::new(), 0);
        for line in text.split_inclusive('\n') {
            let code = line.split('#').next().unwrap_or_default();
            let (entry, start) = (code.trim(), offset + code.len() - code.trim_start().len());
            let span = Span { file, start: start as u32, end: (start + entry.len()) as u32 };
            offset += line.len();
            if entry.is_empty() {
                continue;
            }
            let address =
                address(entry).map_err(|why| refuse(Diagnostic::at(span, why).with_help(HELP)))?;
            if let Some(first) = addresses.insert(address, span) {
                let error = Diagnostic::at(span, format!("`{entry}` is listed twice"));
                let error = error.with_help("processes on one machine need different ports");
                return Err(refuse(error.with_related(first, "first listed here")));
            }
            if addresses.len() > MAX_PROCESSES {
                let message = format!("a cluster may have at most {MAX_PROCESSES} processes");
                return Err(refuse(Diagnostic::at(span, message)));
            }
        }
        let Some((_, &last)) = addresses.last() else {
            let start = Span { file, start: 0, end: 0 };
            let error = Diagnostic::at(start, "the hosts file lists no address");
            return Err(refuse(error.with_help("write one `address:port` for each process")));
        };
        if rank >= addresses.len() {
            let message = format!("there is no rank {rank}: the last is {}", addresses.len() - 1);
            return Err(refuse(Diagnostic::at(last, message).with_help("ranks count from 0")));
        }
        Ok(Self { rank, addresses: addresses.into_iter().collect(), resolved: Vec::new(), sources })
    }

    /// A wildcard has many spellings, such as `0x0` or any name, so only the resolver can tell one.
    pub(super) fn resolve(mut self) -> Result<Self, Error> {
        for (address, span) in &self.addresses {
            let resolved = Vec::from_iter(address.to_socket_addrs().into_iter().flatten());
            if resolved.iter().any(|address| address.ip().to_canonical().is_unspecified()) {
                let why = "this stands for every interface, and a process listens on one only";
                return Err(Error::located(
                    &self.sources,
                    [Diagnostic::at(*span, why).with_help(HELP)],
                ));
            }
            self.resolved.push(resolved);
        }
        Ok(self)
    }

    /// Whether only this machine can reach the processes.
    pub(super) fn is_on_loopback(&self) -> bool {
        let is_loopback = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
        self.resolved.iter().all(|all| !all.is_empty() && all.iter().all(is_loopback))
    }

    pub(super) fn count(&self) -> usize {
        self.addresses.len()
    }

    pub(super) fn address(&self, rank: usize) -> &str {
        &self.addresses[rank].0
    }

    /// What messages call a process.
    pub(super) fn name(&self, rank: usize) -> String {
        format!("rank {rank} ({})", self.address(rank))
    }

    pub(super) fn listen(&self) -> Result<TcpListener, Error> {
        let (address, span) = &self.addresses[self.rank];
        let bound = match &self.resolved[self.rank][..] {
            [] => Err(std::io::Error::other("the name is not known")),
            resolved => TcpListener::bind(resolved),
        };
        bound.map_err(|error| {
            let message = format!("rank {} cannot listen on {address}: {error}", self.rank);
            let help = "the address must be this machine's, and the port free";
            Error::located(&self.sources, [Diagnostic::at(*span, message).with_help(help)])
        })
    }
}

/// The entry in one spelling, so that a repeat shows.
fn address(entry: &str) -> Result<String, &'static str> {
    let (host, port) = entry.rsplit_once(':').ok_or("this address has no port")?;
    let port = port.parse::<u16>().ok().filter(|&port| port > 0);
    let port = port.ok_or("the port must be a number from 1 to 65535")?;
    let is_label = |label: &str| {
        !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    // The resolver would read `0` or `10.1` as an IP address.
    let is_name = host.strip_suffix('.').unwrap_or(host).split('.').all(is_label)
        && !host.chars().all(|c| c.is_ascii_digit() || c == '.');
    match entry.parse::<SocketAddr>() {
        Ok(address) => Ok(address.to_string()),
        Err(_) if is_name => Ok(format!("{}:{port}", host.to_ascii_lowercase())),
        Err(_) => Err("this is neither an IP address nor a host name"),
    }
}
