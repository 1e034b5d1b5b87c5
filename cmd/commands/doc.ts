import { existsSync, statSync } from "node:fs";
import wrapAnsi from "wrap-ansi";
import { LANGUAGE_ENTRIES, languageHelp } from "../../src/doc/keywords.ts";
import { type Entry, modulePage, type Page, referencePages } from "../../src/doc/pages.ts";
import { Program } from "../../src/program.ts";
import { suggestion } from "../../util/spelling.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError, EXIT, UsageError } from "../cli/errors.ts";
import { flag, JSON_OPTION, text } from "../cli/options.ts";
import { type Arguments, optional, type Syntax } from "../cli/syntax.ts";
import { print, printJson, warn } from "../output/terminal.ts";

const SYNTAX = {
  operands: {
    subject: optional("WHAT", "FILE.rf, $/MODULE or a NAME such as dirs.Pick or exec; with none, list what there is"),
  },
  options: {
    find: text("WORDS", "Search the builtins, system modules, keywords and exec settings"),
    markdown: flag("Print Markdown"),
    json: JSON_OPTION,
  },
  examples: [
    ["doc align.rf", "A module's params and exported declarations"],
    ["doc dirs.Pick", "One function, with an example"],
    ["doc --find glob", "Search"],
  ],
} satisfies Syntax;

const width = (): number => Math.max(30, Math.min(process.stdout.columns || Number(process.env.COLUMNS) || 80, 100));

/** Paragraphs are filled. A line that is indented, or an item of a list, keeps its own line. */
function wrapped(text: string, indent: string): string[] {
  const filled = text.replace(/(?<=^\S.*)\n(?=[^\s*-])/gm, " ");
  const lines = filled
    .split("\n")
    .flatMap((line) => (/^\s/.test(line) ? line : wrapAnsi(line, width() - indent.length, { hard: true }).split("\n")));
  return text === "" ? [] : lines.map((line) => (indent + line).trimEnd());
}

function entryLines({ signature, description, example, result }: Entry): string[] {
  const hanging = " ".repeat(8);
  const folded = wrapAnsi(signature, width() - hanging.length).replaceAll("\n", `\n${hanging}`);
  const head = signature.length <= width() ? [signature] : folded.split("\n");
  return [...head, ...wrapped(description, "    "), ...(example ? [`      > ${example}`, `      ${result}`] : [])];
}

function pageText({ summary, params, declarations }: Page): string[] {
  const part = (title: string, entries: readonly Entry[]): string[] =>
    entries.length === 0 ? [] : [title, "", ...entries.flatMap(entryLines), ""];
  return [
    ...wrapped(summary, ""),
    ...(summary ? [""] : []),
    ...part("Parameters", params),
    ...part("Declarations", declarations),
  ];
}

const entryMarkdown = ({ name, signature, description, example, result }: Entry): string[] => [
  ...[`### ${name}`, "", `    ${signature}`, ""],
  ...(description ? [example ? description.replaceAll("*", "\\*") : description, ""] : []),
  ...(example ? [`    > ${example}`, `    ${result}`, ""] : []),
];

function pageMarkdown({ title, summary, params, declarations }: Page): string[] {
  const heading = (text: string): string[] => (params.length > 0 ? [`## ${text}`, ""] : []);
  return [
    `${params.length > 0 ? "#" : "##"} ${title}`,
    "",
    ...(summary ? [summary, ""] : []),
    ...heading("Parameters"),
    ...params.flatMap(entryMarkdown),
    ...heading("Declarations"),
    ...declarations.flatMap(entryMarkdown),
  ];
}

const REFERENCE_OPENING = [
  "# Builtins and system modules",
  "",
  "This page is the output of `millrace doc --markdown`. A system module is imported with",
  '`val dirs = make("$/dirs")`, and the examples take each to be imported under its own name.',
  "In a signature, `T`, `U`, `K`, `V` and `_` stand for any type.",
  "",
];

const overview = (pages: readonly Page[]): string[] => [
  ...pages.flatMap(({ title, summary, declarations }) => [
    ...wrapped(`${title}: ${summary}`, ""),
    ...wrapped(declarations.map(({ name }) => name.replace(/^.*\./, "")).join(" "), "    "),
    "",
  ]),
  ...wrapped(
    "For more, name one: millrace doc '$/dirs', millrace doc dirs.Pick, millrace doc exec, millrace doc FILE.rf",
    "",
  ),
];

function search(entries: readonly Entry[], words: string): Entry[] {
  const terms = words.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (text: string): boolean => terms.every((term) => text.toLowerCase().includes(term));
  const found = entries.filter(({ name, signature, description }) => has(`${name} ${signature} ${description}`));
  if (found.length === 0) throw new CommandError(`nothing mentions ${words}; millrace doc lists what there is`);
  return found.sort((a, b) => Number(has(b.name)) - Number(has(a.name)));
}

/** The page or the entries that a name stands for. A bare `Join` finds the `Join` of every module that has one. */
export function lookUpDoc(subject: string): Page | Entry[] {
  const pages = referencePages();
  const entries = pages.flatMap(({ declarations }) => declarations);
  const bare = subject.replace(/^\$\//, "");
  const exact = entries.filter(({ name }) => name === bare);
  if (exact.length > 0) return exact;
  const page = pages.find(({ title }) => title === subject || title === `$/${subject}`);
  if (page) return page;
  const named = entries.filter(({ name }) => name.endsWith(`.${subject}`));
  if (named.length > 0) return named;
  const keywords = languageHelp(subject);
  // A file of that name is a program to document, but a folder such as `env` is not.
  if (keywords.length > 0 && !statSync(subject, { throwIfNoEntry: false })?.isFile()) return keywords;
  if (existsSync(subject) || /\.(rf|rfx|reflow)$/.test(subject))
    return modulePage(new Program(subject, process.cwd()).module);
  const names = [...pages.map(({ title }) => title), ...[...entries, ...LANGUAGE_ENTRIES].map(({ name }) => name)];
  throw new UsageError(
    `there is no file, module or builtin ${subject}${suggestion(subject, names) || "; millrace doc lists what there is"}`,
  );
}

export function docText(found: Page | Entry[]): string {
  const qualified = (entry: Entry): Entry => ({
    ...entry,
    signature: entry.type === undefined ? entry.signature : entry.signature.replace(/^val \S+/, `val ${entry.name}`),
  });
  return (Array.isArray(found) ? found.flatMap((entry) => [...entryLines(qualified(entry)), ""]) : pageText(found))
    .join("\n")
    .trimEnd();
}

async function docCommand({ subject, find, markdown, json }: Arguments<typeof SYNTAX>): Promise<number> {
  if (json && markdown) warn("--markdown has no effect with --json");
  const pages = referencePages();
  const chosen = subject === undefined ? undefined : lookUpDoc(subject);
  const searched = Array.isArray(chosen)
    ? chosen
    : (chosen ? [chosen] : pages).flatMap(({ params, declarations }) => [...params, ...declarations]);
  const found = find === undefined ? chosen : search(chosen ? searched : [...searched, ...LANGUAGE_ENTRIES], find);
  if (found === undefined) {
    if (json) printJson({ modules: pages });
    else if (markdown) printLines([...REFERENCE_OPENING, ...pages.flatMap(pageMarkdown)]);
    else print(sanitize(overview(pages).join("\n")));
  } else if (json) printJson(Array.isArray(found) ? { declarations: found } : found);
  else if (markdown) printLines(Array.isArray(found) ? found.flatMap(entryMarkdown) : pageMarkdown(found));
  else print(sanitize(docText(found) || `${subject} has no params, and exports nothing`));
  return EXIT.done;
}

const printLines = (lines: readonly string[]): void => print(lines.join("\n").trimEnd());

export const DOC: Command = defineCommand(SYNTAX, docCommand);
