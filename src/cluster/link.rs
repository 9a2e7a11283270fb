//! A socket as timely sees it: one that never fails.
//!
//! Timely's threads panic when a socket does, and take the worker with them. A link notes the loss
//! for the worker to find, and from then on is merely quiet.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use timely::communication::allocator::zero_copy::stream::Stream;

#[derive(Clone)]
pub(super) struct Link(Arc<Ends>);

struct Ends {
    socket: TcpStream,
    sent: AtomicU64,
    received: AtomicU64,
    is_lost: AtomicBool,
}

impl Link {
    pub(super) fn new(socket: TcpStream) -> Self {
        let (sent, received, is_lost) = Default::default();
        Self(Arc::new(Ends { socket, sent, received, is_lost }))
    }

    pub(super) fn bytes_sent(&self) -> u64 {
        self.0.sent.load(Ordering::Relaxed)
    }

    pub(super) fn bytes_received(&self) -> u64 {
        self.0.received.load(Ordering::Relaxed)
    }

    /// Once this is true, timely has queued for the worker every whole message that came.
    pub(super) fn is_lost(&self) -> bool {
        self.0.is_lost.load(Ordering::Acquire)
    }

    pub(super) fn close(&self) {
        // It fails only if the peer has closed it first.
        drop(self.0.socket.shutdown(Shutdown::Both));
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match (&self.0.socket).read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => break,
                Ok(count) => {
                    self.0.received.fetch_add(count as u64, Ordering::Relaxed);
                    return Ok(count);
                }
            }
        }
        self.0.is_lost.store(true, Ordering::Release);
        loop {
            std::thread::park();
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if (&self.0.socket).write_all(bytes).is_ok() {
            self.0.sent.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        } else {
            // Nothing may follow a gap. The reader notes the loss when it has drained the socket.
            self.close();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    /// Timely asks only for a blocking socket, which this is.
    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        self.close();
        Ok(())
    }
}
