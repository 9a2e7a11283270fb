//! A few jobs at once.

use crate::limits::Halt;

/// Runs `job` on each item, the first on this thread and each other on one of its own.
pub(crate) fn each<T: Send>(
    items: impl IntoIterator<Item = T>,
    job: impl Fn(T) -> Result<(), Halt> + Sync,
) -> Result<(), Halt> {
    let mut items = items.into_iter().peekable();
    let (Some(own), job) = (items.next(), &job) else { return Ok(()) };
    if items.peek().is_none() {
        return job(own);
    }
    std::thread::scope(|scope| {
        let start = |item| std::thread::Builder::new().spawn_scoped(scope, move || job(item));
        let others = items.map(start).collect::<Result<Vec<_>, _>>().map_err(|_| Halt::Memory)?;
        let own = job(own);
        let ends = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        ends.fold(own, Result::and)
    })
}
