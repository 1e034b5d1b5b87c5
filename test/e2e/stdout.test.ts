import { expect, test } from "vitest";
import { Project, until } from "../support/project.ts";

const task = (script: string) => `exec() (out file) {" ${script} > {{out}} "}`;
const FILES = {
  "pass.rf": "val TestA = true\n",
  "fail.rf": `val TestB = len(${task("echo b")}) == 99\n`,
  "big.rf": `val Main = ${task("seq 200000 >&2; seq 200000")}\n`,
  "ugly.rf": "val  a=1",
  "row.rf": "param n int\nval Main = 1 / n\n",
  "s.csv": "n\n1\n0\n",
};

/** Starts a command whose reader has left already. */
function unread(project: Project, args: string[], input?: string) {
  const running = project.start(args, { input });
  running.child.stdout?.destroy();
  return running;
}

test.each([
  ["test pass.rf", 0],
  ["batch row.rf s.csv", 1],
  ["run row.rf --n 0 --json", 1],
  ["fmt --check ugly.rf", 1],
  ["check absent.rf --json", 2],
])("%s exits with %i when nobody reads it", async (line, code) => {
  expect((await unread(Project.create(FILES), line.split(" ")).finished).code).toBe(code);
});

test("test goes on to the end when nobody reads it", async () => {
  const project = Project.create(FILES);
  expect((await unread(project, ["test", "pass.rf", "fail.rf"]).finished).code).toBe(1);
  expect(await project.json(["runs"])).toMatchObject([{ state: "failed", tasks: { ran: 1 } }, { state: "done" }]);
});

test("a command that only prints ends quietly when its reader leaves, and fails on a full disk", async () => {
  const project = Project.create(FILES);
  await project.output(["run", "big.rf"]);
  for (const args of [["cat", "last"], ["logs"], ["runs"]]) {
    expect(await unread(project, args).finished).toMatchObject({ code: 0, stderr: "" });
    expect(await project.shell(`millrace ${args.join(" ")} > /dev/full`)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^millrace: cannot write the result: [^\n]*\n$/),
    });
  }
});

test("output that is cut short by a limit is a failure", async () => {
  expect(await Project.create().shell("ulimit -f 1; millrace doc --markdown > out")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("cannot write the result"),
  });
});

test("logs -f and an endless REPL end when their reader leaves", async () => {
  const project = Project.create({ "main.rf": `val Main = ${task("while :; do echo x; sleep 0.1; done; echo")}` });
  const running = project.start(["run", "main.rf"]);
  await until(async () => running.stderr.includes("start") && (await project.json(["runs"])).length > 0);
  expect(await unread(project, ["logs", "-f"]).finished).toMatchObject({ code: 0, stderr: "" });
  await running.signal("SIGINT");
  const repl = await project.shell('yes "$(printf %1000s 1)" | millrace repl | head -1; exit $((PIPESTATUS[1]))');
  expect(repl).toMatchObject({ code: 1, stdout: "1 : int\n" });
});
