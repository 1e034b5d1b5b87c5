import { existsSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { Program } from "../../src/program.ts";
import type { Arguments } from "../command.ts";
import { UsageError } from "../errors.ts";
import { resolveRun, withHistory } from "../looking/open.ts";
import { flagSettings, resolveSettings } from "../settings.ts";
import type { RESUME } from "../syntax/running.ts";
import { runBatch } from "./batch.ts";
import { evaluate } from "./evaluate.ts";
import { recordedInvocation } from "./recorded.ts";
import { runTests } from "./test.ts";

export async function resumeCommand(args: Arguments<typeof RESUME>): Promise<number> {
  const { store, recorded, summary, start } = await withHistory(args.store, (history) => {
    const run = resolveRun(history, args.ref);
    return { store: history.store.root, recorded: recordedInvocation(run), summary: run.summary, start: run.start };
  });
  if (recorded.command === "repl")
    throw new UsageError(`run ${summary.id} was an entry in the REPL, and cannot be resumed`);
  const [flags, out] = [flagSettings(args), args.out === undefined ? recorded.out : resolve(args.out)];

  // A project that has moved, store and all, is resumed where it is now.
  const besideStore = resolve(dirname(store), summary.program);
  const file = start.file && (existsSync(besideStore) ? besideStore : start.file);
  const cwd = start.file && file ? resolve(dirname(file), relative(dirname(start.file), start.cwd)) : start.cwd;
  if (!existsSync(cwd)) throw new UsageError(`run ${summary.id} was started in ${start.cwd}, which is gone`);
  process.chdir(cwd);

  const { slurm } = await resolveSettings({});
  const invocation = { ...recorded, out, settings: { ...recorded.settings, slurm, ...flags, store } };
  const program = new Program(file, cwd);
  if (recorded.command === "test") return runTests([[program, invocation]], args);
  return recorded.command === "batch" ? runBatch(program, invocation, args) : evaluate(program, invocation, args);
}
