import { createReadStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { absenceOf, findIntact } from "../../exec/engine/existing-content.ts";
import { resolveReference } from "../../exec/history/references.ts";
import { showType } from "../../types/show.ts";
import { holds } from "../../types/traits.ts";
import { someOf } from "../../util/words.ts";
import { FileValue } from "../../values/file.ts";
import { partsOfValue } from "../../values/parts.ts";
import { printValue } from "../../values/print.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError, EXIT } from "../cli/errors.ts";
import { STORE_OPTION } from "../cli/options.ts";
import { ANY_REFERENCE, VALUE_PATH, valueAt, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { one } from "../cli/syntax.ts";
import { showAbsence } from "../output/missing-content.ts";
import { print } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: one("REF", ANY_REFERENCE), path: VALUE_PATH },
  options: { store: STORE_OPTION },
  examples: [["cat last .table", "One file of the last result"]],
} satisfies Syntax;

const catCommand = ({ ref, path = "", store: root }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(root, async (history) => {
    const { store } = history;
    const typed = valueAt(history, resolveReference(history, ref), path);
    const { value, type } = typed;
    if (!(value instanceof FileValue)) {
      const selectors = holds(type, "file", "dir") ? partsOfValue(typed).map(({ selector }) => path + selector) : [];
      if (selectors.length > 0)
        throw new CommandError(
          `this is ${showType(type)}, not one file. Use export, or give a PATH: ${someOf(selectors, 8)}`,
        );
      print(typeof value === "string" ? value.replace(/\n$/, "") : printValue(value, type));
      return EXIT.done;
    }
    // The bytes are checked before the first is printed, since output cannot be taken back.
    const from = await findIntact(store, value);
    if (from === undefined) throw new CommandError(showAbsence(value.hash, absenceOf(store, value)));
    await pipeline(createReadStream(from), process.stdout, { end: false });
    return EXIT.done;
  });

export const CAT: Command = defineCommand(SYNTAX, catCommand);
