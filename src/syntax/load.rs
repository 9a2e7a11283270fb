//! Loads a script and the files that it includes.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use super::decl::{Decl, DeclKind, Parsed};
use super::editing::{Partial, Unsaved, identity};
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

/// Parses what can be parsed of the script at `path`, whose text may be among the `unsaved`.
pub(crate) fn parse_partly(path: &Path, unsaved: &Unsaved) -> Partial {
    let loader = Loader { unsaved: Some(unsaved.clone()), ..Loader::default() };
    let read = loader.read(path).and_then(|text| match text.len() as u64 > limits::FILE_SIZE {
        true => accept(&path.to_string_lossy(), &text),
        false => Ok(text),
    });
    let text = read.map_err(|error| loader.report(error)).unwrap_or_default();
    loader.load_partly(OpenFile::at(path), &path.to_string_lossy(), &text)
}

/// Where an included file may be: by the root script, as in FDR, or by the including file.
pub(crate) fn include_places(root_folder: &Path, folder: &Path, written: &str) -> Vec<PathBuf> {
    // Scripts written on Windows separate folders with backslashes.
    let relative = written.replace('\\', "/");
    let mut places = vec![root_folder.join(&relative), folder.join(&relative)];
    places.dedup();
    places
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

    /// The same for declarations, which are left to the caller.
    pub(crate) fn parse_declarations(
        &mut self,
        name: &str,
        text: &str,
    ) -> Result<Vec<Decl>, Diagnostic> {
        self.parse_more(name, text, |loader, id, text| {
            let declarations = parser::whole_file(loader, id, text, Scope::default());
            parser::check_annotations(loader, &[&declarations]);
            Ok(declarations)
        })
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
        Self { folder, identity: Some(identity(path)) }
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
    /// Present when an editor asks, which wants all that can be read despite errors.
    unsaved: Option<Unsaved>,
    unread: RefCell<Vec<Span>>,
    included: RefCell<Vec<(Span, FileId)>>,
}

impl Loader {
    fn load(self, root: OpenFile, name: &str, text: &str) -> Result<Script, Rejection> {
        let Partial { script, errors, .. } = self.load_partly(root, name, text);
        if errors.is_empty() {
            Ok(script)
        } else {
            Err(Rejection { sources: script.sources, diagnostics: errors })
        }
    }

    fn load_partly(self, root: OpenFile, name: &str, text: &str) -> Partial {
        self.bytes.set(text.len() as u64);
        let declarations = self.parse(root, self.add(name, text), text, Scope::default());
        parser::check_annotations(&self, &[&declarations]);
        Partial {
            script: Script { sources: self.sources.take(), tree: self.tree.take(), declarations },
            errors: self.diagnostics.take(),
            unread: self.unread.take(),
            includes: self.included.take(),
        }
    }

    fn unsaved(&self, path: &Path) -> Option<&str> {
        self.unsaved.as_ref()?.get(&identity(path))
    }

    fn read(&self, path: &Path) -> Result<String, Diagnostic> {
        self.unsaved(path)
            .map_or_else(|| read_text(path, limits::FILE_SIZE), |text| Ok(text.into()))
    }

    fn add(&self, name: &str, text: &str) -> FileId {
        self.sources.borrow_mut().add(name.to_owned(), text.to_owned())
    }

    fn parse(&self, file: OpenFile, id: FileId, text: &str, scope: Scope) -> Vec<Decl> {
        self.open.borrow_mut().push(file);
        let declarations = parser::whole_file(self, id, text, scope);
        self.open.borrow_mut().pop();
        declarations
    }

    pub(super) fn report(&self, diagnostic: Diagnostic) {
        if self.has_room() {
            self.diagnostics.borrow_mut().push(diagnostic);
            self.stopped.set(!self.has_room() && !self.is_editing());
        }
    }

    pub(super) fn has_room(&self) -> bool {
        !self.stopped.get() && self.diagnostics.borrow().len() < limits::ERRORS
    }

    pub(super) fn is_editing(&self) -> bool {
        self.unsaved.is_some()
    }

    pub(super) fn note_unread(&self, span: Span) {
        self.unread.borrow_mut().push(span);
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
            Ok((file, name, text)) => {
                let id = self.add(&name, &text);
                self.included.borrow_mut().push((span, id));
                self.parse(file, id, &text, scope)
            }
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
        let Some(path) = places.iter().find(|path| path.exists() || self.unsaved(path).is_some())
        else {
            let tried: Vec<_> = places.iter().map(|path| format!("`{}`", path.display())).collect();
            let help = format!("looked for {}", tried.join(" and "));
            return Err(refusal("there is no such file").with_help(help));
        };
        // Opening a pipe or a terminal could wait for ever.
        if path.exists() && !path.is_file() {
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
        let text = self.read(path)?;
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

    fn places(&self, written: &str) -> Vec<PathBuf> {
        let open = self.open.borrow();
        let [root, last] =
            [open.first(), open.last()].map(|it| it.map_or(Path::new(""), |it| &it.folder));
        include_places(root, last, written)
    }
}
