//! The course of a conversation: its start and end, changes, commands, and what is said unasked.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message, RequestId, Response};
use lsp_types::notification::{self, Notification};
use lsp_types::request::{self, Request};
use lsp_types::{
    Diagnostic, ExecuteCommandParams, MessageType, NumberOrString, PublishDiagnosticsParams,
    ShowDocumentParams, ShowMessageParams, Uri,
};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::checks::{Checks, Claim, News, Status};
use super::document::Document;
use super::lenses::{self, Target};
use super::requests::{self, Abilities, Answer, failure, parse, refusal};
use super::wire::{self, Json, Malformed, Outgoing};
use super::workspace::Workspace;
use super::{Parting, diagnostics, uri};
use crate::report::html::html_report;

pub(super) enum Event {
    Message(Message),
    Malformed(Malformed),
    Check(News),
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Starting,
    Serving,
    ShutDown,
}

pub(super) struct Server {
    stage: Stage,
    is_over: bool,
    editor: Abilities,
    workspace: Workspace,
    checks: Checks,
    outbox: Vec<Outgoing>,
    requests_sent: u64,
    /// The diagnostics that the editor has, and the URI that it has them under.
    published: BTreeMap<PathBuf, (Uri, Vec<Diagnostic>)>,
    /// Whether those may be out of date.
    is_behind: bool,
    /// These are published even if they are the same, so that the editor knows them to be fresh.
    edited: BTreeSet<PathBuf>,
    /// Holds the reports until the server ends.
    reports: Option<TempDir>,
}

impl Server {
    pub(super) fn new(events: Sender<Event>) -> Self {
        Self {
            stage: Stage::Starting,
            is_over: false,
            editor: Abilities::default(),
            workspace: Workspace::default(),
            checks: Checks::new(move |news| _ = events.send(Event::Check(news))),
            outbox: Vec::new(),
            requests_sent: 0,
            published: BTreeMap::new(),
            is_behind: false,
            edited: BTreeSet::new(),
            reports: None,
        }
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over
    }

    pub(super) fn parting(&self) -> Parting {
        if self.stage == Stage::ShutDown { Parting::Orderly } else { Parting::Abrupt }
    }

    pub(super) fn flush(&mut self, output: &mut impl Write) -> io::Result<()> {
        self.outbox.drain(..).try_for_each(|outgoing| wire::write(output, &outgoing))
    }

    pub(super) fn handle(&mut self, event: Event) {
        match event {
            Event::Message(Message::Request(lsp_server::Request { id, method, params })) => {
                if let Some(answer) =
                    self.guarded(|this| this.request(&id, &method, params)).transpose()
                {
                    self.respond(id, answer);
                }
            }
            Event::Message(Message::Notification(lsp_server::Notification { method, params })) => {
                if let Err(error) = self.guarded(|this| this.notification(&method, params)) {
                    let message = format!("`{method}` was ignored: {}", error.message);
                    self.notify::<notification::LogMessage>(lsp_types::LogMessageParams {
                        typ: MessageType::ERROR,
                        message,
                    });
                }
            }
            Event::Message(Message::Response(_)) => {}
            Event::Malformed(malformed) => self.outbox.push(Outgoing::Refusal(malformed)),
            Event::Check(news) => self.hear(news),
            Event::Closed => {
                self.publish();
                self.is_over = true;
            }
        }
    }

    /// A fault of the server's own fails one message, and not the editor's session.
    fn guarded<T>(&mut self, body: impl FnOnce(&mut Self) -> Answer<T>) -> Answer<T> {
        let caught = catch_unwind(AssertUnwindSafe(|| body(self)));
        caught.unwrap_or_else(|_| Err(refusal(ErrorCode::InternalError, "internal error")))
    }

    /// Gives nothing for a request that is answered later.
    fn request(&mut self, id: &RequestId, method: &str, params: Value) -> Answer<Option<Json>> {
        match (self.stage, method) {
            (Stage::Starting, request::Initialize::METHOD) => Ok(Some(self.initialise(&params))),
            (Stage::Starting, _) => {
                Err(refusal(ErrorCode::ServerNotInitialized, "`initialize` comes first"))
            }
            (Stage::ShutDown, _) | (_, request::Initialize::METHOD) => {
                Err(refusal(ErrorCode::InvalidRequest, format!("it is too late for `{method}`")))
            }
            (_, request::Shutdown::METHOD) => {
                self.publish();
                self.discard(|_| true);
                self.stage = Stage::ShutDown;
                Ok(Some(Json::of(())))
            }
            (_, request::ExecuteCommand::METHOD) => self.execute(id, parse(params)?),
            _ => requests::answer(&mut self.workspace, &self.checks, self.editor, method, params)
                .map(Some),
        }
    }

    fn initialise(&mut self, params: &Value) -> Json {
        let folders = params["workspaceFolders"].as_array().filter(|all| !all.is_empty());
        let folders = folders
            .map_or(vec![&params["rootUri"]], |all| all.iter().map(|it| &it["uri"]).collect());
        let uris = folders.into_iter().filter_map(|it| it.as_str()?.parse().ok());
        self.workspace.set_folders(uris, std::iter::empty());
        (self.stage, self.editor) = (Stage::Serving, Abilities::new(&params["capabilities"]));
        let server = json!({ "name": "tracefine", "version": env!("CARGO_PKG_VERSION") });
        Json::of(json!({ "capabilities": requests::capabilities(), "serverInfo": server }))
    }

    fn notification(&mut self, method: &str, params: Value) -> Answer<()> {
        use lsp_types::*;
        use notification::*;
        self.is_over = method == Exit::METHOD;
        match method {
            _ if self.stage != Stage::Serving => return Ok(()),
            DidOpenTextDocument::METHOD => {
                let TextDocumentItem { uri, version, text, .. } =
                    parse::<DidOpenTextDocumentParams>(params)?.text_document;
                self.edited.insert(self.workspace.open(Document { uri, version, text }));
            }
            DidChangeTextDocument::METHOD => {
                self.edited.extend(self.workspace.change(parse(params)?))
            }
            DidCloseTextDocument::METHOD => {
                self.workspace
                    .close(&parse::<DidCloseTextDocumentParams>(params)?.text_document.uri);
            }
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {
                self.workspace.forget_disk()
            }
            DidChangeWorkspaceFolders::METHOD => {
                let event = parse::<DidChangeWorkspaceFoldersParams>(params)?.event;
                let [added, removed] =
                    [event.added, event.removed].map(|it| it.into_iter().map(|it| it.uri));
                self.workspace.set_folders(added, removed);
            }
            Cancel::METHOD => self.cancel(parse::<CancelParams>(params)?.id),
            _ => return Ok(()),
        }
        self.is_behind = true;
        Ok(())
    }

    /// Only a check can be cancelled. Any other request has been answered by now.
    fn cancel(&mut self, id: NumberOrString) {
        let id = match id {
            NumberOrString::Number(number) => RequestId::from(number),
            NumberOrString::String(text) => RequestId::from(text),
        };
        let Some(claim) = self.checks.asked_by(&id) else { return };
        for asker in self.checks.discard(|it| *it == claim) {
            let cancelled = refusal(ErrorCode::RequestCanceled, "the check was cancelled");
            let answer = if asker == id { Err(cancelled) } else { Ok(Json::of(())) };
            self.respond(asker, answer);
        }
        self.refresh_lenses();
    }

    fn discard(&mut self, is_unwanted: impl Fn(&Claim) -> bool) {
        for asker in self.checks.discard(is_unwanted) {
            self.respond(asker, Ok(Json::of(())));
        }
    }

    fn execute(&mut self, id: &RequestId, params: ExecuteCommandParams) -> Answer<Option<Json>> {
        let target: Target = parse(params.arguments.into_iter().next().unwrap_or_default())?;
        let home = self.workspace.home(&uri::to_path(&target.uri));
        let (analysis, _) = home.ok_or_else(|| failure("the file is not open"))?;
        let claim = target.claim(&analysis).ok_or_else(|| failure("the assertion has changed"))?;
        let answer = match (&*params.command, analysis.errors.first()) {
            (lenses::CHECK, Some(error)) => {
                let error = crate::outcome::Diagnostic::located(analysis.sources(), error.clone());
                return Err(failure(format!("the script has an error: {error}")));
            }
            (lenses::CHECK, None) => {
                self.checks.ask(claim, analysis.script.clone(), id.clone());
                None
            }
            (lenses::CANCEL, _) => {
                if !matches!(self.checks.status(&claim), Status::Decided(_)) {
                    self.discard(|it| *it == claim);
                }
                Some(Json::of(()))
            }
            (lenses::REPORT, _) => return self.report(&claim).map(Some),
            (other, _) => {
                return Err(refusal(
                    ErrorCode::InvalidParams,
                    format!("there is no command `{other}`"),
                ));
            }
        };
        self.is_behind = true;
        self.refresh_lenses();
        Ok(answer)
    }

    /// Writes the report on a check, has the editor open it, and gives its URI.
    fn report(&mut self, claim: &Claim) -> Answer {
        let Status::Decided(outcome) = self.checks.status(claim) else {
            return Err(failure("the assertion has not been checked since it was last edited"));
        };
        let page = html_report(&outcome.assertion, [outcome])
            .map_err(|error| failure(format!("{error:#}")))?;
        let path = self
            .keep(&page)
            .map_err(|error| failure(format!("cannot write the report: {error}")))?;
        let uri = uri::from_path(&path).ok_or_else(|| failure("the report's path is no URI"))?;
        if self.editor.shows_documents {
            let shown = ShowDocumentParams {
                uri: uri.clone(),
                external: Some(true),
                take_focus: None,
                selection: None,
            };
            self.ask::<request::ShowDocument>(shown);
        } else {
            self.tell(format!("The report is in {}", path.display()));
        }
        Ok(Json::of(uri))
    }

    fn keep(&mut self, page: &str) -> io::Result<PathBuf> {
        let folder = self.reports.take().map_or_else(|| TempDir::with_prefix("tracefine-"), Ok)?;
        let mut file = tempfile::Builder::new()
            .prefix("report-")
            .suffix(".html")
            .tempfile_in(self.reports.insert(folder))?;
        file.write_all(page.as_bytes())?;
        Ok(file.keep()?.1)
    }

    fn hear(&mut self, news: News) {
        if let Some((askers, ended)) = self.checks.hear(news) {
            let summary = ended.as_deref().ok().map(lenses::summary);
            let answer = ended.map(Json::of).map_err(failure);
            askers.into_iter().for_each(|asker| self.respond(asker, answer.clone()));
            // Otherwise a pass would show nowhere.
            if let Some(summary) = summary.filter(|_| !self.editor.refreshes_lenses) {
                self.tell(summary.lines().next().unwrap_or_default().to_owned());
            }
            self.is_behind = true;
        }
        self.refresh_lenses();
    }

    /// Brings the editor's diagnostics up to date, and drops the checks of text that has changed.
    pub(super) fn publish(&mut self) {
        if std::mem::take(&mut self.is_behind) && self.stage == Stage::Serving {
            _ = self.guarded(|this| {
                this.publish_now();
                Ok(())
            });
        }
    }

    fn publish_now(&mut self) {
        let analyses = self.workspace.in_view();
        let before = self.checks.len();
        self.discard(|claim| !analyses.iter().any(|it| claim.is_in(it)));
        if self.checks.len() < before {
            self.refresh_lenses();
        }
        let edited = std::mem::take(&mut self.edited);
        let mut files: BTreeMap<PathBuf, Vec<Diagnostic>> =
            self.published.keys().chain(&edited).map(|path| (path.clone(), Vec::new())).collect();
        for analysis in &analyses {
            let found = [
                diagnostics::of(&self.workspace, analysis),
                lenses::failures(analysis, &self.checks),
            ];
            for (file, diagnostic) in found.into_iter().flatten() {
                let known = files.entry(analysis.path(file).to_owned()).or_default();
                known.extend((!known.contains(&diagnostic)).then_some(diagnostic));
            }
        }
        for (path, diagnostics) in files {
            let (known_as, known) = self.published.remove(&path).unzip();
            let Some(uri) = self.workspace.uri(&path).or(known_as.clone()) else { continue };
            // An editor may spell a file otherwise when it opens it, as it does through a link.
            let respelled = known_as.filter(|it| *it != uri);
            if edited.contains(&path)
                || respelled.is_some()
                || known.unwrap_or_default() != diagnostics
            {
                let version = self.workspace.document(&path).map(|it| it.version);
                let cleared =
                    respelled.map(|old| PublishDiagnosticsParams::new(old, Vec::new(), None));
                let fresh =
                    PublishDiagnosticsParams::new(uri.clone(), diagnostics.clone(), version);
                cleared
                    .into_iter()
                    .chain([fresh])
                    .for_each(|it| self.notify::<notification::PublishDiagnostics>(it));
            }
            if !diagnostics.is_empty() {
                self.published.insert(path, (uri, diagnostics));
            }
        }
    }

    fn refresh_lenses(&mut self) {
        if self.editor.refreshes_lenses && self.stage == Stage::Serving {
            self.ask::<request::CodeLensRefresh>(());
        }
    }

    fn tell(&mut self, message: String) {
        self.notify::<notification::ShowMessage>(ShowMessageParams {
            typ: MessageType::INFO,
            message,
        });
    }

    fn respond(&mut self, id: RequestId, answer: Answer) {
        self.outbox.push(match answer {
            Ok(result) => Outgoing::Result(id, result),
            Err(error) => Outgoing::Message(Response { id, response_result: Err(error) }.into()),
        });
    }

    fn notify<N: Notification>(&mut self, params: N::Params) {
        self.outbox.push(Outgoing::Message(
            lsp_server::Notification::new(N::METHOD.into(), params).into(),
        ));
    }

    /// Nothing depends on the editor's answer.
    fn ask<R: Request>(&mut self, params: R::Params) {
        self.requests_sent += 1;
        // If its answer is malformed, the refusal of that must not pass for an answer to the editor.
        let id = format!("tracefine-{}", self.requests_sent);
        let request = lsp_server::Request::new(id.into(), R::METHOD.into(), params);
        self.outbox.push(Outgoing::Message(request.into()));
    }
}
