//! The circle of waiting behind a deadlock.

use std::collections::VecDeque;

use crate::outcome::Wait;

/// Circles are sought from so many components, which finds one in any deadlock that is mostly a circle.
const MOST_STARTS: usize = 64;

/// A shortest circle, as waits that each name just the next to wait. Empty if there is none.
pub(super) fn circle(waits: &[Wait], components: usize) -> Vec<Wait> {
    let mut edges = vec![Vec::new(); components];
    for wait in waits {
        edges[wait.component].extend(wait.partners.iter().map(|&partner| (partner, wait)));
    }
    let from = |start: usize| {
        let (mut parents, mut queue) = (vec![None::<&Wait>; components], VecDeque::from([start]));
        while parents[start].is_none() {
            for &(partner, wait) in &edges[queue.pop_front()?] {
                queue.extend(parents[partner].is_none().then_some(partner));
                parents[partner].get_or_insert(wait);
            }
        }
        let (mut circle, mut next) = (Vec::new(), start);
        while let Some(wait) = parents[next].filter(|_| circle.is_empty() || next != start) {
            circle.push(Wait { partners: vec![next], ..wait.clone() });
            next = wait.component;
        }
        circle.reverse();
        Some(circle)
    };
    let starts = (0..components).filter(|&it| !edges[it].is_empty()).take(MOST_STARTS);
    starts.filter_map(from).min_by_key(Vec::len).unwrap_or_default()
}
