import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import * as library from "../../src/index.ts";
import * as types from "../../types/index.ts";
import * as values from "../../values/index.ts";
import { Project, until } from "../support/project.ts";

const { check, load, MillraceError, run } = library;

test("the exports are those that are promised", () => {
  expect([library, values, types].map((entry) => Object.keys(entry).sort().join(" "))).toEqual([
    "MillraceError check load run",
    "Dir DirBuilder Env FileValue Float ValueError Variant compareValues digestOf entriesOf formatFloat lookUp mapFrom parseFloat printValue sumDirs toJson valuesEqual writeDigest",
    "BOOL DIR FILE FLOAT INT STRING UNIT funcOf isSubtype join listOf mapOf showType structOf sumOf tupleOf typesEqual",
  ]);
});

test("load, check and run", async () => {
  const { root: cwd } = Project.create({
    "main.rf": '// n counts.\nparam n int\nval Main = {n, size: len(exec() (out file) {" seq {{n}} > {{out}} "})}',
    "bad.rf": "val a = b\nval c = d",
  });
  expect((await check("bad.rf", { cwd })).map(({ line, message }) => `${line} ${message}`)).toEqual([
    "1 b is not declared",
    "2 d is not declared",
  ]);
  const program = await load("main.rf", { cwd });
  expect(program.params).toEqual([{ name: "n", type: { kind: "int" }, required: true, doc: "n counts." }]);
  const states: string[] = [];
  const { value, type, tasks } = await run(program, { params: { n: 3n }, onTask: ({ state }) => states.push(state) });
  expect([values.printValue(value, type), tasks.ran, states]).toEqual(["{n: 3, size: 6}", 1, ["started", "ran"]]);
  await expect(run(program, { params: { n: "x" } })).rejects.toMatchObject({ kind: "refused" });
  await expect(run("main.rf", { cwd, params: { n: 0 }, expression: "1 / n" })).rejects.toMatchObject({
    kind: "failed",
    message: expect.stringContaining("division by zero"),
  });
});

test("a signal interrupts a run", async () => {
  const project = Project.create({
    "main.rf": 'val Main = exec() (out file) {" touch @ROOT@/started; sleep 600 # {{out}} "}',
  });
  const aborter = new AbortController();
  const failure = run("main.rf", { cwd: project.root, signal: aborter.signal }).catch((error) => error);
  await until(() => project.exists("started"));
  aborter.abort();
  expect(await failure).toSatisfy((error) => error instanceof MillraceError && error.kind === "interrupted");
});

describe("a callback that fails", () => {
  const mine = new Error("the logger is down");
  const fail = () => {
    throw mine;
  };
  const failLater = () => sleep(50).then(fail);

  test.each([fail, failLater])("rejects the run with its own error, and finished work is kept: %#", async (failing) => {
    const { root: cwd } = Project.create({ "main.rf": 'val Main = exec() (out file) {" echo > {{out}} "}' });
    const onTask = ({ state }: library.TaskEvent) => (state === "ran" ? failing() : undefined);
    await expect(run("main.rf", { cwd, onTask })).rejects.toBe(mine);
    expect((await run("main.rf", { cwd })).tasks).toEqual({ ran: 0, cached: 1, failed: 0 });
  });

  test.each([fail, failLater])("ends the running tasks, and completes the record: %#", async (onTask) => {
    const project = Project.create({ "main.rf": 'val Main = exec() (out file) {" sleep 600 # {{out}} "}' });
    await expect(run("main.rf", { cwd: project.root, onTask })).rejects.toBe(mine);
    expect(await project.json(["runs"])).toMatchObject([{ state: "interrupted", ended: expect.any(String) }]);
  });

  test("may be onWarning", async () => {
    const { root: cwd } = Project.create({
      "main.rf": 'val Main = make("$/data").CSV(file("s.csv")) as [{a string}]',
      "s.csv": "a\n#x\ny\n",
    });
    await expect(run("main.rf", { cwd, onWarning: fail })).rejects.toBe(mine);
  });
});

test("run reports the warnings of a program that it loads, and refuses to ignore dryRun", async () => {
  const { root: cwd } = Project.create({ "main.rf": "val Main = { x := 1; 2 }" });
  const warnings: string[] = [];
  await run("main.rf", { cwd, onWarning: (message) => warnings.push(message) });
  expect(warnings).toEqual(["main.rf:1:14: x is never used"]);
  const options = { cwd, dryRun: true };
  await expect(run("main.rf", options)).rejects.toMatchObject({ kind: "refused" });
});
