import { expect, test } from "vitest";
import { Project } from "../../support/project.ts";

const REFUSAL = "one of the store's own files, which a run cannot read";

test.each([
  ['file(".millrace/index.db")', ""],
  ['file(".millrace/index.db-wal")', ""],
  ['file(".millrace/index.db-shm")', ""],
  ['dir(".millrace/owners")', ""],
  ['dir(".millrace")', ""],
  ['file("alias")', "ln .millrace/index.db alias"],
  ['dir("data")', "mkdir data && ln -s ../.millrace/index.db data/alias"],
])("%s is refused, since reading it would release the run's locks", async (expression, setup) => {
  const project = Project.create({});
  await project.output(["run", "-e", "1"]);
  if (setup) await project.shell(setup);
  expect(await project.millrace(["run", "-e", expression])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(REFUSAL),
  });
});

test("the index of another store is a file like any other", async () => {
  const project = Project.create({});
  await project.output(["run", "-e", "1", "--store", "other"]);
  expect(await project.output(["run", "-e", 'file("other/index.db")'])).toContain("sha256=");
});
