//! Recursion whose depth follows the user's input.

/// Runs `body`, on a fresh stack segment if little of the current one is left.
///
/// Every recursion over a script's expressions, values or terms goes through here, so only the
/// stated limits bound its depth.
#[inline]
pub(crate) fn deeper<T>(body: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 16 << 20, body)
}
