import { expect, test } from "vitest";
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
