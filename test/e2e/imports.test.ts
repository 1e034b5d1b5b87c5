import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";

function linkedProject(files: Record<string, string>) {
  const project = Project.create({
    "shared/tools/align.rf": 'val V = make("./../util.rf").V',
    "mine/main.rf": 'val Main = make("./tools/align.rf").V',
    ...files,
  });
  symlinkSync("../shared/tools", project.path("mine/tools"));
  return project;
}
const SHARED = { "shared/util.rf": 'val V = "shared"' };
const MINE = { "mine/util.rf": 'val V = "mine"' };

test.each([
  [SHARED, "shared", /^$/],
  [MINE, "mine", /^$/],
  [{ ...SHARED, ...MINE }, "shared", /^tools\/align.rf:1:14: warning: .*shared\/util.rf.* is used, and not util.rf/],
])("an import that leaves a linked folder: %#", async (files, value, stderr) => {
  expect(await linkedProject(files).run([], { cwd: "mine" })).toMatchObject({
    value,
    stderr: expect.stringMatching(stderr),
  });
});

test("a program's own path is followed through a link, as the shell follows it", async () => {
  const project = linkedProject({ "shared/main.rf": 'val  Main="shared"' });
  expect(await project.output(["run", "mine/tools/../main.rf"])).toBe('"shared"\n');
  await project.output(["fmt", "mine/tools/../main.rf"]);
  expect(project.read("shared/main.rf")).toBe('val Main = "shared"\n');
});

test("an import that is missing beside a linked program names the link's target", async () => {
  const project = Project.create({ ...SHARED, "shared/main.rf": 'val Main = make("./util.rf").V' });
  symlinkSync("shared/main.rf", project.path("main.rf"));
  expect((await project.millrace(["run", "main.rf"])).stderr).toContain("main.rf is a link to shared/main.rf");
});

test("an import that fits two files names both, and how to choose", async () => {
  const project = Project.create({
    "t.rf": 'val X = "cwd"',
    "sub/t.rf": 'val X = "beside"\nval Y = 1',
    "sub/m.rf": 'val Main = make("t.rf").X',
    "sub/n.rf": 'val Main = make("./t.rf").X',
  });
  const warning = /"t.rf" fits two files: t.rf, .* is used, and not sub\/t.rf.*Write ".\/t.rf"/;
  expect(await project.millrace(["run", "sub/m.rf"])).toMatchObject({
    stdout: '"cwd"\n',
    stderr: expect.stringMatching(warning),
  });
  expect(await project.millrace(["run", "sub/n.rf"])).toMatchObject({ stdout: '"beside"\n', stderr: "" });
  expect(await project.millrace(["run", "m.rf"], { cwd: "sub" })).toMatchObject({ stdout: '"beside"\n', stderr: "" });
  const mistaken = await project.millrace(["run", "sub/n.rf", "-e", 'make("t.rf").Y']);
  expect(mistaken).toMatchObject({ code: 2, stderr: expect.stringMatching(warning) });
});
