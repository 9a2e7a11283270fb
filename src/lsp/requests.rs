//! The requests that only ask about the text, each answered at once.

use lsp_server::{ErrorCode, ResponseError};
use lsp_types::request::{self, Request};
use lsp_types::{
    CodeAction, CodeActionOrCommand, CodeActionParams, CodeActionResponse, CompletionOptions,
    CompletionTriggerKind, DocumentSymbolResponse, ExecuteCommandOptions, MarkupKind, OneOf,
    PrepareRenameResponse, RenameOptions, ServerCapabilities, TextDocumentSyncKind,
    TextDocumentSyncOptions, WorkspaceFoldersServerCapabilities, WorkspaceServerCapabilities,
    WorkspaceSymbolResponse,
};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::checks::Checks;
use super::wire::Json;
use super::workspace::Workspace;
use super::{completion, diagnostics, hover, lenses, names, outline, uri};
use crate::syntax::Span;

pub(super) type Answer<T = Json> = Result<T, ResponseError>;

pub(super) fn refusal(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

pub(super) fn failure(message: impl Into<String>) -> ResponseError {
    refusal(ErrorCode::RequestFailed, message)
}

pub(super) fn parse<T: DeserializeOwned>(params: Value) -> Answer<T> {
    serde_json::from_value(params)
        .map_err(|error| refusal(ErrorCode::InvalidParams, error.to_string()))
}

/// What the editor says that it can do.
#[derive(Clone, Copy, Default)]
pub(super) struct Abilities {
    markdown: bool,
    symbol_trees: bool,
    pub(super) refreshes_lenses: bool,
    pub(super) shows_documents: bool,
}

impl Abilities {
    /// Reads only what it needs, so that a capability of a newer protocol cannot stop the start.
    pub(super) fn new(capabilities: &Value) -> Self {
        let has = |path| capabilities.pointer(path) == Some(&Value::Bool(true));
        let formats =
            capabilities.pointer("/textDocument/hover/contentFormat").and_then(Value::as_array);
        Self {
            markdown: formats.is_some_and(|all| all.contains(&"markdown".into())),
            symbol_trees: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            shows_documents: has("/window/showDocument/support"),
        }
    }
}

pub(super) fn capabilities() -> ServerCapabilities {
    let strings = |all: &[&str]| Vec::from_iter(all.iter().map(|&it| it.to_owned()));
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let folders = WorkspaceFoldersServerCapabilities {
        supported: Some(true),
        change_notifications: Some(OneOf::Left(true)),
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(strings(&[".", "!", "?", ":"])),
            ..Default::default()
        }),
        code_action_provider: Some(true.into()),
        code_lens_provider: Some(lsp_types::CodeLensOptions { resolve_provider: Some(false) }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: strings(&[lenses::CHECK, lenses::CANCEL, lenses::REPORT]),
            ..Default::default()
        }),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(folders),
            file_operations: None,
        }),
        ..Default::default()
    }
}

fn attempt<R: Request>(params: Value, body: impl FnOnce(R::Params) -> Answer<R::Result>) -> Answer {
    body(parse(params)?).map(Json::of)
}

fn reply<R: Request>(params: Value, body: impl FnOnce(R::Params) -> R::Result) -> Answer {
    attempt::<R>(params, |params| Ok(body(params)))
}

pub(super) fn answer(
    workspace: &mut Workspace,
    checks: &Checks,
    editor: Abilities,
    method: &str,
    params: Value,
) -> Answer {
    use request::*;
    let closed = || failure("the file is not open");
    match method {
        HoverRequest::METHOD => reply::<HoverRequest>(params, |it| {
            let (analysis, place) = workspace.place(&it.text_document_position_params)?;
            hover::hover(
                &analysis,
                place,
                if editor.markdown { MarkupKind::Markdown } else { MarkupKind::PlainText },
            )
        }),
        GotoDefinition::METHOD => reply::<GotoDefinition>(params, |it| {
            let (analysis, place) = workspace.place(&it.text_document_position_params)?;
            names::definition(workspace, &analysis, place).map(Into::into)
        }),
        DocumentHighlightRequest::METHOD => reply::<DocumentHighlightRequest>(params, |it| {
            let (analysis, place) = workspace.place(&it.text_document_position_params)?;
            names::highlights(&analysis, place)
        }),
        References::METHOD => reply::<References>(params, |it| {
            let (analysis, place) = workspace.place(&it.text_document_position)?;
            names::references(workspace, &analysis, place, it.context.include_declaration)
        }),
        PrepareRenameRequest::METHOD => attempt::<PrepareRenameRequest>(params, |it| {
            let (analysis, place) = workspace.place(&it).ok_or_else(closed)?;
            let name = names::renamable(&analysis, place).map_err(failure)?;
            Ok(Some(PrepareRenameResponse::Range(analysis.range(name))))
        }),
        Rename::METHOD => attempt::<Rename>(params, |it| {
            // Not every editor tells of new files, and a rename must miss none.
            workspace.search_again();
            let (analysis, place) =
                workspace.place(&it.text_document_position).ok_or_else(closed)?;
            names::rename(workspace, &analysis, place, &it.new_name).map(Some).map_err(failure)
        }),
        Completion::METHOD => reply::<Completion>(params, |it| {
            let (analysis, place) = workspace.place(&it.text_document_position)?;
            let is_unasked = it
                .context
                .is_some_and(|it| it.trigger_kind == CompletionTriggerKind::TRIGGER_CHARACTER);
            completion::complete(&analysis, place, is_unasked).map(Into::into)
        }),
        DocumentSymbolRequest::METHOD => reply::<DocumentSymbolRequest>(params, |it| {
            let (analysis, file) = workspace.home(&uri::to_path(&it.text_document.uri))?;
            let tree = outline::tree(&analysis, file);
            Some(match editor.symbol_trees {
                true => DocumentSymbolResponse::Nested(tree),
                false => DocumentSymbolResponse::Flat(outline::flattened(
                    tree,
                    &it.text_document.uri,
                    None,
                )),
            })
        }),
        WorkspaceSymbolRequest::METHOD => reply::<WorkspaceSymbolRequest>(params, |it| {
            Some(WorkspaceSymbolResponse::Flat(outline::search(workspace, &it.query)))
        }),
        CodeLensRequest::METHOD => reply::<CodeLensRequest>(params, |it| {
            let (analysis, file) = workspace.home(&uri::to_path(&it.text_document.uri))?;
            let whole =
                Span { file, start: 0, end: analysis.sources().contents(file).len() as u32 };
            Some(lenses::lenses(&analysis, checks, &it.text_document.uri, whole))
        }),
        CodeActionRequest::METHOD => {
            reply::<CodeActionRequest>(params, |it| actions(workspace, checks, it))
        }
        _ => Err(refusal(ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
    }
}

/// Quick fixes, and for an editor that shows no lenses, their commands.
fn actions(
    workspace: &mut Workspace,
    checks: &Checks,
    params: CodeActionParams,
) -> Option<CodeActionResponse> {
    let (uri, only) = (params.text_document.uri, params.context.only);
    let (analysis, file) = workspace.home(&uri::to_path(&uri))?;
    let [start, end] = [params.range.start, params.range.end].map(|it| analysis.place(file, it));
    let selection = start.min(end).to(start.max(end));
    let fixes = diagnostics::quick_fixes(workspace, &analysis, selection);
    let commands = lenses::lenses(&analysis, checks, &uri, selection)
        .into_iter()
        .filter_map(|lens| lens.command);
    let commands = commands.map(|it| CodeAction {
        title: it.title.clone(),
        command: Some(it),
        ..Default::default()
    });
    let is_wanted = |action: &CodeAction| {
        only.as_ref()
            .is_none_or(|kinds| action.kind.as_ref().is_some_and(|kind| kinds.contains(kind)))
    };
    Some(
        fixes
            .into_iter()
            .chain(commands)
            .filter(is_wanted)
            .map(CodeActionOrCommand::CodeAction)
            .collect(),
    )
}
