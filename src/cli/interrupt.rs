//! Ctrl-C. Where no handler can be set, it keeps its default and ends the process.

use std::time::{Duration, Instant};

use super::status::Status;
use crate::limits::Cancel;

/// `timeout` and its like signal both a process and its group, which is still one interrupt.
const ECHO: Duration = Duration::from_millis(100);

/// The first interrupt raises the flag, and a second ends the process.
pub(super) fn cancel_first() -> Cancel {
    let cancel = Cancel::new();
    let (flag, mut first) = (cancel.clone(), None);
    let _ = ctrlc::set_handler(move || {
        flag.cancel();
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            exit();
        }
    });
    cancel
}

pub(super) fn exit_at_once() {
    let _ = ctrlc::set_handler(|| exit());
}

fn exit() -> ! {
    std::process::exit(Status::Interrupted.code().into())
}
