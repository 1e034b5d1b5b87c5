import { Parser } from "yargs/helpers";
import { suggestion } from "../values/spelling.ts";
import type { Arguments, Syntax } from "./command.ts";
import { UsageError } from "./errors.ts";
import { flag, flagName, readOption } from "./options.ts";

/** Every value stays text for its option to read, and may start with a dash, as in `-e -1`. */
const CONFIGURATION = {
  "camel-case-expansion": false,
  "dot-notation": false,
  "nargs-eats-options": true,
  "parse-numbers": false,
  "parse-positional-numbers": false,
  "strip-aliased": true,
};

/** Reads the words after a command's name. `otherFlags` are more names to suggest for an unknown one. */
export function parseArguments<S extends Syntax>(
  syntax: S,
  words: readonly string[],
  otherFlags: readonly string[] = [],
): Arguments<S> | "help" {
  const options = Object.entries(syntax.options).map(([key, option]) => ({ key, name: flagName(key), option }));
  const valued = options.filter(({ option }) => option.value !== undefined).map(({ name }) => name);
  const switches = options.filter(({ option }) => option.value === undefined).map(({ name }) => name);
  const { argv, error } = Parser.detailed(words.map(spellOutSwitch(switches)), {
    alias: Object.fromEntries([["help", "h"], ...options.map(({ name, option }) => [name, option.alias ?? []])]),
    boolean: ["help", ...switches],
    string: valued,
    narg: Object.fromEntries(valued.map((name) => [name, 1])),
    configuration: CONFIGURATION,
  });
  const { _: positionals, help, ...given } = argv;
  if (help) return "help";

  const known = [...valued, ...switches];
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown !== undefined) throw unknownOption(syntax, unknown, [...otherFlags, ...known]);
  const starved = options.find(({ name, option }) => error?.message.endsWith(`: ${name}`) || endsIn(error, option));
  if (starved) throw new UsageError(`--${starved.name} needs a value (${starved.option.value})`);
  if (error) throw new UsageError(error.message);

  const values = options.map(({ key, name, option }) => {
    const uses: unknown[] = [given[name] ?? []].flat();
    if (option.value !== undefined && uses.includes(false)) throw unknownOption(syntax, `no-${name}`, known);
    return [key, readOption(option, uses.map(String), `--${name}`)];
  });
  return { ...Object.fromEntries(values), ...readOperands(syntax, positionals.map(String)) };
}

const endsIn = (error: Error | null, { alias }: { alias?: string }): boolean =>
  alias !== undefined && error?.message.endsWith(`: ${alias}`) === true;

/** yargs reads any `--switch=text` but `true` as false, so `--dry-run=yes` would quietly do the real thing. */
const spellOutSwitch =
  (switches: readonly string[]) =>
  (word: string): string => {
    const [, name = "", value = ""] = /^--([^=]+)=(.*)$/s.exec(word) ?? [];
    return switches.includes(name) ? `--${name}=${readOption(flag(""), [value], `--${name}`)}` : word;
  };

function unknownOption(syntax: Syntax, name: string, known: readonly string[]): UsageError {
  const written = name.length === 1 ? `-${name}` : `--${name}`;
  const near = suggestion(written, name.length === 1 ? [] : known.map((each) => `--${each}`));
  return new UsageError(`${syntax.name} has no option ${written}${near || `; see millrace ${syntax.name} --help`}`);
}

function readOperands(syntax: Syntax, words: readonly string[]): Record<string, unknown> {
  const operands = Object.entries(syntax.operands);
  const usage = `usage: millrace ${usageOf(syntax)}`;
  const extra = words[operands.length];
  if (extra !== undefined && operands.at(-1)?.[1].count !== "many") {
    throw new UsageError(`unexpected argument ${JSON.stringify(extra)}\n${usage}`);
  }
  return Object.fromEntries(
    operands.map(([key, { name, count }], index) => {
      if (count !== "optional" && index >= words.length) throw new UsageError(`${syntax.name} needs ${name}\n${usage}`);
      return [key, count === "many" ? words.slice(index) : words[index]];
    }),
  );
}

/** Such as `cat REF [PATH] [options]`. */
export function usageOf({ name, operands }: Syntax): string {
  const shown = Object.values(operands).map(
    ({ name, count }) => ({ one: name, optional: `[${name}]`, many: `${name}...` })[count],
  );
  return [name, ...shown, "[options]"].join(" ");
}
