import { verify } from "../../exec/gc/verify.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { withStore } from "../cli/open-store.ts";
import { JSON_OPTION, STORE_OPTION } from "../cli/options.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { showAmount } from "../output/amount.ts";
import { print, printJson } from "../output/terminal.ts";

const SYNTAX = {
  operands: {},
  options: { store: STORE_OPTION, json: JSON_OPTION },
  examples: [["verify", "Exit with 1 if anything was damaged or could not be read"]],
} satisfies Syntax;

async function verifyCommand({ store, json }: Arguments<typeof SYNTAX>): Promise<number> {
  const verified = await withStore(store, "write", verify);
  const { damaged, unreadable } = verified;
  const verdict =
    damaged.length === 0 ? "none damaged" : `${damaged.length} damaged and set aside, to be made again when needed`;
  const doubt = unreadable.length === 0 ? "" : `; ${unreadable.length} could not be read, and left in place`;
  if (json) printJson(verified);
  else
    print(
      [
        ...damaged.map(({ hash, problem }) => `damaged ${hash}: ${problem}`),
        ...unreadable.map(({ path, problem }) => `cannot read ${path}: ${problem}`),
        `checked ${showAmount(verified)}: ${verdict}${doubt}`,
      ].join("\n"),
    );
  return damaged.length + unreadable.length === 0 ? EXIT.done : EXIT.failed;
}

export const VERIFY: Command = defineCommand(SYNTAX, verifyCommand);
