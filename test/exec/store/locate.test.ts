import { expect, test } from "vitest";
import { findStore } from "../../../exec/store/locate.ts";
import { Project } from "../../support/project.ts";

const NESTED = {
  ".millrace/format": "",
  "inner/.millrace/format": "",
  "inner/a/b/notes": "",
  "inner/file/.millrace": "a file, not a store",
  "inner-too/notes": "",
  "inner/.millrace/work/task/own/.millrace/format": "",
};

test.each([
  ["a folder's own store wins over one inside it", ".", ".millrace"],
  ["and over one further up", "inner", "inner/.millrace"],
  ["the nearest store upward is found", "inner/a/b", "inner/.millrace"],
  ["a neighbour's store is not", "inner-too", ".millrace"],
  ["a file with a store's name is passed over", "inner/file", "inner/.millrace"],
  ["a local task finds no store around it", "inner/.millrace/work/task", "inner/.millrace/work/task/.millrace"],
  ["nor does a batch job", "inner/.millrace/jobs/job", "inner/.millrace/jobs/job/.millrace"],
  ["a task finds a store that it made", "inner/.millrace/work/task/own/sub", "inner/.millrace/work/task/own/.millrace"],
])("%s", (_, cwd, store) => {
  const project = Project.create(NESTED);
  expect(findStore(project.path(cwd))).toBe(project.path(store));
});
