import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { DEFAULT_EXEC_SETTINGS } from "../../exec/exec-settings.ts";
import { TaskSizer } from "../../exec/task-overrides.ts";
import { run } from "../../src/index.ts";
import { describeNeeding } from "../support/needs.ts";
import { Project, ROOT } from "../support/project.ts";
import { IMAGE, missingPodman, missingSlurm } from "../support/services.ts";

const MIB = 2 ** 20;

const HOLD = `
func hold(size int) = exec(mem := "1 GiB", cpu := 0.5) (out file) {"
  dd if=/dev/zero bs={{size}}M count=1 | sleep 2 || :; echo > {{out}}
"}
val Main = [hold(20), hold(120)]`;

test("measures are summed by name, and outlast the run in the store and in a shared cache", async () => {
  const project = Project.create({ "main.rf": HOLD });
  await project.run(["--remote", "shared"]);
  const usage = await project.json(["usage"]);
  expect(usage).toMatchObject([{ name: "hold", tasks: 2, reservedCpu: 0.5, reservedMemoryBytes: 1024 * MIB }]);
  expect(usage[0].wallSeconds).toBeGreaterThan(3.9);
  expect(usage[0].peakMemoryBytes / MIB).toBeCloseTo(122, -1);
  expect(await project.output(["inspect", "hold[120]"])).toMatch(/^used +wall time .*, peak memory 12\d MiB, staging/m);

  await project.run(["--remote", "shared", "--store", "other"]);
  expect(await project.json(["usage", "--store", "other"])).toEqual(usage);

  await project.run();
  await project.output(["gc", "--keep-runs", "1"]);
  await project.run();
  expect(await project.json(["usage"])).toEqual(usage);
  await project.output(["report"]);
  expect(project.read("report.html")).toMatch(/<svg id="memory".*12\d MiB of 1.0 GiB/);
});

test("the suggested block can be pasted, changes no key, and wins over the program", async () => {
  const project = Project.create({ "main.rf": HOLD });
  await project.run();
  const text = await project.output(["usage"]);
  project.write({ "millrace.json": text.slice(text.indexOf("{")) });
  expect((await project.run()).started).toEqual([]);
  await project.run(["--force", "hold"]);
  expect(await project.json(["usage"])).toMatchObject([{ reservedCpu: 1, reservedMemoryBytes: 256 * MIB }]);
});

test("results of release 0.1 have unknown measures", async () => {
  const project = Project.create();
  cpSync(`${ROOT}test/e2e/fixtures/format-1`, project.root, { recursive: true });
  const args = ["--store", "store"];
  const unknown = { wallSeconds: null, cpuSeconds: null, peakMemoryBytes: null };
  expect(await project.json(["usage", ...args])).toMatchObject([unknown, unknown]);
  expect(await project.output(["usage", ...args])).toMatch(/^upper +1 +(unknown +){5}unknown$/m);
  expect((await project.json(["inspect", "upper", ...args])).usage).toMatchObject(unknown);
  await project.output(["report", ...args]);
  expect(project.read("report.html")).toContain("No task was measured");
});

for (const [title, missing, image, args] of [
  ["podman", missingPodman, IMAGE, ["--limit-memory"]],
  ["Slurm", missingSlurm, "", ["--executor", "slurm"]],
] as const) {
  describeNeeding(title, missing, () => {
    test("a task that is killed for its memory shows its peak, and more is suggested", async () => {
      const project = Project.create({
        "main.rf": `val Main = exec(image := "${image}", mem := "100 MiB") (out file) {"
          dd if=/dev/zero bs=300M count=1 | sleep 5 > {{out}} "}`,
      });
      expect((await project.millrace(["run", "main.rf", ...args])).stderr).toContain("ran out of memory");
      const [{ peakMemoryBytes, suggested }] = await project.json(["usage"]);
      expect(peakMemoryBytes).toBeGreaterThanOrEqual(100 * MIB);
      expect(suggested.mem).toMatch(/^(256|384|512|640) MiB$/);
    });
  });
}

test.each([
  ["other", "", false, 1],
  ["other", "", true, 2],
  ["other", "align", true, 2],
  ["aligned", "", true, 3],
  ["alignX", "", true, 4],
  ["align.index", "", true, 5],
  ["align.bam", "lung", true, 6],
  ["align.bam", "liver", true, 7],
])("the entry that wins for %s[%s], if the exec sets cpu: %s", (name, label, isGiven, cpu) => {
  const sizer = new TaskSizer({
    "align[liver]": { cpu: 7 },
    "align.bam": { cpu: 6 },
    align: { cpu: 5 },
    "*align*": { cpu: 3 },
    "align?": { cpu: 4 },
    "*": { cpu: 1, timeout: "2m" },
  });
  const given = new Map(isGiven ? [["cpu", 2] as const] : []);
  expect(sizer.apply({ name, label }, { ...DEFAULT_EXEC_SETTINGS, cpu: 2 }, given)).toMatchObject({
    cpu,
    timeout: 120,
  });
});

const SLOW = 'val slow = exec() (out file) {" sleep 30 > {{out}} "}\nval Main = slow';

test("an entry that matches no exec is a warning, also in the library", async () => {
  const tasks = { "s*": { timeout: "1s" }, slwo: { cpu: 2 } };
  const warning = 'the entry "slwo" of tasks matches no exec; did you mean slow?';
  const project = Project.create({ "main.rf": SLOW, "millrace.json": JSON.stringify({ tasks }) });
  const { stderr } = await project.millrace(["run", "main.rf"]);
  expect(stderr).toContain(warning);
  expect(stderr).toContain("timed out after 1 s");
  const warnings: string[] = [];
  const running = run("main.rf", { cwd: project.root, tasks, onWarning: (message) => warnings.push(message) });
  await expect(running).rejects.toThrow("timed out after 1 s");
  expect(warnings).toEqual([warning]);
});

test.each([
  [{ a: { mem: 8 } }, "tasks.a.mem takes a "],
  [{ a: { timeout: "soon" } }, "tasks.a.timeout takes a duration"],
  [{ a: { stage: "hard" } }, "tasks.a.stage takes one of"],
  [{ a: 4 }, /tasks.a (must be|takes) an object/],
])("the tasks block %j is refused", async (tasks, message) => {
  const project = Project.create({ "main.rf": SLOW, "millrace.json": JSON.stringify({ tasks }) });
  expect(await project.millrace(["run", "main.rf"])).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  const options: object = { cwd: project.root, tasks };
  await expect(run("main.rf", options)).rejects.toThrow(message);
});
