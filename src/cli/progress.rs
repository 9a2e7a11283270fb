//! One line on a terminal that tells how a long check is going.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};

use crate::api::Checker;
use crate::limits::{Activity, Phase, Progress, Restart};

/// A check that ends sooner shows nothing.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub(super) struct ProgressLine(Arc<Mutex<Shown>>);

#[derive(Default)]
struct Shown {
    bar: Option<ProgressBar>,
    /// The report that the rate is measured from.
    mark: Progress,
    /// States a second.
    rate: u64,
    is_closed: bool,
}

impl ProgressLine {
    /// Has `checker` report here, if standard error is a terminal.
    pub(super) fn follow(&self, checker: Checker) -> Checker {
        if !std::io::stderr().is_terminal() {
            return checker;
        }
        let shown = self.0.clone();
        checker.on_activity(move |now, activity| {
            shown.lock().into_iter().for_each(|mut it| it.update(now, activity))
        })
    }

    /// Takes the line away, before a result is written.
    pub(super) fn clear(&self) {
        let bar = self.0.lock().ok().and_then(|mut shown| std::mem::take(&mut *shown).bar);
        bar.inspect(|bar| bar.finish_and_clear());
    }

    /// Takes it away for good.
    pub(super) fn close(&self) {
        self.clear();
        self.0.lock().into_iter().for_each(|mut shown| shown.is_closed = true);
    }
}

impl Shown {
    fn update(&mut self, now: &Progress, activity: &Activity) {
        if now.restarts != self.mark.restarts {
            self.mark = *now;
        }
        let interval = now.elapsed.saturating_sub(self.mark.elapsed);
        if interval >= PATIENCE {
            let found = now.states.saturating_sub(self.mark.states);
            (self.rate, self.mark) = ((found as f64 / interval.as_secs_f64()) as u64, *now);
        }
        if now.elapsed >= PATIENCE && !self.is_closed {
            let bar = self.bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{spinner} {wide_msg}");
                style.into_iter().fold(ProgressBar::new_spinner(), ProgressBar::with_style)
            });
            bar.set_message(describe(now, activity, self.rate));
            bar.tick();
        }
    }
}

fn describe(now: &Progress, activity: &Activity, rate: u64) -> String {
    let verb = if activity.is_minimising { "minimising" } else { "listing" };
    let part = activity.part.as_ref().map(|part| format!(": {verb} {part}")).unwrap_or_default();
    let again = match activity.restart {
        None => "",
        Some(Restart::Reduced) => " again, on a smaller network",
        Some(Restart::Symmetric) => " again, with a symmetry",
        Some(Restart::Repacked) => " again, as a component has grown",
        Some(Restart::Unreduced) => " again, as a component outgrew the reduction",
        Some(Restart::Shortening) => " again, for a shorter counterexample",
    };
    let doing = match now.phase {
        Phase::Compiling => format!("compiling{part}"),
        Phase::Reducing => format!("reducing{part}"),
        Phase::Explaining => "explaining".to_owned(),
        Phase::Searching => format!(
            "searching{again}: {} states, {}/s, depth {}",
            HumanCount(now.states),
            HumanCount(rate),
            now.depth
        ),
    };
    format!("{doing}, {}, {} s", HumanBytes(now.memory), now.elapsed.as_secs())
}
