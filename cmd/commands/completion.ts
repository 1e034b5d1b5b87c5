import { referencePages } from "../../src/doc/pages.ts";
import { Program } from "../../src/program.ts";
import { parseArguments } from "../cli/arguments.ts";
import type { Command, CommandEntry } from "../cli/command.ts";
import { EXIT, UsageError } from "../cli/errors.ts";
import { showHelp } from "../cli/help.ts";
import { flagName } from "../cli/options.ts";
import type { Listing, Syntax } from "../cli/syntax.ts";
import { optional } from "../cli/syntax.ts";
import { print } from "../output/terminal.ts";

const SYNTAX = {
  operands: { shell: optional("SHELL", "bash, the default, or zsh") },
  options: {},
  examples: [["completion >> ~/.bashrc", "Set it up for bash"]],
} satisfies Syntax;

/** What the scripts call, with the words so far. With no answer, the shell offers files. */
const ASK = "--for";

const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_millrace() {
  mapfile -t COMPREPLY < <(millrace completion ${ASK} "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o bashdefault -o default -F _millrace millrace`,
  zsh: `_millrace() {
  local -a found=(\${(f)"$(millrace completion ${ASK} "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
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

async function candidates(words: readonly string[], commands: readonly CommandEntry[]): Promise<readonly string[]> {
  const [name, last = "", before] = [words[0], words.at(-1), words.at(-2)];
  if (words.length <= 1 || name === "help") return commands.map((each) => each.name);
  const command = await commands.find((each) => each.name === name || each.aliases?.includes(name ?? ""))?.load();
  const options = Object.entries(command?.syntax.options ?? {}).map(([key, option]) => ({
    ...option,
    flag: `--${flagName(key)}`,
  }));
  const awaiting = options.find(
    ({ flag, alias, value }) => value !== undefined && (before === flag || before === `-${alias}`),
  );
  if (awaiting) return awaiting.choices ?? [];
  if (last.startsWith("-")) {
    const takesParams = options.some(({ flag }) => flag === "--params") && name !== "test" && name !== "resume";
    return [
      ...(takesParams ? paramFlags(words.find((word) => word.endsWith(".rf"))) : []),
      ...options.map(({ flag }) => flag),
      "--help",
    ];
  }
  if (name === "completion") return Object.keys(SCRIPTS);
  return name === "doc" && last !== ""
    ? referencePages().flatMap(({ declarations }) => declarations.map((entry) => entry.name))
    : [];
}

async function completionCommand(
  words: readonly string[],
  listing: Listing,
  commands: readonly CommandEntry[],
): Promise<number> {
  if (words[0] === ASK) {
    const typed = words.slice(1);
    for (const candidate of await candidates(typed, commands))
      if (candidate.startsWith(typed.at(-1) ?? "")) print(candidate);
    return EXIT.done;
  }
  const syntax = { ...listing, ...SYNTAX };
  const args = parseArguments(syntax, words);
  if (args === "help") return showHelp(syntax);
  const script = Object.hasOwn(SCRIPTS, args.shell ?? "bash") ? SCRIPTS[args.shell ?? "bash"] : undefined;
  if (script === undefined) throw new UsageError(`there is completion for bash and zsh, not for ${args.shell}`);
  print(script);
  return EXIT.done;
}

export const completionOf = (commands: readonly CommandEntry[]): Command => ({
  syntax: SYNTAX,
  run: (words, listing) => completionCommand(words, listing, commands),
});
