//! Names, definitions and their application.

use smallvec::SmallVec;

use super::slots::Slot;
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::term::{Term, TermId};
use crate::eval::value::intern::{Ids, ValueId};
use crate::eval::value::{Callee, Function, Suspension, Value};
use crate::index::Index;
use crate::limits::Halt;
use crate::syntax::Diagnostic;
use crate::syntax::tree::{Expr, ExprId, PatternId};
use crate::types::Builtin;
use crate::types::program::{Clause, DefId, DefKind, Reference};

pub(in crate::eval) type Arguments = SmallVec<[Value; 4]>;

impl Machine<'_> {
    /// The value of a name at `place`, perhaps still delayed.
    #[inline(never)]
    pub(in crate::eval) fn refer(&mut self, reference: Reference, place: ExprId) -> Eval<Value> {
        let def = match reference {
            Reference::Var(var) => return Ok(self.slot(self.slotting.slots[var]).clone()),
            Reference::Head(head) => return Ok(Value::Dot(self.bare(head))),
            Reference::Builtin(builtin) => return self.builtin_value(builtin, self.tock(place)),
            Reference::Def(def) => def,
        };
        if let Some(slot) = self.slotting.shared[def] {
            return Ok(self.slot(slot).clone());
        }
        let (definition, captures) = (&self.program.defs[def], self.slotting.captures(def));
        if matches!(definition.kind, DefKind::Function(_)) {
            return Ok(Value::function(Callee::Def(def), self.capture(captures)));
        }
        let ids = self.intern_slots(captures)?;
        if definition.is_process {
            return Ok(Value::Process(self.intern_term(Term::Call(def, ids))?));
        }
        let held = self.capture(captures);
        if captures.is_empty() {
            self.globals.resize(self.globals.len().max(def.index() + 1), None);
            return Ok(self.globals[def.index()]
                .get_or_insert_with(|| Value::lazy(Suspension::Def(def, held)))
                .clone());
        }
        let constant = self.constants.entry((def, ids));
        let value = constant.or_insert_with(|| Value::lazy(Suspension::Def(def, held)));
        Ok(value.clone())
    }

    #[inline(never)]
    pub(in crate::eval) fn share_constants(&mut self, block: ExprId) {
        let slotting = self.slotting;
        for &def in slotting.shared_in.get(&block).into_iter().flatten() {
            if let Some(slot) = slotting.shared[def] {
                let held = self.capture(slotting.captures(def));
                self.set_slot(slot, Value::lazy(Suspension::Def(def, held)));
            }
        }
    }

    #[inline(never)]
    pub(in crate::eval) fn eval_apply(
        &mut self,
        function: ExprId,
        arguments: &[ExprId],
    ) -> Eval<Value> {
        // A call by name with all its arguments needs no function value.
        match self.program.tree.exprs[function].kind {
            Expr::Name(Reference::Def(def)) if self.arity(def) == Some(arguments.len()) => {
                let captures = self.slotting.captures(def);
                if self.program.defs[def].is_process {
                    return self.call_process(def, arguments);
                }
                let mut held: Arguments = captures.iter().map(|&s| self.slot(s).clone()).collect();
                held.extend(arguments.iter().map(|&argument| self.delay(argument)));
                self.enter(def, &held)
            }
            _ => self.apply_value(function, arguments),
        }
    }

    #[inline(never)]
    fn apply_value(&mut self, function: ExprId, arguments: &[ExprId]) -> Eval<Value> {
        if let Expr::Name(Reference::Builtin(builtin)) = self.program.tree.exprs[function].kind {
            if let (Builtin::UnionAll, &[sets]) = (builtin, arguments)
                && let Some(sets) = self.written_sets(sets)?
            {
                return self.union(&sets).map(Value::Set);
            }
            let arguments = arguments.iter().map(|&argument| self.eval(argument));
            let arguments = arguments.collect::<Eval<Arguments>>()?;
            self.application = Some(self.program.tree.exprs[function].span);
            return self.call_builtin(builtin, self.tock(function), &arguments);
        }
        let (place, function) =
            (self.program.tree.exprs[function].span, self.eval(function)?.into_function()?);
        self.application = Some(place);
        let arguments = self.delay_all(arguments);
        self.apply(&function, arguments)
    }

    /// A process call is a term, and a term's identity needs its arguments now.
    #[inline(never)]
    fn call_process(&mut self, def: DefId, arguments: &[ExprId]) -> Eval<Value> {
        let mut ids = self.intern_slots(self.slotting.captures(def))?;
        for &argument in arguments {
            let id = match self.integer_at_hand(argument, 3).and_then(ValueId::inline) {
                Some(id) => id,
                None => {
                    let value = self.eval(argument);
                    self.intern_result(value)?
                }
            };
            ids.push(id);
        }
        Ok(Value::Process(self.intern_term(Term::Call(def, ids))?))
    }

    /// How many arguments a function takes, if it takes them in one list.
    fn arity(&self, def: DefId) -> Option<usize> {
        match self.argument_lists(def) {
            [list] => Some(list.len()),
            _ => None,
        }
    }

    pub(in crate::eval) fn argument_lists(&self, def: DefId) -> &[Vec<PatternId>] {
        match &self.program.defs[def].kind {
            DefKind::Function(clauses) => {
                clauses.first().map_or(&[], |clause| &clause.argument_lists)
            }
            _ => &[],
        }
    }

    pub(in crate::eval) fn apply(
        &mut self,
        function: &Function,
        arguments: Vec<Value>,
    ) -> Eval<Value> {
        let given = arguments.len();
        let mut held = function.held.to_vec();
        held.extend(arguments);
        match function.callee {
            Callee::Builtin(builtin, tock) => {
                let forced = held.into_iter().map(|value| self.force(value));
                let forced = forced.collect::<Eval<Arguments>>()?;
                self.call_builtin(builtin, tock, &forced)
            }
            Callee::Lambda(lambda) => self.apply_lambda(lambda, &held),
            Callee::Def(def) => {
                // A last list without arguments is marked by a placeholder in each before it.
                let width = |list: &Vec<PatternId>| list.len().max(1);
                let needed: usize = self.argument_lists(def).iter().map(width).sum();
                if given == 0 && self.argument_lists(def).len() > 1 {
                    held.push(Value::Int(0));
                }
                if self.argument_lists(def).len() > 1
                    && held.len() < self.slotting.captures(def).len() + needed
                {
                    Ok(Value::function(function.callee, held))
                } else if self.program.defs[def].is_process {
                    let ids = self.intern_all(&held)?;
                    Ok(Value::Process(self.intern_term(Term::Call(def, ids))?))
                } else {
                    self.enter(def, &held)
                }
            }
        }
    }

    fn apply_lambda(&mut self, lambda: ExprId, held: &[Value]) -> Eval<Value> {
        let node = &self.program.tree.exprs[lambda];
        let Expr::Lambda(patterns, body) = &node.kind else {
            return Err(EvalError::expected("a function"));
        };
        let live = self.slotting.live(lambda);
        let arguments = &held[live.len()..];
        self.in_frame(live, held.iter().cloned(), |machine| {
            if machine.matches_all(patterns, arguments)? {
                return machine.eval(*body);
            }
            let arguments = machine.describe_forced(arguments);
            Err(Diagnostic::at(node.span, format!("this function does not match ({arguments})"))
                .into())
        })
    }

    /// Evaluates a definition's body, given what it captured and then its arguments.
    pub(in crate::eval) fn enter(&mut self, def: DefId, held: &[Value]) -> Eval<Value> {
        let (definition, captures) = (&self.program.defs[def], self.slotting.captures(def));
        let result =
            self.in_frame(captures, held.iter().cloned(), |machine| match &definition.kind {
                DefKind::Constant(body) => machine.eval(*body),
                DefKind::Function(clauses) => {
                    let arguments = &held[captures.len()..];
                    for clause in clauses {
                        if machine.matches_clause(clause, arguments)? {
                            return machine.eval(clause.body);
                        }
                    }
                    Err(machine.no_clause(def, arguments))
                }
                _ => machine.declared_value(def).map_err(|error| error.at(definition.span)),
            });
        if let Err(EvalError::Halt(halt)) = result
            && halt != Halt::Budget
        {
            self.interrupted.get_or_insert(def);
        }
        result
    }

    #[inline(never)]
    fn matches_clause(&mut self, clause: &Clause, mut arguments: &[Value]) -> Eval<bool> {
        for list in &clause.argument_lists {
            let (these, rest) = arguments.split_at(list.len().max(1).min(arguments.len()));
            if !list.is_empty() && !self.matches_all(list, these)? {
                return Ok(false);
            }
            arguments = rest;
        }
        Ok(true)
    }

    #[cold]
    fn no_clause(&mut self, def: DefId, arguments: &[Value]) -> EvalError {
        let (definition, arguments) = (&self.program.defs[def], self.describe_forced(arguments));
        let name = &definition.name;
        Diagnostic::new(format!("no clause of `{name}` matches `{name}({arguments})`"))
            .with_related(definition.span, format!("`{name}` is defined here"))
            .into()
    }

    #[inline(never)]
    fn declared_value(&mut self, def: DefId) -> Eval<Value> {
        match &self.program.defs[def].kind {
            DefKind::Part { whole, pattern, var } => {
                let whole = self.refer(Reference::Def(*whole), ExprId::default())?;
                if !self.matches(*pattern, &whole)? {
                    let value = self.describe_forced(&[whole]);
                    let span = self.program.tree.patterns[*pattern].span;
                    let message = format!("this pattern does not match `{value}`");
                    return Err(Diagnostic::at(span, message).into());
                }
                self.force(self.slot(self.slotting.slots[*var]).clone())
            }
            kind => self.declared_type(def, kind).map(Value::Set),
        }
    }

    /// The term that a call or a deferred operand stands for.
    pub(crate) fn unfold(&mut self, term: TermId) -> Result<TermId, EvalError> {
        match self.term(term) {
            Term::Call(def, ids) => {
                let (def, held) = (*def, self.values_of(ids));
                let value = self.enter(def, &held).and_then(Value::into_process);
                value.map_err(|error| error.at(self.program.defs[def].span))
            }
            Term::Deferred(expr, ids) => {
                let (expr, held) = (*expr, self.values_of(ids));
                self.in_frame(self.slotting.live(expr), held, |machine| machine.eval_process(expr))
            }
            _ => Ok(term),
        }
    }

    pub(in crate::eval) fn intern_slots(&mut self, slots: &[Slot]) -> Result<Ids, Halt> {
        let mut ids = Ids::new();
        for &slot in slots {
            ids.push(self.intern(self.slot(slot).clone())?);
        }
        Ok(ids)
    }
}
