/** `gc` and `verify`. */

import { type Amount, collect } from "../../exec/gc/collect.ts";
import { ROLES, type Role } from "../../exec/gc/retention.ts";
import { verify } from "../../exec/gc/verify.ts";
import { isStoreFull, storeFault } from "../../exec/store/faults.ts";
import { storeExists } from "../../exec/store/format.ts";
import { Store } from "../../exec/store/store.ts";
import { formatSize, plural, someOf } from "../../util/words.ts";
import type { Arguments } from "../cli/command.ts";
import { CommandError, EXIT } from "../cli/errors.ts";
import { resolveStore } from "../cli/settings.ts";
import { aligned, print, printJson, warn } from "../output/terminal.ts";
import type { GC, VERIFY } from "../syntax/keeping.ts";

/** A full disk is when `gc` is needed most, and has no room for the file through which processes share the index. */
function openStore(root: string, mode: "read" | "write"): Store {
  try {
    return new Store(root, mode);
  } catch (error) {
    if (mode === "read" || !isStoreFull(error)) throw error;
    return new Store(root, "exclusive");
  }
}

async function withStore<T>(
  given: string | undefined,
  mode: "read" | "write",
  use: (store: Store) => Promise<T>,
): Promise<T> {
  const root = await resolveStore(given);
  if (!storeExists(root)) throw new CommandError(`there is no store at ${root}`);
  const store = openStore(root, mode);
  try {
    return await use(store);
  } catch (error) {
    throw storeFault(root, error);
  } finally {
    await store.close();
  }
}

const ROLE_NAMES: Partial<Record<Role, string>> = {
  unused: "used by no recorded run",
  input: "copies of inputs",
  intermediate: "intermediates",
  shared: "outputs that several tasks share",
  log: "logs",
  unfinished: "outputs of unfinished runs",
  result: "results of older runs",
};

const showAmount = ({ objects, bytes }: Amount): string => `${formatSize(bytes)} in ${plural(objects, "object")}`;

export async function gcCommand(args: Arguments<typeof GC>): Promise<number> {
  const { dryRun, maxSize = Infinity } = args;
  const collected = await withStore(args.store, dryRun ? "read" : "write", (store) => collect(store, args));
  const { freed, freedByRole, kept, runsForgotten, skipped } = collected;
  if (skipped.length > 0) {
    const named = skipped.map(({ path, problem }) => `${path} (${problem})`);
    warn(`left alone: ${someOf(named, 3)}`);
  } else if (kept.bytes > maxSize) {
    warn(
      `${formatSize(kept.bytes)} must stay: it is each program's latest result, or in use. --keep-runs 0 lets the results go too`,
    );
  }
  const roles = ROLES.flatMap((role) =>
    freedByRole[role] ? [[ROLE_NAMES[role] ?? role, showAmount(freedByRole[role])]] : [],
  );
  const forgot = runsForgotten > 0 ? [`${dryRun ? "would forget" : "forgot"} ${plural(runsForgotten, "run")}`] : [];
  if (args.json) printJson({ dryRun, ...collected });
  else
    print(
      [
        `${dryRun ? "would free" : "freed"} ${showAmount(freed)}`,
        ...aligned(roles, "  "),
        ...forgot,
        `${dryRun ? "would keep" : "kept"} ${showAmount(kept)}`,
      ].join("\n"),
    );
  return EXIT.done;
}

export async function verifyCommand({ store, json }: Arguments<typeof VERIFY>): Promise<number> {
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
