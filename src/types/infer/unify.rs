//! Makes two types equal (Robinson, 1965), leaving dotted types to [`super::dots`].

use super::class::Classes;
use super::store::{Clash, Equation, Shape, Store, Ty, Unified};
use crate::stack::deeper;

/// A pair that takes more steps than this to unify is remembered.
const WORTH_REMEMBERING: usize = 32;

impl Store {
    pub(super) fn unify(&mut self, expected: Ty, found: Ty) -> Unified {
        self.spend(1)?;
        let (expected, found) = (self.normalise(expected)?, self.normalise(found)?);
        let expected = self.find(expected);
        let (left, right) = (self.nodes[expected], self.nodes[found]);
        if expected == found
            || (left.shape == right.shape && left.is_constant() && right.is_constant())
        {
            return Ok(());
        }
        deeper(|| match (self.shape(expected), self.shape(found)) {
            (Shape::Var, other) if other != Shape::Dot || !self.is_field(expected) => {
                self.bind(expected, found)
            }
            (other, Shape::Var) if other != Shape::Dot || !self.is_field(found) => {
                self.bind(found, expected)
            }
            (Shape::Dot, _) | (_, Shape::Dot) => self.unify_dots(expected, found),
            (Shape::Dotable, Shape::Dotable) => self.unify_dotables(expected, found),
            (Shape::Dotable, _) => {
                let result = self.complete(expected).ok_or(Clash::Differ { expected, found })?;
                self.unify(result, found)
            }
            (_, Shape::Dotable) => {
                let result = self.complete(found).ok_or(Clash::Differ { expected, found })?;
                self.unify(expected, result)
            }
            _ => self.unify_parts(expected, found),
        })
    }

    fn unify_parts(&mut self, expected: Ty, found: Ty) -> Unified {
        let (left, right) = (self.parts(expected), self.parts(found));
        if self.shape(expected) != self.shape(found) || left.len() != right.len() {
            return Err(Clash::Differ { expected, found });
        }
        if self.unified.contains(&(expected, found)) {
            return Ok(());
        }
        let before = self.steps;
        left.into_iter().zip(right).try_for_each(|(left, right)| self.unify(left, right))?;
        if self.steps - before > WORTH_REMEMBERING {
            self.unified.insert((expected, found));
        }
        Ok(())
    }

    fn bind(&mut self, var: Ty, ty: Ty) -> Unified {
        let (classes, optional) = (self.nodes[var].classes, self.nodes[var].optional);
        if self.shape(ty) == Shape::Var {
            let other = self.node(ty);
            other.classes = other.classes.and(classes);
            other.optional &= optional;
        } else {
            if !optional && self.shape(ty) == Shape::Dot && self.parts(ty).is_empty() {
                return Err(Clash::Differ { expected: var, found: ty });
            }
            let variables = self.variables(ty)?;
            if variables.found.contains(&var) {
                // `a = (T=>T).a` has the solution `T`, so a dotted cycle is no error yet.
                return if variables.dotted {
                    self.postpone(var, ty)
                } else {
                    Err(Clash::Infinite)
                };
            }
            if classes != Classes::NONE {
                self.require(ty, classes)?;
            }
        }
        self.bindings += 1;
        self.link(var, ty);
        Ok(())
    }

    pub(super) fn postpone(&mut self, expected: Ty, found: Ty) -> Unified {
        self.postponed.push(Equation { expected, found, site: self.site });
        Ok(())
    }
}
