import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { FileWriter } from "../../../exec/engine/results/file-writer.ts";
import { Store } from "../../../exec/store/store.ts";
import { textFile } from "../../../src/stdlib/files.ts";
import { Project, sha256 } from "../../support/project.ts";

test.each([
  ["edits an earlier result", "earlier"],
  ["makes a file", undefined],
])("a user who %s while its replacement is being copied loses nothing", async (_, earlier) => {
  const project = Project.create({});
  const store = new Store(project.store, "write");
  const path = project.path("notes");
  const warnings: string[] = [];
  const write = (text: string, meanwhile = (): void => {}) =>
    new FileWriter({
      cwd: project.path("."),
      store,
      overwrite: false,
      wasRead: async () => false,
      copyOut: async (_file, to) => {
        writeFileSync(to, text);
        meanwhile();
      },
      warn: (message) => warnings.push(message),
    }).write({ files: [[path, textFile(text)]], folders: [], within: undefined, replaces: "others" });
  try {
    if (earlier) await write(earlier);
    await write("result", () => writeFileSync(path, "my own words"));
  } finally {
    await store.close();
  }
  expect(warnings).toEqual([expect.stringContaining("replacing 1 file of yours (notes was")]);
  expect(project.read("notes")).toBe("result");
  expect(readFileSync(project.objectPath(sha256("my own words")), "utf8")).toBe("my own words");
});
