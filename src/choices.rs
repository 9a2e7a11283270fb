//! The ways to take one item from each of several lists.

use smallvec::SmallVec;

/// Calls `visit` with each way, the last list changing fastest, until it fails.
pub(crate) fn each<'a, T, E>(
    lists: &[&'a [T]],
    mut visit: impl FnMut(&[&'a T]) -> Result<(), E>,
) -> Result<(), E> {
    let firsts: Option<SmallVec<[&T; 8]>> = lists.iter().map(|list| list.first()).collect();
    let Some(mut chosen) = firsts else { return Ok(()) };
    let mut places: SmallVec<[usize; 8]> = smallvec::smallvec![0; lists.len()];
    loop {
        visit(&chosen)?;
        let Some(next) = (0..lists.len()).rfind(|&at| places[at] + 1 < lists[at].len()) else {
            return Ok(());
        };
        for at in next..lists.len() {
            places[at] = if at == next { places[at] + 1 } else { 0 };
            chosen[at] = &lists[at][places[at]];
        }
    }
}
