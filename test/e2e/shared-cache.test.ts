import { readdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, sha256 } from "../support/project.ts";

const FILES = {
  "main.rf":
    'val a = exec() (out file) {" echo a > {{out}} "}\nval Main = exec() (out dir) {" cat {{a}} {{a}} > {{out}}/f "}',
};

async function published() {
  const team = Project.create();
  const remote = ["--remote", team.root];
  const first = Project.create(FILES);
  await first.run();
  // What was cached before the shared cache was named is published too.
  await first.run(remote);
  const { key } = await first.json(["inspect", "Main"]);
  const objectName = (text: string) => `v1/objects/${sha256(text).slice(0, 2)}/${sha256(text)}`;
  return { team, remote, entry: `v1/results/${key.slice(0, 2)}/${key}`, objectName };
}

test("a colleague runs nothing and fetches only the result, and a dry run knows it", async () => {
  const { remote } = await published();
  const colleague = Project.create(FILES);
  expect((await colleague.json(["run", "-n", "main.rf", ...remote])).tasks).toMatchObject({ cached: 2, toRun: 0 });
  expect((await colleague.run(remote)).tasks).toEqual({ ran: 0, cached: 2, failed: 0 });
  expect([await colleague.cat("f"), readdirSync(colleague.path(".millrace/objects")).length]).toEqual(["a\na\n", 1]);
});

test("--remote-read-only adds nothing", async () => {
  const team = Project.create();
  await Project.create(FILES).run(["--remote", team.root, "--remote-read-only"]);
  expect(team.exists("v1")).toBe(false);
});

test.each([
  ["wrong", "b\nb\n"],
  ["too long", "b".repeat(99)],
  ["missing", undefined],
])("an object that is %s is made again, and mended", async (_, content) => {
  const { team, remote, objectName } = await published();
  rmSync(team.path(objectName("a\na\n")));
  if (content) team.write({ [objectName("a\na\n")]: content });
  const colleague = Project.create(FILES);
  expect((await colleague.run(remote)).started).toEqual(["Main"]);
  expect([await colleague.cat("f"), team.read(objectName("a\na\n"))]).toEqual(["a\na\n", "a\na\n"]);
});

test.each<[string, (text: string) => string]>([
  ["a path that climbs out", (text) => text.replace('"f"', '"../../../../../escaped"')],
  ["an absolute path", (text) => text.replace('"f"', '"/escaped"')],
  ["a path for a hash", (text) => text.replace(sha256("a\na\n"), "../../format")],
  ["another task's key", (text) => text.replace(/"key":"./, '"key":"x')],
  ["another kind of output", (text) => text.replace(/\{"dir":\[\["f",(.*?)\]\]\}/, '{"file":[$1]}')],
  ["no JSON", (text) => text.slice(0, 20)],
])("an entry with %s is ignored", async (_, tamper) => {
  const { team, remote, entry } = await published();
  const text = team.read(entry);
  rmSync(team.path(entry));
  team.write({ [entry]: tamper(text) });
  expect(await Project.create(FILES).run([...remote, "-o", "out"])).toMatchObject({
    started: ["Main"],
    stderr: expect.stringContaining("is damaged, and is ignored"),
  });
});

test("no entry is published where its objects could not be", async () => {
  const team = Project.create({ "v1/objects": "a file where a folder belongs" });
  expect((await Project.create(FILES).run(["--remote", team.root])).stderr).toContain("cannot be written to");
  expect(team.exists("v1/results")).toBe(false);
});
