import { LANGUAGE_ENTRIES } from "../../src/doc/keywords.ts";
import { referencePages } from "../../src/doc/pages.ts";
import { Program } from "../../src/program.ts";
import { type Command, type CommandEntry, defineCommand } from "../cli/command.ts";
import { EXIT, UsageError } from "../cli/errors.ts";
import { isSwitch, namedOptions } from "../cli/flags.ts";
import { type Arguments, findListing, optional, type Syntax } from "../cli/syntax.ts";
import { print } from "../output/terminal.ts";

const SYNTAX = {
  operands: { shell: optional("SHELL", "bash, the default, or zsh") },
  options: {},
  examples: [["completion >> ~/.bashrc", "Set it up for bash"]],
} satisfies Syntax;

/** The scripts call `completion --for WORDS...` with the words so far. If it prints nothing, the shell offers files. */
const QUERY_FLAG = "--for";

const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_millrace() {
  mapfile -t COMPREPLY < <(millrace completion ${QUERY_FLAG} "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o bashdefault -o default -F _millrace millrace`,
  zsh: `_millrace() {
  local -a found=(\${(f)"$(millrace completion ${QUERY_FLAG} "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _millrace millrace`,
};

function paramFlags(file: string | undefined): string[] {
  try {
    return new Program(file, process.cwd()).module.params.map(({ name }) => `--${name}`);
  } catch {
    // A program that is half written still gets the options completed.
    return [];
  }
}

/** All that could stand in the place of `partial`, which is the word being typed. `before` holds the earlier words. */
async function candidates(
  before: readonly string[],
  partial: string,
  commands: readonly CommandEntry[],
): Promise<readonly string[]> {
  const [name] = before;
  if (name === undefined || name === "help") return commands.map((each) => each.name);
  const command = await findListing(commands, name)?.load();
  const options = namedOptions(command?.syntax.options ?? {});
  const previous = before.at(-1);
  const awaitingValue = options.find(
    (option) => !isSwitch(option) && (previous === `--${option.name}` || previous === `-${option.alias}`),
  );
  if (awaitingValue) return awaitingValue.choices ?? [];
  if (partial.startsWith("-")) {
    const params = command?.takesParamFlags ? paramFlags(before.find((word) => word.endsWith(".rf"))) : [];
    return [...params, ...options.map((option) => `--${option.name}`)];
  }
  if (name === "completion") return Object.keys(SCRIPTS);
  if (name !== "doc" || partial === "") return [];
  return [...referencePages().flatMap(({ declarations }) => declarations), ...LANGUAGE_ENTRIES].map(
    (entry) => entry.name,
  );
}

async function printCandidates(words: readonly string[], commands: readonly CommandEntry[]): Promise<number> {
  const partial = words.at(-1) ?? "";
  for (const candidate of await candidates(words.slice(0, -1), partial, commands))
    if (candidate.startsWith(partial)) print(candidate);
  return EXIT.done;
}

async function printScript({ shell = "bash" }: Arguments<typeof SYNTAX>): Promise<number> {
  const script = Object.hasOwn(SCRIPTS, shell) ? SCRIPTS[shell] : undefined;
  if (script === undefined) throw new UsageError(`there is completion for bash and zsh, not for ${shell}`);
  print(script);
  return EXIT.done;
}

/** It is given the list of commands, which imports this file. */
export const completionOf = (commands: readonly CommandEntry[]): Command => ({
  syntax: SYNTAX,
  run: (words, listing) =>
    words[0] === QUERY_FLAG
      ? printCandidates(words.slice(1), commands)
      : defineCommand(SYNTAX, printScript).run(words, listing),
});
