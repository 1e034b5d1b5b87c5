/** How the batch executor meets answers that a healthy Slurm does not give. */
import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_EXEC_SETTINGS } from "../../../exec/exec-settings.ts";
import { BatchExecutor } from "../../../exec/executors/batch/executor.ts";
import { type BatchScheduler, FORGOTTEN, type ListedJob } from "../../../exec/executors/batch/scheduler.ts";
import type { Job } from "../../../exec/executors/executor.ts";
import { machinePlace } from "../../../exec/executors/place.ts";
import type { TaskKey } from "../../../exec/task.ts";
import { Project } from "../../support/project.ts";

const JOB: Job = {
  key: "key" as TaskKey,
  title: "task",
  script: { fragments: ["exit 3"], holes: [] },
  place: machinePlace("host"),
  settings: DEFAULT_EXEC_SETTINGS,
  isReusable: true,
  stage: async () => [],
  started: () => {},
};

/** Runs each job script to its end as it is submitted. */
function immediateScheduler(): BatchScheduler {
  const jobs: ListedJob[] = [];
  return {
    programs: { submit: "submit", list: "list", cancel: "cancel" },
    queueNoun: "queue",
    maxQueued: undefined,
    submit: async ({ script, name }) => {
      execFileSync("bash", ["-c", 'bash "$0" || true', script], { stdio: "ignore" });
      jobs.push({ id: "1", name, state: "ENDED" });
      return { id: "1" };
    },
    parseReceipt: () => undefined,
    list: async () => jobs,
    lookUp: async () => FORGOTTEN,
    cancel: async () => undefined,
    classify: () => "failed",
  };
}

async function runOn(scheduler: BatchScheduler) {
  const { root } = Project.create({});
  const warnings: string[] = [];
  const executor = new BatchExecutor(
    scheduler,
    "Test",
    { executor: "auto", ignoreImages: false, limitMemory: false, passEnv: [], slurm: {} },
    { root, scratch: () => root, jobs: `${root}/jobs`, warn: (message) => warnings.push(message) },
  );
  onTestFinished(() => executor.close());
  const { failure } = await executor.run(JOB, new AbortController().signal);
  return { failure, warnings };
}

test("a submission that is rejected for now is made again", async () => {
  const scheduler = immediateScheduler();
  const rejections = [{ complaint: "busy", isTemporary: true }];
  const { failure } = await runOn({
    ...scheduler,
    submit: async (submission) => rejections.pop() ?? scheduler.submit(submission),
  });
  expect(failure).toEqual({ kind: "exit", status: 3 });
});

test("listings that keep failing give one warning, and the job is still waited for", async () => {
  const scheduler = immediateScheduler();
  let polls = 0;
  expect(
    await runOn({ ...scheduler, list: async () => (++polls <= 4 ? { complaint: "down" } : scheduler.list()) }),
  ).toEqual({
    failure: { kind: "exit", status: 3 },
    warnings: ["list does not answer (down); still waiting for the jobs"],
  });
});

test("a job that is forgotten without having started is lost, with a hint about the shared file system", async () => {
  const { failure } = await runOn({ ...immediateScheduler(), submit: async () => ({ id: "1" }) });
  expect(failure).toEqual({
    kind: "lost",
    problem: "its Test job 1 is gone and left no status; the store must be on a file system that the nodes share",
  });
});
