import { chmodSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { describeNeeding } from "../../support/needs.ts";
import { Project, until } from "../../support/project.ts";
import { missingSlurm, outputOf } from "../../support/services.ts";

const RUN = ["run", "main.rf", "--executor", "slurm", "--json"];

describeNeeding("Slurm", missingSlurm, () => {
  /** Its task notes each start, and waits for the file `go`. */
  function gated(name: string, settings = "") {
    const project = Project.create({
      "main.rf": `val ${name} = exec(${settings}) (out file) {" echo $PWD >> @ROOT@/starts; until [ -e @ROOT@/go ] || [ ! -e @ROOT@ ]; do sleep .1; done; echo made > {{out}} "}\nval Main = ${name}`,
    });
    const starts = () => (project.exists("starts") ? project.read("starts").trim().split("\n") : []);
    const job = (format: string) =>
      outputOf("squeue", "-h", "-o", `%j ${format}`)
        .split("\n")
        .find((line) => line.includes(`-${name} `))
        ?.replace(/^\S+ /, "") ?? "";
    return { project, starts, job };
  }

  test("settings become the job's requests, and host tasks share their keys with local ones", async () => {
    const { project, starts, job } = gated("requests", "cpu := 2, mem := 300 * MiB, timeout := 90");
    project.write({
      "millrace.json": '{"slurm": {"partition": "main", "account": "lab", "args": ["--comment=from config"]}}',
    });
    const running = project.start(RUN);
    await until(() => starts().length === 1);
    expect(job("%C %m %l %P %k")).toBe("2 300M 2:00 main from config");
    project.write({ go: "" });
    expect((await running.finished).code).toBe(0);
    expect((await project.run()).tasks).toEqual({ ran: 0, cached: 1, failed: 0 });
  });

  test("a request that Slurm refuses is an error in its words", async () => {
    const { project } = gated("refused");
    project.write({ "millrace.json": '{"slurm": {"partition": "absent"}}' });
    expect(await project.millrace(RUN)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/could not run: Slurm: .*invalid partition/i),
    });
  });

  test("the queue is bounded, one poll serves all jobs, and an empty listing is no failure", async () => {
    const [sbatch, squeue] = ["sbatch", "squeue"].map((name) => outputOf("bash", "-c", `command -v ${name}`));
    const project = Project.create({
      "main.rf":
        'val Main = [exec(tag := "bounded") (out file) {" sleep 1; echo {{i}} > {{out}} "} | i <- range(0, 12)]',
      "millrace.json": '{"slurm": {"maxQueued": 4}}',
      "bin/sbatch": `#!/bin/sh\n${squeue} -h -t PD,R -o %j | grep -c bounded >> @ROOT@/queued\nexec ${sbatch} "$@"`,
      "bin/squeue": `#!/bin/sh\nmkdir @ROOT@/polling || echo >> @ROOT@/overlap\necho >> @ROOT@/polls\n[ $(($(wc -l < @ROOT@/polls) % 7)) -gt 1 ] || ${squeue} "$@"\nrmdir @ROOT@/polling`,
    });
    for (const name of ["sbatch", "squeue"]) chmodSync(project.path(`bin/${name}`), 0o755);
    expect(
      (await project.run(["--executor", "slurm"], { env: { PATH: `${project.path("bin")}:${process.env.PATH}` } }))
        .tasks.ran,
    ).toBe(12);
    const queued = project.read("queued").trim().split("\n").map(Number);
    expect([queued.length, Math.max(...queued) < 4, project.exists("overlap")]).toEqual([12, true, false]);
  });

  test("a job cancelled from outside fails, and is not tried again", async () => {
    const { project, starts, job } = gated("cancelled", "retries := 2");
    const running = project.start(RUN);
    await until(() => starts().length === 1);
    outputOf("scancel", job("%i"));
    expect(await running.finished).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/was cancelled: its Slurm job \d+ was ended from outside/),
    });
    expect(starts()).toHaveLength(1);
  });

  test("a node going down means a new attempt in a new folder", async () => {
    const { project, starts, job } = gated("downed");
    // The jobs of other tests must not go down with the node.
    project.write({ "millrace.json": '{"slurm": {"args": ["--exclusive"]}}' });
    const running = project.start(RUN);
    await until(() => starts().length === 1);
    const node = job("%N");
    onTestFinished(() => void outputOf("scontrol", "update", `NodeName=${node}`, "State=RESUME"));
    outputOf("scontrol", "update", `NodeName=${node}`, "State=DOWN", "Reason=test");
    await until(() => starts().length === 2);
    project.write({ go: "" });
    expect(await running.finished).toMatchObject({ code: 0, stderr: expect.stringContaining("NODE_FAIL") });
    expect(new Set(starts()).size).toBe(2);
  });

  test.each(["still runs", "has finished"])("resume adopts a job that %s", async (state) => {
    const { project, starts, job } = gated("adopted");
    const killed = project.start(RUN);
    await until(() => starts().length === 1);
    await killed.signal("SIGKILL");
    if (state === "has finished") {
      project.write({ go: "" });
      await until(() => job("%i") === "");
    }
    const resumed = project.start(["resume"]);
    await until(() => resumed.stderr.includes("start"));
    project.write({ go: "" });
    expect([(await resumed.finished).code, await project.cat(), starts().length]).toEqual([0, "made\n", 1]);
  });

  test("a job that Slurm ends for its memory is reported so, and a retry asks for twice as much", async () => {
    const project = Project.create({
      "main.rf":
        'val Main = exec(mem := 60 * MiB, retries := 1) (out file) {" dd if=/dev/zero bs=75M count=1 | { sleep 5; cat >/dev/null; }; echo $MILLRACE_MEM > {{out}} "}',
    });
    expect((await project.run(["--executor", "slurm"])).stderr).toContain("ran out of memory at 60 MiB");
    expect(await project.cat()).toBe(`${120 * 2 ** 20}\n`);
  });
});
