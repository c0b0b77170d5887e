// What users' programs rest on. A line that leaves one of these files is a break. `npx vitest run test/api -u` records additions.
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { options } from "../dist/bridge/library/arguments.js";
import { OPTION_NAMES, TASK_OPTIONS } from "../dist/bridge/library/option-names.js";
import { METHODS } from "../dist/bridge/server/methods.js";
import { cli, ROOT } from "./support/files.js";

const snapshot = (name, lines) =>
  expect(`${[...new Set(lines)].join("\n")}\n`).toMatchFileSnapshot(join(ROOT, "fixtures", "api", name));

const entry = join(ROOT, "dist/index.d.ts");
const program = ts.createProgram([entry], {
  strict: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  skipLibCheck: true,
  types: [],
});
const checker = program.getTypeChecker();
const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)));

/** Each export, and each of our named types that it leads to, member by member. */
function libraryLines() {
  const [symbols, lines] = [new Set(exported.map(resolved)), exported.map(({ name }) => `export ${name}`)];
  const plain = (text) =>
    text
      .replace(/\/\*[^]*?\*\//g, "")
      .replace(/\b(export|declare) |import\("[^"]*"\)\./g, "")
      .replace(/\s+/g, " ")
      .trim();
  const follow = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    const declaration = symbol && resolved(symbol).declarations?.[0];
    const isNamed =
      declaration && (ts.isSourceFile(declaration.parent ?? declaration) || ts.isVariableDeclaration(declaration));
    if (isNamed && !ts.isSourceFile(declaration) && !declaration.getSourceFile().fileName.includes("node_modules"))
      symbols.add(resolved(symbol));
    ts.forEachChild(node, follow);
  };
  for (const symbol of symbols) {
    for (const declaration of symbol.declarations) {
      follow(declaration);
      if (!declaration.members) lines.push(plain(declaration.getText()));
      for (const clause of declaration.heritageClauses ?? [])
        for (const type of clause.types) lines.push(`${symbol.name} extends ${plain(type.getText())}`);
      for (const member of declaration.members ?? [])
        if (!/^private/.test(member.getText())) lines.push(`${symbol.name}: ${plain(member.getText())}`);
    }
  }
  return lines.sort();
}

test("the library", () => snapshot("library.txt", libraryLines()));

/** By function, without those that all take. */
function declaredOptions() {
  const results = ["OpenRun", "PythonSession"].map((name) => resolved(exported.find((symbol) => symbol.name === name)));
  const functions = [
    ...exported
      .map(resolved)
      .filter(({ valueDeclaration }) =>
        valueDeclaration?.getSourceFile().fileName.includes("bridge/library/functions"),
      ),
    ...results.flatMap((symbol) => checker.getDeclaredTypeOfSymbol(symbol).getProperties()),
  ];
  const entries = functions.flatMap((symbol) => {
    const types = checker
      .getTypeOfSymbol(symbol)
      .getCallSignatures()
      .flatMap(({ parameters }) => parameters.filter(({ name }) => name === "options"))
      .map((parameter) => checker.getNonNullableType(checker.getTypeOfSymbol(parameter)))
      .flatMap((type) => (type.isUnion() ? type.types : [type]));
    const names = types.flatMap((type) => checker.getApparentType(type).getProperties()).map(({ name }) => name);
    return types.length === 0 ? [] : [[symbol.name, ownOptions(names)]];
  });
  return Object.fromEntries(entries);
}

const ownOptions = (names) => [...new Set(names)].filter((name) => name && !TASK_OPTIONS.includes(name)).sort();

test("each function lets through the options that its types declare", () => {
  const declared = declaredOptions();
  const listed = Object.entries(OPTION_NAMES).map(([owner, names]) => [owner, ownOptions(names.split(" "))]);
  expect(Object.fromEntries(listed)).toEqual(declared);
  for (const [owner, names] of Object.entries(declared))
    for (const name of names) expect(() => options(owner)({ [name]: Symbol() }, "")).not.toThrow(/no option/);
});

test("the server takes no option that the function would ignore", () => {
  const foreign = Object.entries(declaredOptions()).flatMap(([owner, names]) =>
    ownOptions(METHODS[owner]?.options ?? [])
      .filter((name) => !names.includes(name))
      .map((name) => `${owner} ${name}`),
  );
  // The library reads these vectors on demand, which a client cannot.
  expect(foreign).toEqual(["readHphiResults vectors"]);
});

test("the command, whose help has an example for each", async () => {
  const names = [
    ...cli(["--help"])
      .stdout.split("Commands:")[1]
      .matchAll(/^ {2}(?!help)([a-z-]+)/gm),
  ].map((match) => match[1]);
  const flags = names.flatMap((name) => {
    const { stdout } = cli([name, "--help"]);
    expect(stdout).toContain(`Example:\n  qmcbridge ${name}`);
    return [...stdout.matchAll(/^ {2}(?:-h, )?(--[a-z-]+(?: <)?)/gm)].map(
      (match) => `${name} ${match[1].replace("<", "VALUE")}`,
    );
  });
  await snapshot("command.txt", flags.sort());
});

test("the server", () =>
  snapshot(
    "server.txt",
    Object.entries(METHODS)
      .flatMap(([name, { options }]) => [name, ...options.map((option) => `${name} ${option}`)])
      .sort(),
  ));
