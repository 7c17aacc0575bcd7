// Starts `mktdsl lsp` for .mkt files.

const fs = require("node:fs");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;
let queue = Promise.resolve();

function program() {
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const chosen = vscode.workspace.getConfiguration("mktdsl").get("path");
  if (chosen) {
    return /[\\/]/.test(chosen) ? path.resolve(folders[0] ?? "", chosen) : chosen;
  }
  const inEnvironment = process.platform === "win32" ? ".venv/Scripts/mktdsl.exe" : ".venv/bin/mktdsl";
  return folders.map((folder) => path.join(folder, inEnvironment)).find(fs.existsSync) ?? "mktdsl";
}

async function stop() {
  const running = client;
  client = undefined;
  if (running?.isRunning()) {
    await running.stop();
  }
}

async function start() {
  await stop().catch(() => {});
  if (!vscode.workspace.isTrusted) {
    return;
  }
  const command = program();
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "mkt" }));
  client = new LanguageClient("mktdsl", "mktdsl", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `"${command} lsp" did not start. Install mktdsl with its "editor" extra, and name it in the setting mktdsl.path.`,
    );
  }
}

function restart() {
  queue = queue.then(start);
  return queue;
}

exports.activate = (context) => {
  context.subscriptions.push(
    vscode.commands.registerCommand("mktdsl.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("mktdsl.path") && restart()),
  );
  return restart();
};

exports.deactivate = stop;
