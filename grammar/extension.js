// Starts `tracefine lsp` for CSPM files. The server does all the rest, its commands included.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function start(fileEvents) {
  const command = vscode.workspace.getConfiguration("tracefine").get("path") || "tracefine";
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "cspm" }));
  client = new LanguageClient(
    "tracefine",
    "tracefine",
    { command, args: ["lsp"] },
    { documentSelector, synchronize: { fileEvents } },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage("Cannot start tracefine. Install it, or give its path in the setting tracefine.path.");
  }
}

async function deactivate() {
  if (client?.isRunning()) {
    await client.stop();
  }
}

function activate(context) {
  const scripts = vscode.workspace.createFileSystemWatcher("**/*.{csp,cspm,fdr,fdr2}");
  let started = start(scripts);
  const restart = vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration("tracefine.path")) {
      started = started.then(deactivate).finally(() => start(scripts));
    }
  });
  context.subscriptions.push(scripts, restart);
  return started;
}

module.exports = { activate, deactivate };
