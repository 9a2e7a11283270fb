//! Ctrl-C and SIGTERM. Where no handler can be set, each keeps its default and ends the process.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::status::Status;
use crate::limits::Cancel;

/// `timeout` and its like signal both a process and its group, which is still one interrupt.
const ECHO: Duration = Duration::from_millis(100);

/// The first signal raises a flag, and a second ends the process.
#[derive(Clone)]
pub(super) struct Interrupt {
    pub(super) cancel: Cancel,
    first: Arc<OnceLock<(Status, Instant)>>,
}

impl Interrupt {
    pub(super) fn cancel_first() -> Self {
        let interrupt = Self { cancel: Cancel::new(), first: Arc::default() };
        let Self { cancel, first } = interrupt.clone();
        on_signals(move |status| {
            let (_, since) = first.get_or_init(|| (status, Instant::now()));
            cancel.cancel();
            if since.elapsed() > ECHO {
                exit(status);
            }
        });
        interrupt
    }

    /// Leaves the signals to someone else.
    pub(super) fn only_by(cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), first: Arc::default() }
    }

    /// Whether it was cancelled by something other than a signal, so that no one wants its results.
    pub(super) fn is_withdrawn(&self) -> bool {
        self.cancel.is_cancelled() && self.first.get().is_none()
    }

    /// The status for the signal that came, if one did.
    pub(super) fn status(&self) -> Option<Status> {
        self.first.get().map(|first| first.0)
    }
}

/// Jobs one after another, of which Ctrl-C ends only the one under way.
#[derive(Clone, Default)]
pub(super) struct Interruptible(Arc<Mutex<Cancel>>);

impl Interruptible {
    pub(super) fn by_ctrl_c() -> Self {
        let jobs = Self::default();
        let current = jobs.0.clone();
        on_signals(move |status| match status {
            Status::Interrupted => current.lock().unwrap_or_else(PoisonError::into_inner).cancel(),
            _ => exit(status),
        });
        jobs
    }

    /// What cancels the next job.
    pub(super) fn next(&self) -> Cancel {
        let cancel = Cancel::new();
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = cancel.clone();
        cancel
    }
}

pub(super) fn exit_at_once() {
    on_signals(|status| exit(status));
}

fn on_signals(handler: impl Fn(Status) + Clone + Send + 'static) {
    #[cfg(unix)]
    {
        let handler = handler.clone();
        let (report, is_ready) = std::sync::mpsc::channel::<()>();
        // The thread sets the handler itself, so that without a thread the default stays.
        let _ = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
            let signals = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM]);
            drop(report);
            signals
                .into_iter()
                .for_each(|mut all| all.forever().for_each(|_| handler(Status::Terminated)));
        });
        let _ = is_ready.recv();
    }
    let _ = ctrlc::set_handler(move || handler(Status::Interrupted));
}

fn exit(status: Status) -> ! {
    std::process::exit(status.code().into())
}
