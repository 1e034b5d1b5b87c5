import { describe, expect, test } from "vitest";
import { Project } from "../support/project.ts";

describe("after the store has moved", () => {
  const program = (name: string) => `val Main = "${name} in " + make("$/path").Base(here)`;
  const edit = (folder: string) => `sed -i 's/"first/"edited/' ${folder}/main.rf`;

  test.each([
    ["alone, beside another program", "mv a/.millrace b", "b", "first in a", /resuming \S+a\/main.rf, and not/],
    ["alone, as a copy", "cp -r a/.millrace b", "b", "first in a", /resuming \S+a\/main.rf, and not/],
    ["alone, beside the same text", "mv a/.millrace twin", "twin", "first in a", /resuming \S+a\/main.rf, and not/],
    ["alone, from an edited program", `mv a/.millrace b; ${edit("a")}`, "b", "edited in a", /resuming \S+a\/main.rf/],
    ["alone, to no program", "mkdir c; mv a/.millrace c", "c", "first in a", /resuming \S+a\/main.rf/],
    ["with its project", "mv a c", "c", "first in c", /^$/],
    ["with a copy of its project", "cp -a a c", "c", "first in c", /^$/],
    ["with a copy that is edited", `cp -a a c; ${edit("c")}`, "c", "edited in c", /resuming \S+c\/main.rf/],
    ["with its project, whose name is reused", "mv a c; cp -r b a", "c", "first in c", /resuming \S+c\/main.rf/],
    ["alone, and the program is gone", "mv a/.millrace b; rm -r a", "b", undefined, /b\/main.rf is another program/],
    [
      "and both programs changed",
      `mv a/.millrace twin; ${edit("a")}; ${edit("twin")}`,
      "twin",
      undefined,
      /millrace run/,
    ],
  ])("%s", async (_, script, cwd, value, stderr) => {
    const project = Project.create({
      "a/main.rf": program("first"),
      "b/main.rf": program("second"),
      "twin/main.rf": program("first"),
    });
    await project.run(["--store", ".millrace"], { cwd: "a" });
    await project.shell(script);
    expect(await project.millrace(["resume"], { cwd })).toMatchObject({
      code: value ? 0 : 2,
      stdout: value ? `"${value}"\n` : "",
      stderr: expect.stringMatching(stderr),
    });
  });

  test("a program outside the project is resumed in the moved working directory", async () => {
    const project = Project.create({ "p.rf": 'val Main = len(file("data"))', "a/data": "abc" });
    await project.output(["run", "../p.rf", "--store", ".millrace"], { cwd: "a" });
    await project.shell("mv a c");
    expect(await project.output(["resume"], { cwd: "c" })).toBe("3\n");
  });
});

describe("params", () => {
  const FILES = {
    "main.rf": "param (\n a = 0\n b = 0\n c = 0\n)\nval Main = (a, b, c)",
    "lab.yaml": "a: 1\nb: 1\nc: 1",
    "run.yaml": "b: 2",
    "sub/new.yaml": "b: 4",
  };

  test("keep their values, and resume says how to take those of an edited file", async () => {
    const project = Project.create(FILES);
    await project.run(["--params", "lab.yaml", "--params", "run.yaml", "--c", "3"]);
    project.write({ "lab.yaml": "# The same values.\nc: 1\nb: 1\na: 1" });
    expect(await project.millrace(["resume"])).toMatchObject({ stdout: "(1, 2, 3)\n", stderr: "" });

    project.write({ "lab.yaml": "a: 9\nb: 9\nc: 9" });
    const kept = await project.millrace(["resume"]);
    expect(kept.stdout).toBe("(1, 2, 3)\n");
    expect(kept.stderr).toMatch(/lab.yaml has changed \(a, b\).* resume \w+ --params lab.yaml\n.*the flag --c/);
    expect(await project.output(["resume", "--params", "../lab.yaml"], { cwd: "sub" })).toBe("(9, 2, 3)\n");
    expect(await project.output(["resume", "--params", "new.yaml"], { cwd: "sub" })).toBe("(9, 4, 3)\n");

    await project.shell("rm run.yaml");
    expect(await project.millrace(["resume"])).toMatchObject({
      stdout: "(9, 4, 3)\n",
      stderr: expect.stringContaining("run.yaml: no such file"),
    });
  });

  test("from a pipe are not read again", async () => {
    const project = Project.create(FILES);
    await project.shell("millrace run main.rf --params <(echo 'a: 5')");
    expect(await project.millrace(["resume"])).toMatchObject({ stdout: "(5, 0, 0)\n", stderr: "" });
  });
});

test("resume says what it does not use", async () => {
  const project = Project.create({
    "main.rf": "val TestA = true",
    "millrace.json": '{"jobs": 1, "cpu": 1, "retries": 1}',
  });
  await project.output(["test", "main.rf", "--retries", "0"]);
  project.write({ "millrace.json": '{"jobs": 2, "cpu": 1, "retries": 1}' });
  const { stderr } = await project.millrace(["resume"], { env: { MILLRACE_KEEP_GOING: "1" } });
  expect(stderr).toMatch(/^warning: jobs in millrace.json .* --jobs\nwarning: MILLRACE_KEEP_GOING .*\n$/);
  expect(await project.millrace(["resume", "-o", "out"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("no result for -o"),
  });
});
