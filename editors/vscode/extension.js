// Starts pvm lsp when a source is first opened.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = vscode.workspace.getConfiguration("pvm").get("path");
  client = new LanguageClient("pvm", "pvm", { command, args: ["lsp"] }, {
    documentSelector: [{ language: "psalgol", scheme: "file" }, { language: "psalgol", scheme: "untitled" }],
    synchronize: { fileEvents: vscode.workspace.createFileSystemWatcher("**/*.psa") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
