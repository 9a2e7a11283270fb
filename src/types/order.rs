//! Puts the top-level definitions in the order in which their types can be inferred.

use rustc_hash::FxHashSet;

use super::errors::Errors;
use super::program::{Def, DefId, DefKind, HeadId, Program};
use super::resolve::{Item, Notes};
use crate::index::Index;
use crate::syntax::Diagnostic;

/// The groups of mutually recursive top-level items, each after all those that it uses.
pub(super) fn argument_lists(
    program: &Program,
    notes: &Notes,
    errors: &mut Errors,
) -> Vec<Vec<Item>> {
    let defs = program.defs.len();
    let number = |item| match item {
        Item::Def(def) => def.index(),
        Item::Head(head) => defs + head.index(),
    };
    let item = |number: usize| match number.checked_sub(defs) {
        None => Item::Def(DefId::from(number)),
        Some(head) => Item::Head(HeadId::from(head)),
    };
    let mut uses = vec![Vec::new(); defs + program.heads.len()];
    for &(user, used) in &notes.uses {
        // A subtype's type is plain from its constructors, so its users need not wait for it.
        if !matches!(used, Item::Def(def) if matches!(program.defs[def].kind, DefKind::Subtype(_)))
        {
            uses[number(user)].push(number(used));
        }
    }
    let components = components(&uses);

    let mut group_of = vec![0; uses.len()];
    for (group, members) in components.iter().enumerate() {
        members.iter().for_each(|&member| group_of[member] = group);
    }
    let group = |item| group_of[number(item)];
    let through_arguments: FxHashSet<usize> =
        notes.arguments.iter().map(|&def| group(Item::Def(def))).collect();
    for &(user, used, span) in &notes.instance_uses {
        if group(user) == group(Item::Def(used)) && !through_arguments.contains(&group(user)) {
            let Def { name, span: declared, .. } = &program.defs[used];
            errors.add(
                Diagnostic::at(span, format!("`{name}` makes a module depend on its own instance"))
                    .with_related(*declared, "this definition in the module leads back to the use"),
            );
        }
    }

    let is_top_level = |item: &Item| !matches!(*item, Item::Def(def) if program.defs[def].local);
    components
        .into_iter()
        .map(|members| members.into_iter().map(item).filter(is_top_level).collect::<Vec<_>>())
        .filter(|group| !group.is_empty())
        .collect()
}

/// The strongly connected components, each sorted and after all those that it reaches.
///
/// Tarjan, "Depth-First Search and Linear Graph Algorithms" (1972), with an explicit stack.
pub(crate) fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = 0;
    const PLACED: usize = usize::MAX;
    // The lowest height on `open`, counting from 1, that each node is known to reach.
    let mut low = vec![UNSEEN; edges.len()];
    let (mut open, mut path, mut found) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..edges.len() {
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node] = open.len();
                path.push((node, open.len(), 0));
            }
            let Some((node, height, done)) = path.last_mut() else { break };
            match edges[*node].get(*done) {
                Some(&next) if low[next] == UNSEEN => entering = Some(next),
                Some(&next) => {
                    low[*node] = low[*node].min(low[next]);
                    *done += 1;
                }
                None => {
                    if low[*node] == *height {
                        let mut members = open.split_off(*height - 1);
                        members.iter().for_each(|&member| low[member] = PLACED);
                        members.sort_unstable();
                        found.push(members);
                    }
                    path.pop();
                }
            }
        }
    }
    found
}
