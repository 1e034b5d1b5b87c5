import wrapAnsi from "wrap-ansi";
import { paletteFor, print } from "../output/terminal.ts";
import { EXIT } from "./errors.ts";
import { flagUsage, HELP_OPTION } from "./options.ts";
import { type Listing, type Syntax, usageOf } from "./syntax.ts";

export interface HelpSection {
  readonly title: string;
  readonly rows: readonly (readonly [term: string, meaning: string])[];
}

/** A longer term gets a line of its own, so that it does not push every meaning to the right. */
const MAX_TERM_WIDTH = 28;
const width = (): number => Math.max(60, Math.min(process.stdout.columns ?? 100, 100));

/** Prints a command's help. The sections in `first` come before those of its arguments and options. */
export function showHelp(listing: Listing, syntax: Syntax, first: readonly HelpSection[] = []): number {
  const operands = Object.values(syntax.operands).map(({ name, help }) => [name, help] as const);
  const options = Object.entries({ ...syntax.options, help: HELP_OPTION }).map(([key, option]) => {
    const { alias, placeholder, help, choices } = option;
    const term = `${alias ? `-${alias},` : "   "} ${flagUsage(key, placeholder)}`;
    return [term, choices ? `${help}: ${choices.join(", ")}` : help] as const;
  });
  const aliases = listing.aliases && `Also named ${listing.aliases.join(", ")}.`;
  const about = [`${listing.summary}.`, syntax.details, aliases].filter(Boolean).join(" ");
  return showPage(usageOf(listing.name, syntax), about, syntax.examples, [
    ...first,
    { title: "Arguments", rows: operands },
    { title: "Options", rows: options },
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
  const termWidths = rows.map(([term]) => term.length).filter((length) => length <= MAX_TERM_WIDTH);
  const column = Math.max(4, ...termWidths) + 4;
  const indent = `\n${" ".repeat(column)}`;
  return rows.map(([term, meaning]) => {
    const lead = term.length > MAX_TERM_WIDTH ? `  ${term}${indent}` : `  ${term}`.padEnd(column);
    return (lead + wrapAnsi(meaning, width() - column).replaceAll("\n", indent)).trimEnd();
  });
}
