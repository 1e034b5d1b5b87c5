import { Progress } from "./progress.ts";
import { RunLog } from "./run-log.ts";
import { canRedraw } from "./terminal.ts";

/** Shows progress on stderr. The code that redraws is loaded only for a terminal. */
export async function openProgress({
  dryRun,
  hasTasks,
  mayLog = false,
}: {
  readonly dryRun: boolean;
  readonly hasTasks: boolean;
  /** Whether lines that go to no terminal get the run's id and the time. */
  readonly mayLog?: boolean;
}): Promise<Progress> {
  const screen = canRedraw(process.stderr)
    ? new (await import("./screen.ts")).TerminalScreen(process.stderr, hasTasks)
    : undefined;
  const isLog = mayLog && !process.stderr.isTTY;
  return new Progress(screen, dryRun, isLog ? new RunLog() : undefined);
}
