import { Progress } from "./progress.ts";
import { RunLog } from "./run-log.ts";
import { canRedraw } from "./terminal.ts";

/** Shows progress on stderr. The code that redraws is loaded only for a terminal. */
export async function openProgress({
  dryRun,
  hasTasks,
}: {
  readonly dryRun: boolean;
  readonly hasTasks: boolean;
}): Promise<Progress> {
  const screen = canRedraw(process.stderr)
    ? new (await import("./screen.ts")).TerminalScreen(process.stderr, hasTasks)
    : undefined;
  const isLog = hasTasks && !dryRun && !process.stderr.isTTY;
  return new Progress(screen, dryRun, isLog ? new RunLog() : undefined);
}
