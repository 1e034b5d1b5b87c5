/** `gc` and `verify`. */
import { storeFault } from "../../exec/store/faults.ts";
import { storeExists } from "../../exec/store/format.ts";
import { Store } from "../../exec/store/store.ts";
import { type Amount, collect } from "../../exec/upkeep/collect.ts";
import { verify } from "../../exec/upkeep/verify.ts";
import { ROLES, type Role } from "../../exec/upkeep/worth.ts";
import { formatSize, plural } from "../../values/words.ts";
import type { Arguments } from "../command.ts";
import { CommandError, EXIT } from "../errors.ts";
import { resolveStore } from "../settings.ts";
import type { GC, VERIFY } from "../syntax/keeping.ts";
import { aligned, print, printJson, warn } from "../terminal.ts";

async function withStore<T>(
  given: string | undefined,
  mode: "read" | "write",
  use: (store: Store) => Promise<T>,
): Promise<T> {
  const root = await resolveStore(given);
  if (!storeExists(root)) throw new CommandError(`there is no store at ${root}`);
  const store = new Store(root, mode);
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
  log: "logs",
  unfinished: "outputs of unfinished runs",
  result: "results of older runs",
};

const showAmount = ({ objects, bytes }: Amount): string => `${formatSize(bytes)} in ${plural(objects, "object")}`;

export async function gcCommand(args: Arguments<typeof GC>): Promise<number> {
  const { dryRun, maxSize = Infinity } = args;
  const collected = await withStore(args.store, dryRun ? "read" : "write", (store) => collect(store, args));
  const { freed, freedByRole, kept, runsForgotten } = collected;
  if (kept.bytes > maxSize) {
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
  const { damaged } = verified;
  const verdict =
    damaged.length === 0 ? "none damaged" : `${damaged.length} damaged and set aside, to be made again when needed`;
  if (json) printJson(verified);
  else
    print(
      [
        ...damaged.map(({ hash, problem }) => `damaged ${hash}: ${problem}`),
        `checked ${showAmount(verified)}: ${verdict}`,
      ].join("\n"),
    );
  return damaged.length === 0 ? EXIT.done : EXIT.failed;
}
