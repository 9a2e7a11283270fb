//! Type expressions, in which a dot or a tuple of sets stands for their product.

use std::rc::Rc;

use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::value::Value;
use crate::eval::value::set::{Set, Shape};
use crate::stack::deeper;
use crate::syntax::Diagnostic;
use crate::syntax::tree::{Expr, ExprId};
use crate::types::program::{DefId, DefKind, HeadId};

impl Machine<'_> {
    /// The set that a `datatype`, a `subtype` or a `nametype` names.
    pub(in crate::eval) fn declared_type(&mut self, def: DefId, kind: &DefKind) -> Eval<Rc<Set>> {
        match kind {
            DefKind::Datatype(heads) => {
                let mut heads = heads.clone();
                heads.sort_unstable();
                Ok(Set::new(Shape::Datatype(def, heads)))
            }
            DefKind::Nametype(body) => self.type_set(*body),
            DefKind::Subtype(clauses) => {
                let clause = |(head, fields): &(HeadId, Vec<ExprId>)| {
                    Ok(Set::new(Shape::Clause(*head, self.field_sets(fields)?)))
                };
                Ok(Set::new(Shape::Union(clauses.iter().map(clause).collect::<Eval<_>>()?)))
            }
            _ => Err(EvalError::new("a module's parameter has a value only in an instance")),
        }
    }

    /// The set of each field of a channel or constructor.
    pub(in crate::eval) fn signature(&mut self, head: HeadId) -> Eval<Rc<[Rc<Set>]>> {
        let declared = &self.program.heads[head];
        match self.dots.signatures.get(&head) {
            Some(Some(sets)) => return Ok(sets.clone()),
            Some(None) => {
                let message = format!("the type of `{}` depends on its own values", declared.name);
                return Err(Diagnostic::at(declared.span, message).into());
            }
            None => self.dots.signatures.insert(head, None),
        };
        let inspecting = std::mem::take(&mut self.dots.inspecting);
        let sets = self.in_frame(&[], [], |machine| machine.field_sets(&declared.fields));
        self.dots.inspecting = inspecting;
        self.dots.signatures.remove(&head);
        let sets: Rc<[_]> = sets?.into();
        self.dots.signatures.insert(head, Some(sets.clone()));
        Ok(sets)
    }

    fn type_set(&mut self, expr: ExprId) -> Eval<Rc<Set>> {
        deeper(|| match &self.program.tree.exprs[expr].kind {
            Expr::Dot(parts) => Ok(Set::new(Shape::Dotted(self.field_sets(parts)?))),
            Expr::Tuple(parts) => {
                let sets = parts.iter().map(|&part| self.type_set(part));
                Ok(Set::new(Shape::Tuples(sets.collect::<Eval<_>>()?)))
            }
            _ => self.eval_set(expr),
        })
    }

    fn field_sets(&mut self, types: &[ExprId]) -> Eval<Vec<Rc<Set>>> {
        let mut fields = Vec::new();
        for &expr in types {
            let span = self.program.tree.exprs[expr].span;
            let sets = self.type_set(expr).and_then(|set| self.split(set));
            fields.extend(sets.map_err(|error| error.at(span))?);
        }
        Ok(fields)
    }

    /// A set of headless dots spreads over several fields, so it has to be a full product.
    fn split(&mut self, set: Rc<Set>) -> Eval<Vec<Rc<Set>>> {
        if let Shape::Dotted(sets) = &set.shape {
            return Ok(sets.clone());
        }
        if !holds_headless(&set) {
            return Ok(vec![set]);
        }
        let members = self.list(&set)?;
        let width = members.first().map_or(1, |member| member.parts().len());
        let column = |at: usize| {
            self.set_of(
                members.iter().filter_map(|member| member.parts().get(at)).cloned().collect(),
            )
        };
        let columns = (0..width).map(column).collect::<Eval<Vec<_>>>()?;
        let whole = self.size(&Set::new(Shape::Dotted(columns.clone())))?;
        if whole != Some(members.len() as u128) {
            let set = self.describe(&Value::Set(set));
            return Err(Diagnostic::new(format!("the set `{set}` is not rectangular"))
                .with_help("dotted fields must be a full product; make the members tuples instead")
                .into());
        }
        Ok(columns)
    }
}

fn holds_headless(set: &Set) -> bool {
    match &set.shape {
        Shape::Listed => set.listed().and_then(<[_]>::first).is_some_and(|m| m.parts().len() > 1),
        Shape::Dotted(_) => true,
        Shape::Union(_) | Shape::Inter(_) | Shape::Diff(_) => {
            deeper(|| set.shape.parts().iter().any(|part| holds_headless(part)))
        }
        _ => false,
    }
}
