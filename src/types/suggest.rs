//! Guesses which name was meant.

/// Longer names are not compared, because comparing takes quadratic time.
const MAX_LENGTH: usize = 100;

/// Whether two names differ only in case, or by at most one edit in three characters.
pub(super) fn is_near(one: &str, other: &str) -> bool {
    let longest = one.len().max(other.len());
    let allowed = (longest / 3).min(2);
    (2..=MAX_LENGTH).contains(&longest)
        && one.len().abs_diff(other.len()) <= allowed
        && strsim::osa_distance(&one.to_ascii_lowercase(), &other.to_ascii_lowercase()) <= allowed
}

/// The candidate that `name` is most likely a slip for: one that differs only in case, or by at
/// most one edit in three characters. Ties go to the first in alphabetical order.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    if name.len() > MAX_LENGTH {
        return None;
    }
    let allowed = (name.len() / 3).min(3);
    let distance = |candidate: &str| {
        if candidate.eq_ignore_ascii_case(name) { 0 } else { strsim::osa_distance(name, candidate) }
    };
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= allowed)
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}
