import wrapAnsi from "wrap-ansi";
import { paletteFor, print } from "../output/terminal.ts";
import { usageOf } from "./arguments.ts";
import { EXIT } from "./errors.ts";
import { flagName } from "./options.ts";
import type { Listing, Syntax } from "./syntax.ts";

export interface HelpSection {
  readonly title: string;
  readonly rows: readonly (readonly [term: string, meaning: string])[];
}

const WIDEST_TERM = 28;
const width = (): number => Math.max(60, Math.min(process.stdout.columns ?? 100, 100));

/** Prints a command's help, with `first` before its options. */
export function showHelp(syntax: Syntax & Listing, first: readonly HelpSection[] = []): number {
  const operands = Object.values(syntax.operands).map(({ name, describe }) => [name, describe] as const);
  const options = Object.entries(syntax.options).map(([key, { alias, value, describe, choices }]) => {
    const term = `${alias ? `-${alias},` : "   "} --${flagName(key)}${value ? ` ${value}` : ""}`;
    return [term, choices ? `${describe}: ${choices.join(", ")}` : describe] as const;
  });
  const aliases = syntax.aliases && `Also named ${syntax.aliases.join(", ")}.`;
  const about = [`${syntax.summary}.`, syntax.details, aliases].filter(Boolean).join(" ");
  return showPage(usageOf(syntax), about, syntax.examples, [
    ...first,
    { title: "Arguments", rows: operands },
    { title: "Options", rows: [...options, ["-h, --help", "Show this help"]] },
  ]);
}

export function showOverview(groups: Readonly<Record<string, readonly Listing[]>>): number {
  const sections = Object.entries(groups).map(([title, commands]) => ({
    title,
    rows: commands.map(({ name, summary }) => [name, summary] as const),
  }));
  const options: HelpSection = {
    title: "Options",
    rows: [
      ["-h, --help", "Show this help, or a command's"],
      ["--version", "Show the version"],
    ],
  };
  const about = "Runs typed pipelines of shell scripts over files, and never runs the same step twice.";
  const examples: Syntax["examples"] = [
    ["run pipeline.rf --help", "List a pipeline's params"],
    ["run pipeline.rf --reads data/ -o results", "Run it, and write the result to a folder"],
  ];
  return showPage("COMMAND [options]", about, examples, [...sections, options]);
}

function showPage(usage: string, about: string, examples: Syntax["examples"], sections: HelpSection[]): number {
  const { bold, dim } = paletteFor(process.stdout);
  const tables = sections
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, rows }) => [bold(`${title}:`), ...table(rows)]);
  const shown = examples.flatMap(([line, purpose]) => [dim(`  # ${purpose}`), `  millrace ${line}`]);
  const blocks = [
    [`${bold("Usage:")} millrace ${usage}`],
    [wrapAnsi(about, width())],
    ...tables,
    [bold("Examples:"), ...shown],
  ];
  print(blocks.map((lines) => lines.join("\n")).join("\n\n"));
  return EXIT.done;
}

function table(rows: HelpSection["rows"]): string[] {
  const column =
    rows.reduce((widest, [{ length }]) => (length > WIDEST_TERM ? widest : Math.max(widest, length)), 4) + 4;
  const indent = `\n${" ".repeat(column)}`;
  return rows.map(([term, meaning]) => {
    const lead = term.length > WIDEST_TERM ? `  ${term}${indent}` : `  ${term}`.padEnd(column);
    return (lead + wrapAnsi(meaning, width() - column).replaceAll("\n", indent)).trimEnd();
  });
}
