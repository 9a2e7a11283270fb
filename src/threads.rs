//! A few jobs at once.

use std::sync::Mutex;

/// Runs `job` on each item, with as many threads as there are items if the system has them to give.
pub(crate) fn each<T: Send, E: Send>(
    items: impl ExactSizeIterator<Item = T> + Send,
    job: impl Fn(T) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let (count, items) = (items.len(), Mutex::new(items));
    let work = || std::iter::from_fn(|| items.lock().ok()?.next()).try_for_each(&job);
    if count < 2 {
        return work();
    }
    std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let others: Vec<_> = (1..count).filter_map(start).collect();
        let own = work();
        let ends = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        ends.fold(own, Result::and)
    })
}
