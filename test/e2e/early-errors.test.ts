import { expect, test } from "vitest";
import { Project, until } from "../support/project.ts";

const STEPS = `val long = exec(cpu := 0) (out file) {" touch @ROOT@/started; until [ -e @ROOT@/go ]; do sleep 0.05; done; echo > {{out}} "}
func fail(n int) = exec(cpu := 0) (out file) {"
  until [ -e @ROOT@/started ]; do sleep 0.05; done
  echo no reads in {{n}} >&2
  test -s {{out}}
"}
`;
const WAITING = /running \(long\b.* for .*Ctrl-C ends the run now/;
const count = (text: string, part: string) => text.split(part).length - 1;

async function startAndWait(main: string, args = ["run", "main.rf"]) {
  const project = Project.create({ "main.rf": main, "rows.csv": "id\n1\n2\n" });
  const running = project.start(args);
  await until(() => /Ctrl-C ends/.test(running.stderr));
  const finish = () => {
    project.write({ go: "" });
    return running.finished;
  };
  return { early: running.stderr, running, finish };
}

test("a failure is printed in full while another task runs, and the end of the log recalls it", async () => {
  const { early, finish } = await startAndWait(`${STEPS}val Main = (long, fail(1))`, ["run", "main.rf", "--json"]);
  expect(early).toMatch(/^main.rf:2:20: task fail\[1\] exited with code 1\n.*test -s.*no reads in 1/ms);
  expect(early).toMatch(WAITING);
  const { code, stdout, stderr } = await finish();
  expect([code, count(stderr, "no reads in 1")]).toEqual([1, 1]);
  expect(stderr.slice(early.length)).toMatch(/^main.rf:2:20: task fail\[1\] failed \(shown above\)/m);
  expect(JSON.parse(stdout).error).toContain("no reads in 1");
});

test("with -k each kind of error is printed, like ones once, and none that try catches", async () => {
  const { running, finish } = await startAndWait(
    `${STEPS}val Main = (
  [fail(n) | n <- range(0, 30)],
  try((long, file("caught"))),
  exec(tools := ["no-such-tool"]) (out file) {" cat {{long}} > {{out}} "},
  exec() (out file) {" cat {{long}} {{file("absent")}} > {{out}} "},
  delay("oops") as int,
)`,
    ["run", "main.rf", "-k"],
  );
  await until(() => ["no-such-tool", "absent", "oops", "no reads"].every((word) => running.stderr.includes(word)));
  const { stderr } = await finish();
  expect(stderr).not.toContain("caught");
  expect(count(stderr, "no reads")).toBe(1);
  expect(stderr).toMatch(/shown above\)\n {2}and 29 more like it/);
});

test("a row's error is printed while other rows run, and is recalled after Ctrl-C", async () => {
  const main = `param id int\n${STEPS}val Main = if id == 1 { long } else { panic("bad row") }`;
  const { early, running } = await startAndWait(main, ["batch", "main.rf", "rows.csv"]);
  expect(early).toMatch(/: panic: bad row.*fails 2/s);
  const { code, stderr } = await running.signal("SIGINT");
  expect(code).toBe(130);
  expect(stderr.slice(early.length)).toContain("panic: bad row (shown above)");
});

test("a failure that ends the run is printed once", async () => {
  const project = Project.create({ "main.rf": `${STEPS}val Main = fail(1)`, started: "" });
  const { stderr } = await project.millrace(["run", "main.rf"]);
  expect([count(stderr, "task fail[1]"), count(stderr, "Ctrl-C")]).toEqual([1, 0]);
});

test("a log starts with the run's id, and only errors and warnings lack the time", async () => {
  const project = Project.create({ "main.rf": 'val Main = exec(mem := 8) (out file) {" echo > {{out}} "}' });
  const { run, stderr } = await project.run([], { env: { TZ: "Asia/Kolkata" } });
  expect(stderr).toMatch(new RegExp(`^run ${run} started at [\\d-]{10} [\\d:]{8}\\+05:30\nmain.rf:1:\\d+: warning: `));
  expect(stderr).toMatch(/\d\d:\d\d:\d\d\S* start {2}Main\n.{8,25} done {3}Main in .*\n.{8,25} run \w+ done after/);
});
