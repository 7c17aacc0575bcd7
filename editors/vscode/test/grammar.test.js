// Runs the grammar through the tokenizer that VS Code uses.

const assert = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const file = path.join(__dirname, "../syntaxes/mkt.tmLanguage.json");
const grammar = new textmate.Registry({
  onigLib: oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma),
  loadGrammar: async () => textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file),
}).loadGrammar("source.mkt");

async function tokenize(text) {
  const tokens = [];
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const result = (await grammar).tokenizeLine(line, state);
    tokens.push(...result.tokens.map((token) => [line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)]));
    state = result.ruleStack;
  }
  return { tokens, depth: state.depth };
}

const CASES = [
  ["## A cap.\nset a;", "## A cap.", "comment.line.documentation"],
  ["param cost[g in plant where g.x >= 1] : EUR/MWh = 2;", "EUR/MWh", "support.type.unit"],
  ["x = 1.4 GW;", "GW", "support.type.unit"],
  ["x = if a > 1 then 2 else 3;", "then", "keyword.control"],
  ["period 1..24;", "24", "constant.numeric"],
  ["constraint c[t in period]: sum(z in zone) x[z, t] <= 5;", "sum", "support.function"],
  ["template a(limit : MW = 5) extends ntc {}", "MW", "support.type.unit"],
  ["use tapsmodell_ø;", "tapsmodell_ø", "entity.name.type"],
  ['read "a#b.csv" into zone.demand;', '"a#b.csv"', "string.quoted"],
  ["x = l.from;", "from", "variable.other.property"],
  ["table a {\n  set | 12.5\n}\nvar x;", "12.5", "constant.numeric"],
  ["table a {\n  set | 12.5\n}\nvar x;", "var", "storage.type"],
];

for (const [text, word, scope] of CASES) {
  test(`${word} is ${scope}`, async () => {
    const { tokens } = await tokenize(text);
    assert.deepStrictEqual(tokens.find(([found]) => found === word), [word, `${scope}.mkt`]);
  });
}

test("labels, cells and the values of a map are plain", async () => {
  const { tokens } = await tokenize("zone NO1, Tromsø2;\nx = {A: b};\ntable a {\n  set | in\n}");
  const marked = tokens.filter(([, scope]) => !/^(source|meta)/.test(scope)).map(([word]) => word);
  assert.deepStrictEqual(marked, ["=", "table", "|"]);
});

test("nothing is left open at the end of a library file", async () => {
  const library = path.join(__dirname, "../../../stdlib");
  for (const name of fs.readdirSync(library).filter((name) => name.endsWith(".mkt"))) {
    assert.strictEqual((await tokenize(fs.readFileSync(path.join(library, name), "utf8"))).depth, 1, name);
  }
});
