import { linkSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { fileId } from "../../../exec/files/file-id.ts";
import { Project } from "../../support/project.ts";

test("files whose inode numbers round to one double are told apart", () => {
  const project = Project.create({ a: "", b: "" });
  linkSync(project.path("a"), project.path("alias"));
  const idOf = (name: string) => fileId(project.path(name), { dev: statSync(project.root).dev, ino: 2 ** 60 });
  expect(idOf("a")).not.toBe(idOf("b"));
  expect(idOf("a")).toBe(idOf("alias"));
});
