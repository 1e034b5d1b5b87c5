import { expect, test } from "vitest";
import { isAlive, Project, until } from "../support/project.ts";

/** With the default `turns` it would compute for hours. It says "computing" just before it starts to. */
const SPIN = `param turns = 1000000
func spin(start int) = fold(func(a, i int) => fold(func(b, j int) => b + j, range(0, turns), a), range(0, turns), trace(start))
`;

test.each([
  ["SIGINT", { code: 130 }],
  ["SIGTERM", { signal: "SIGTERM" }],
] as const)("%s ends a computation that follows a task, and the task is kept", async (signal, ending) => {
  const project = Project.create({
    "main.rf": `${SPIN}val Main = if len(exec() (out file) {" : > {{out}} "}) == 0 { spin(7) } else { 0 }`,
  });
  const running = project.start(["run", "main.rf"]);
  await until(() => running.stderr.includes("trace: 7"));
  await until(async () => (await project.json(["runs"]))[0].tasks.ran === 1);
  // A signal that comes before the computation is taken up again is handled in order, with a code of its own.
  expect([ending, { code: 143 }]).toContainEqual(
    await running.signal(signal).then(({ code, signal }) => (code === null ? { signal } : { code })),
  );
  expect((await project.run(["--turns", "1"])).tasks).toMatchObject({ ran: 0, cached: 1 });
});

test("Ctrl-C keeps a task that ended during a computation, and ends one that did not", async () => {
  const project = Project.create({
    "main.rf": `${SPIN}val short = exec() (out file) {" echo $$ > @ROOT@/short; until [ -e @ROOT@/go ]; do sleep .02; done; : > {{out}} "}
val long = exec() (out file) {" echo $$ > @ROOT@/long; sleep 600; : > {{out}} "}
val gate = exec() (out file) {" until [ -s @ROOT@/short -a -s @ROOT@/long ]; do sleep .02; done; : > {{out}} "}
val Main = (short, long, if len(gate) == 0 { spin(7) } else { 0 })`,
  });
  const running = project.start(["run", "main.rf", "--cpu", "3"]);
  await until(() => running.stderr.includes("trace: 7"));
  await until(async () => (await project.json(["runs"]))[0].tasks.ran === 1);
  project.write({ go: "" });
  await until(() => !isAlive(project.read("short")));
  expect(await running.signal("SIGINT")).toMatchObject({ code: 130, stderr: expect.stringContaining("2 ran") });
  expect(isAlive(project.read("long"))).toBe(false);
  expect((await project.run(["-e", "short"])).tasks.cached).toBe(1);
});

test("Ctrl-C ends a computation in a later row of a batch", async () => {
  const project = Project.create({ "main.rf": `${SPIN}val Main = spin(turns)`, "s.csv": "turns\n1\n1000000\n" });
  const running = project.start(["batch", "main.rf", "s.csv"]);
  await until(() => running.stderr.includes("trace: 1000000"));
  expect((await running.signal("SIGINT")).code).toBe(130);
});

test("a long computation gives its value, prints each trace once, and is not mistaken for a failure by try", async () => {
  const project = Project.create({
    "main.rf": `${SPIN}val Main = if delay(true) { try(trace(spin(0))) } else { panic("no") }`,
  });
  const { value, stderr } = await project.run(["--turns", "2500"]);
  expect(value).toEqual({ tag: "Ok", value: (2500 * 2500 * 2499) / 2 });
  expect(stderr.match(/trace: \d+/g)).toEqual(["trace: 0", `trace: ${value.value}`]);
});
