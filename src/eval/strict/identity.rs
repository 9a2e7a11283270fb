//! Finds the calls that are sure to be states of their own, so that they need not be unfolded to be
//! told apart.
//!
//! That is so for a process which is only a choice among its own prefixes, one of which is always
//! there and uses all its parameters: that prefix's variables give the call back.

use rustc_hash::FxHashMap;

use super::node::Point;
use crate::eval::Code;
use crate::eval::interpret::slots::{Slot, choices};
use crate::index::Table;
use crate::syntax::tree::{Expr, ExprId, Operator, Pattern};
use crate::types::Builtin;
use crate::types::program::{DefId, DefKind, PatternName, Reference};

#[derive(Default)]
pub(super) struct Identities {
    is_identified: Table<DefId, bool>,
    /// Each such prefix, with its definition and how many of its variables are that one's inputs.
    pub(super) prefixes: FxHashMap<ExprId, (DefId, usize)>,
}

impl Code {
    /// Whether each key at this point has a menu, which no other such key has.
    #[inline]
    pub(super) fn identifies(&self, point: Point) -> bool {
        match point {
            Point::Prefix(_) => true,
            Point::Deferred(_) => false,
            Point::Call(def) => self.identities().is_identified[def],
        }
    }

    #[inline]
    pub(super) fn identities(&self) -> &Identities {
        self.bodies.identities.get_or_init(|| {
            let mut all = Identities::default();
            for def in self.program.defs.ids() {
                let found = self.identifying_prefix(def);
                all.is_identified.push(found.is_some());
                all.prefixes.extend(found.map(|(site, inputs)| (site, (def, inputs))));
            }
            all
        })
    }

    fn identifying_prefix(&self, def: DefId) -> Option<(ExprId, usize)> {
        let (program, slotting) = (&self.program, &self.slotting);
        let (body, parameters) = match &program.defs[def].kind {
            _ if !program.defs[def].is_process => return None,
            DefKind::Constant(body) => (*body, &[][..]),
            DefKind::Function(clauses)
                if let [only] = &clauses[..]
                    && let [list] = &only.argument_lists[..] =>
            {
                (only.body, &list[..])
            }
            _ => return None,
        };
        let mut inputs: Vec<Slot> = slotting.captures(def).to_vec();
        for &parameter in parameters {
            let Pattern::Name(PatternName::Bind(var)) = program.tree.patterns[parameter].kind
            else {
                return None;
            };
            inputs.push(slotting.slots[var]);
        }
        // Each with whether it is there whatever the parameters are.
        let (mut pending, mut found) = (vec![(body, true)], None);
        while let Some((expr, is_sure)) = pending.pop() {
            match program.tree.exprs[expr].kind {
                _ if program.timing.contains_key(&expr) => return None,
                Expr::Prefix { ref fields, .. } if choices(fields) == 0 => {
                    found = found
                        .or((is_sure && slotting.live(expr).starts_with(&inputs)).then_some(expr));
                }
                Expr::Name(Reference::Builtin(Builtin::Stop)) => {}
                Expr::Let(_, inner) => pending.push((inner, is_sure)),
                Expr::Compose(Operator::ExternalChoice, left, right) => {
                    pending.extend([(right, is_sure), (left, is_sure)])
                }
                Expr::Guard(_, inner) | Expr::Replicated(Operator::ExternalChoice, _, inner) => {
                    pending.push((inner, false))
                }
                Expr::If(_, yes, no) => pending.extend([(yes, false), (no, false)]),
                _ => return None,
            }
        }
        Some((found?, inputs.len()))
    }
}
