//! Loads a script and the files that it includes.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use super::decl::{Decl, DeclKind, Parsed};
use super::formula::{Formula, Logic};
use super::parser::{self, Scope};
use super::text::{normalise, size_limit};
use super::tree::{ExprId, Tree};
use super::{Diagnostic, FileId, Script, Sources, Span, limits, read_text};

/// Why a script does not load: at least one diagnostic, and the text that they point into.
#[derive(Debug)]
pub(crate) struct Rejection {
    pub(crate) sources: Sources,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl From<Diagnostic> for Rejection {
    fn from(unlocated: Diagnostic) -> Self {
        Self { sources: Sources::default(), diagnostics: vec![unlocated] }
    }
}

pub(crate) fn parse_file(path: &Path) -> Result<Script, Rejection> {
    let text = read_text(path, limits::FILE_SIZE)?;
    Loader::default().load(OpenFile::at(path), &path.to_string_lossy(), &text)
}

/// Parses a script that is in no file. Its includes resolve against the current folder.
pub(crate) fn parse_text(name: &str, text: &str) -> Result<Script, Rejection> {
    Loader::default().load(OpenFile::default(), name, &accept(name, text)?)
}

impl Script {
    /// Adds `text` to the sources as `name`, and its one expression to the tree.
    pub(crate) fn parse_expression(
        &mut self,
        name: &str,
        text: &str,
    ) -> Result<ExprId, Diagnostic> {
        self.parse_more(name, text, parser::lone_expression)
    }

    /// The same for what follows an `assert`, which becomes the script's last declaration.
    pub(crate) fn parse_assertion(&mut self, name: &str, text: &str) -> Result<(), Diagnostic> {
        let assertion = self.parse_more(name, text, parser::lone_assertion)?;
        self.declarations.push(Decl { span: assertion.span, kind: DeclKind::Assert(assertion) });
        Ok(())
    }

    pub(crate) fn parse_formula(
        &mut self,
        text: &str,
        logic: Logic,
    ) -> Result<Formula, Diagnostic> {
        self.parse_more("<formula>", text, |loader, id, text| {
            parser::lone_formula(loader, id, text, logic)
        })
    }

    fn parse_more<T>(
        &mut self,
        name: &str,
        text: &str,
        parse: impl FnOnce(&Loader, FileId, &str) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let text = accept(name, text)?;
        let loader = Loader {
            sources: std::mem::take(&mut self.sources).into(),
            tree: std::mem::take(&mut self.tree).into(),
            open: vec![OpenFile::default()].into(),
            ..Loader::default()
        };
        let parsed = parse(&loader, loader.add(name, &text), &text);
        (self.sources, self.tree) = (loader.sources.take(), loader.tree.take());
        loader.diagnostics.take().into_iter().next().map_or(parsed, Err)
    }
}

fn accept(name: &str, text: &str) -> Result<String, Diagnostic> {
    if text.len() as u64 > limits::FILE_SIZE {
        let limit = size_limit(limits::FILE_SIZE);
        return Err(Diagnostic::new(format!("`{name}` is larger than {limit}")));
    }
    Ok(normalise(text))
}

#[derive(Default)]
struct OpenFile {
    folder: PathBuf,
    /// The path without links, by which a cycle is recognised.
    identity: Option<PathBuf>,
}

impl OpenFile {
    fn at(path: &Path) -> Self {
        let folder = path.parent().map(Path::to_owned).unwrap_or_default();
        Self { folder, identity: path.canonicalize().ok() }
    }
}

/// What the parsers of all of a script's files add to. nom copies its input freely, hence the cells.
#[derive(Default)]
pub(super) struct Loader {
    pub(super) tree: RefCell<Tree<Parsed>>,
    sources: RefCell<Sources>,
    diagnostics: RefCell<Vec<Diagnostic>>,
    /// The files being parsed, the root first.
    open: RefCell<Vec<OpenFile>>,
    bytes: Cell<u64>,
    includes: Cell<usize>,
    stopped: Cell<bool>,
}

impl Loader {
    fn load(self, root: OpenFile, name: &str, text: &str) -> Result<Script, Rejection> {
        self.bytes.set(text.len() as u64);
        let declarations = self.parse(root, name, text, Scope::default());
        parser::check_annotations(&self, &[&declarations]);
        let (sources, diagnostics) = (self.sources.take(), self.diagnostics.take());
        if diagnostics.is_empty() {
            Ok(Script { sources, tree: self.tree.take(), declarations })
        } else {
            Err(Rejection { sources, diagnostics })
        }
    }

    fn add(&self, name: &str, text: &str) -> FileId {
        self.sources.borrow_mut().add(name.to_owned(), text.to_owned())
    }

    fn parse(&self, file: OpenFile, name: &str, text: &str, scope: Scope) -> Vec<Decl> {
        self.open.borrow_mut().push(file);
        let declarations = parser::whole_file(self, self.add(name, text), text, scope);
        self.open.borrow_mut().pop();
        declarations
    }

    pub(super) fn report(&self, diagnostic: Diagnostic) {
        let mut diagnostics = self.diagnostics.borrow_mut();
        if !self.stopped.get() {
            diagnostics.push(diagnostic);
            self.stopped.set(diagnostics.len() == limits::ERRORS);
        }
    }

    pub(super) fn has_errors(&self) -> bool {
        !self.diagnostics.borrow().is_empty()
    }

    /// Whether nothing more will be reported, so that reading on is of no use.
    pub(super) fn has_stopped(&self) -> bool {
        self.stopped.get()
    }

    /// The declarations of the file that the `include` at `span` names.
    pub(super) fn include(&self, written: &str, span: Span, scope: Scope) -> Vec<Decl> {
        match self.read_include(written) {
            Ok((file, name, text)) => self.parse(file, &name, &text, scope),
            Err(refusal) => {
                self.report(Diagnostic { span: Some(span), ..refusal });
                // Each later include would only be refused for the same reason.
                self.stopped.update(|stopped| stopped || self.exhausted().is_some());
                Vec::new()
            }
        }
    }

    fn read_include(&self, written: &str) -> Result<(OpenFile, String, String), Diagnostic> {
        let refusal = |why: &str| Diagnostic::new(format!("cannot include `{written}`: {why}"));
        let places = self.places(written);
        let Some(path) = places.iter().find(|path| path.exists()) else {
            let tried: Vec<_> = places.iter().map(|path| format!("`{}`", path.display())).collect();
            let help = format!("looked for {}", tried.join(" and "));
            return Err(refusal("there is no such file").with_help(help));
        };
        // Opening a pipe or a terminal could wait for ever.
        if !path.is_file() {
            return Err(refusal("it is a directory or a device"));
        }
        let (file, open) = (OpenFile::at(path), self.open.borrow());
        if file.identity.is_some() && open.iter().any(|outer| outer.identity == file.identity) {
            return Err(refusal("it would include itself"));
        }
        if open.len() > limits::INCLUDE_DEPTH {
            let limit = limits::INCLUDE_DEPTH;
            return Err(refusal(&format!("includes nest deeper than the limit of {limit}")));
        }
        let text = read_text(path, limits::FILE_SIZE)?;
        self.includes.update(|includes| includes + 1);
        self.bytes.update(|bytes| bytes + text.len() as u64);
        match self.exhausted() {
            Some(why) => Err(refusal(&why)),
            None => Ok((file, path.to_string_lossy().into_owned(), text)),
        }
    }

    fn exhausted(&self) -> Option<String> {
        if self.bytes.get() > limits::SCRIPT_SIZE {
            Some(format!("the script would be larger than {}", size_limit(limits::SCRIPT_SIZE)))
        } else if self.includes.get() > limits::INCLUDES {
            Some(format!("the script has more includes than the limit of {}", limits::INCLUDES))
        } else {
            None
        }
    }

    /// Where an included file may be: by the root script, as in FDR, or by the including file.
    fn places(&self, written: &str) -> Vec<PathBuf> {
        // Scripts written on Windows separate folders with backslashes.
        let relative = written.replace('\\', "/");
        let open = self.open.borrow();
        let files = open.first().into_iter().chain(open.last());
        let mut places: Vec<_> = files.map(|file| file.folder.join(&relative)).collect();
        places.dedup();
        places
    }
}
