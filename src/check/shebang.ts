import { abridged } from "../../util/words.ts";
import type { ScriptText } from "../syntax/tree.ts";
import type { Context } from "./context.ts";

/** The second group is the interpreter with its arguments, without any `env` before it. */
const SHEBANG = /^(\s*)#![ \t]*(?:\S*\benv[ \t]+(?:-\S+[ \t]+|\w+=\S*[ \t]+)*)?(.*)/;
const OWN_SHELL = /^(\S*\/)?(ba|da)?sh(\s|$)/;

/** Other engines run a script with the interpreter that its `#!` line names. To bash that line is a comment. */
export function warnOfShebang(context: Context, { fragments: [opening = ""], start }: ScriptText): void {
  const [line, indent = "", written = ""] = SHEBANG.exec(opening) ?? [];
  if (line === undefined || OWN_SHELL.test(written)) return;
  // A `{{ }}` may hold the interpreter's name, or the rest of it.
  const isWhole = line.length < opening.length;
  if (isWhole && written.trim() === "") return;
  const interpreter = isWhole ? abridged(written.trim()) : "the interpreter";
  const textStart = start + '{"'.length;
  context.warn(
    { start: textStart + indent.length, end: textStart + line.length },
    `bash runs every script, and takes this line for a comment; to use ${interpreter}, ` +
      `put the code between the lines \`cat > code <<'EOF'\` and \`EOF\`, with no indent, and then run ` +
      (isWhole ? `\`${interpreter} code\`` : "it on the file code"),
  );
}
