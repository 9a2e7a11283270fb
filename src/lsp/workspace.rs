//! The open files, and the scripts through which they are judged.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{DidChangeTextDocumentParams, Location, TextDocumentPositionParams, Uri};

use super::analysis::Analysis;
use super::document::Document;
use super::includers::Includers;
use super::uri;
use crate::syntax::editing::{Unsaved, includes_in};
use crate::syntax::{FileId, Span};

#[derive(Default)]
pub(super) struct Workspace {
    folders: Vec<PathBuf>,
    documents: BTreeMap<PathBuf, Document>,
    unsaved: Unsaved,
    includers: Includers,
    knowledge: Knowledge,
    /// By the path of the root script.
    analyses: BTreeMap<PathBuf, Rc<Analysis>>,
}

/// How much of what `includers` says still holds.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Knowledge {
    #[default]
    Nothing,
    Scripts,
    Includes,
}

impl Workspace {
    pub(super) fn set_folders(
        &mut self,
        added: impl Iterator<Item = Uri>,
        removed: impl Iterator<Item = Uri>,
    ) {
        let removed = Vec::from_iter(removed.map(|it| uri::to_path(&it)));
        self.folders.retain(|it| !removed.contains(it));
        self.folders.extend(added.map(|it| uri::to_path(&it)).filter(|it| it.is_absolute()));
        self.forget_disk();
    }

    pub(super) fn open(&mut self, document: Document) -> PathBuf {
        let path = uri::to_path(&document.uri);
        self.unsaved.insert(path.clone(), &document.text);
        self.documents.insert(path.clone(), document);
        self.forget_disk();
        path
    }

    pub(super) fn change(&mut self, params: DidChangeTextDocumentParams) -> Option<PathBuf> {
        let path = uri::to_path(&params.text_document.uri);
        let document = self.documents.get_mut(&path)?;
        let includes = includes_in(&document.text);
        params.content_changes.into_iter().for_each(|change| document.change(change));
        document.version = params.text_document.version;
        if includes != includes_in(&document.text) {
            self.knowledge = self.knowledge.min(Knowledge::Scripts);
        }
        self.unsaved.insert(path.clone(), &document.text);
        self.analyses.retain(|_, analysis| analysis.files_at(&path).next().is_none());
        Some(path)
    }

    pub(super) fn close(&mut self, uri: &Uri) {
        let path = uri::to_path(uri);
        self.documents.remove(&path);
        self.unsaved.remove(&path);
        self.forget_disk();
    }

    /// For when files may have come or gone.
    pub(super) fn forget_disk(&mut self) {
        self.search_again();
        self.analyses.clear();
    }

    pub(super) fn search_again(&mut self) {
        self.knowledge = Knowledge::Nothing;
    }

    pub(super) fn document(&self, path: &Path) -> Option<&Document> {
        self.documents.get(path)
    }

    pub(super) fn uri(&self, path: &Path) -> Option<Uri> {
        self.document(path).map(|it| it.uri.clone()).or_else(|| uri::from_path(path))
    }

    pub(super) fn location(&self, analysis: &Analysis, span: Span) -> Option<Location> {
        Some(Location::new(self.uri(analysis.path(span.file))?, analysis.range(span)))
    }

    /// The scripts that hold a file, open ones first. A file that nothing includes is its own.
    pub(super) fn roots_of(&mut self, file: &Path) -> Vec<PathBuf> {
        if self.knowledge < Knowledge::Scripts {
            self.includers.search(&self.folders, self.documents.keys());
        }
        if self.knowledge < Knowledge::Includes {
            self.includers.link(&self.unsaved);
        }
        self.knowledge = Knowledge::Includes;
        let mut roots = self.includers.roots_of(file).to_vec();
        roots.sort_by_key(|root| !self.documents.contains_key(root));
        if roots.is_empty() { vec![file.to_owned()] } else { roots }
    }

    pub(super) fn analysis(&mut self, root: &Path) -> Rc<Analysis> {
        if let Some(known) = self.analyses.get(root).filter(|it| !it.is_stale()) {
            return known.clone();
        }
        let analysis = Rc::new(Analysis::new(root, &self.unsaved));
        self.analyses.insert(root.to_owned(), analysis.clone());
        analysis
    }

    /// The script through which an open file is judged, and the file's number there.
    pub(super) fn home(&mut self, file: &Path) -> Option<(Rc<Analysis>, FileId)> {
        self.document(file)?;
        // An error can keep a script from reaching its `include`.
        self.roots_of(file).iter().map(PathBuf::as_path).chain([file]).find_map(|root| {
            let analysis = self.analysis(root);
            let id = analysis.files_at(file).next()?;
            Some((analysis, id))
        })
    }

    pub(super) fn place(
        &mut self,
        at: &TextDocumentPositionParams,
    ) -> Option<(Rc<Analysis>, Span)> {
        let (analysis, file) = self.home(&uri::to_path(&at.text_document.uri))?;
        let place = analysis.place(file, at.position);
        Some((analysis, place))
    }

    /// The scripts through which the open files are judged, each once.
    pub(super) fn in_view(&mut self) -> Vec<Rc<Analysis>> {
        let open = Vec::from_iter(self.documents.keys().cloned());
        let homes = open.iter().filter_map(|file| self.home(file));
        let homes =
            BTreeMap::from_iter(homes.map(|(analysis, _)| (analysis.root.clone(), analysis)));
        homes.into_values().collect()
    }
}
