//! Types in CSPM's spelling.

use super::store::{Shape, Store, Ty};
use crate::types::program::Program;

/// A type is cut short after about this many bytes, or this many levels.
const MAX_LENGTH: usize = 160;
const MAX_DEPTH: usize = 40;

/// Gives each variable one name in all the types of a message.
pub(super) struct Printer<'a> {
    pub(super) store: &'a mut Store,
    program: &'a Program,
    variables: Vec<Ty>,
    text: String,
}

impl<'a> Printer<'a> {
    pub(super) fn new(store: &'a mut Store, program: &'a Program) -> Self {
        Self { store, program, variables: Vec::new(), text: String::new() }
    }

    pub(super) fn show(&mut self, ty: Ty) -> String {
        self.write(ty, 0);
        std::mem::take(&mut self.text)
    }

    fn write(&mut self, ty: Ty, depth: usize) {
        if self.text.len() > MAX_LENGTH || depth > MAX_DEPTH {
            return self.text.push('…');
        }
        let ty = self.store.normalise(ty).unwrap_or(ty);
        let parts = self.store.parts(ty);
        match self.store.shape(ty) {
            Shape::Var => self.variable(ty),
            Shape::Rigid(rigid) => self.text += &self.store.rigid_names[rigid],
            Shape::Int => self.text += "Int",
            Shape::Bool => self.text += "Bool",
            Shape::Char => self.text += "Char",
            Shape::Proc => self.text += "Proc",
            Shape::Event => self.text += "Event",
            Shape::Data(datatype) => self.text += &self.program.defs[datatype].name,
            Shape::Set => self.list(["{", "", "}"], &parts, depth),
            Shape::Sequence => self.list(["<", "", ">"], &parts, depth),
            Shape::Map => self.list(["(| ", " => ", " |)"], &parts, depth),
            Shape::Tuple => self.list(["(", ", ", ")"], &parts, depth),
            Shape::Function => {
                self.list(["(", ", ", ") -> "], &parts[..parts.len() - 1], depth);
                self.write(parts[parts.len() - 1], depth + 1);
            }
            Shape::Dot => self.dotted(&parts, false, depth),
            Shape::Dotable => {
                let (needs, result) = self.store.needs(ty);
                self.dotted(&needs, true, depth);
                self.write(result, depth + 1);
            }
        }
    }

    fn list(&mut self, [open, between, close]: [&str; 3], parts: &[Ty], depth: usize) {
        self.text += open;
        for (position, &part) in parts.iter().enumerate() {
            self.text += if position > 0 { between } else { "" };
            let is_full = self.text.len() > MAX_LENGTH;
            self.write(part, depth + 1);
            if is_full {
                break;
            }
        }
        self.text += close;
    }

    fn dotted(&mut self, parts: &[Ty], are_needed: bool, depth: usize) {
        for (position, &part) in parts.iter().enumerate() {
            let is_full = self.text.len() > MAX_LENGTH;
            match self.store.shape(part) {
                Shape::Dotable | Shape::Function => self.list(["(", "", ")"], &[part], depth),
                _ => self.write(part, depth + 1),
            }
            if is_full {
                break;
            }
            self.text += match are_needed {
                true if self.store.node(part).optional => "=>*",
                true => "=>",
                false if position + 1 < parts.len() => ".",
                false => "",
            };
        }
    }

    fn variable(&mut self, var: Ty) {
        let number = self.variables.iter().position(|&known| known == var).unwrap_or_else(|| {
            self.variables.push(var);
            self.variables.len() - 1
        });
        self.text.push(char::from(b'a' + (number % 26) as u8));
        if number >= 26 {
            self.text += &(number / 26).to_string();
        }
    }
}
