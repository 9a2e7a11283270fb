//! What a script may not exceed. Integer literals are also bounded, by `i64`.

/// Bytes in one file.
pub(crate) const FILE_SIZE: u64 = 64 << 20;
/// Bytes in a script and all that it includes.
pub(crate) const SCRIPT_SIZE: u64 = 128 << 20;
/// Includes in one script, a file counting each time that it is included.
pub(crate) const INCLUDES: usize = 10_000;
/// Includes inside one another.
pub(crate) const INCLUDE_DEPTH: usize = 100;
/// Brackets, `if .. then` and `let .. within` inside one another.
pub(crate) const BRACKET_DEPTH: u32 = 5_000;
/// Operands inside one another without brackets, as in a chain of prefixes or of `else if`.
pub(crate) const OPERAND_DEPTH: u32 = 250_000;
/// Modules, `Timed` sections and the parts of a type inside one another. These are boxed rather
/// than tabled, so this also bounds the recursion that clones and drops them.
pub(crate) const DECLARATION_DEPTH: u32 = 200;
/// Operators and atoms in one temporal formula.
pub(crate) const FORMULA_SIZE: usize = 2_000;
/// Syntax errors reported in one run.
pub(crate) const ERRORS: usize = 20;
