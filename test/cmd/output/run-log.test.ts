import { expect, onTestFinished, test, vi } from "vitest";
import { Progress } from "../../../cmd/output/progress.ts";
import { RunLog } from "../../../cmd/output/run-log.ts";

test("a line each minute says what is running and queued, and a new day gets its date", () => {
  vi.stubEnv("TZ", "UTC");
  vi.useFakeTimers({ now: Date.UTC(2025, 2, 1, 23, 58, 30) });
  const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.useRealTimers().unstubAllEnvs();
  });
  const progress = new Progress(undefined, false, new RunLog());
  const tasks = ["a", "b", "c"].map((label, at) => ({ id: at + 1, request: { site: { name: "align", label } } }));
  progress.note({ kind: "run-started", runId: "abc" });
  for (const task of tasks) progress.note({ kind: "task-found", task });
  progress.note({ kind: "task-started", task: tasks[0], at: Date.now() });
  vi.advanceTimersByTime(200_000);
  progress.close();
  expect(write.mock.calls.flat().join("")).toBe(`run abc started at 2025-03-01 23:58:30+00:00
23:58:30 start  align[a]
23:59:30 status 1 running (align[a] for 1m00s), 2 queued; 0 done, 0 cached
2025-03-02 00:00:30+00:00 status 1 running (align[a] for 2m00s), 2 queued; 0 done, 0 cached
00:01:30 status 1 running (align[a] for 3m00s), 2 queued; 0 done, 0 cached
`);
});
