import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { describeNeeding, missingOrdinaryUser } from "../support/needs.ts";
import { Project } from "../support/project.ts";

describeNeeding("permissions", missingOrdinaryUser, () => {
  test.each([
    ["an input file", "d/sub/f", 0o000, ["-e", 'file("d/sub/f")']],
    ["a file in an input dir", "d/sub/f", 0o000, ["-e", 'dir("d")']],
    ["a folder in an input dir", "d/sub", 0o000, ["-e", 'dir("d")']],
    ["the folder for results", "d/sub", 0o555, ["-e", "1", "-o", "d/sub"]],
  ])("%s that is closed to the user is an error that names it", async (_, path, mode, args) => {
    const project = Project.create({ "d/sub/f": "text" });
    chmodSync(project.path(path), mode);
    expect(await project.millrace(["run", ...args])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(new RegExp(`${path}.*permission denied`)),
    });
  });

  test("outputs are stored though the task took away its own right to read or move them", async () => {
    const project = Project.create({
      "main.rf": `val Main = exec() (f file, d dir) {"
  echo f > {{f}}; mkdir {{d}}/sub; echo g > {{d}}/sub/g; chmod 0 {{f}} {{d}}/sub/g; chmod 500 {{d}}/sub {{d}}
"}`,
    });
    await project.run();
    expect([await project.cat("[0]"), await project.cat('[1]["sub/g"]')]).toEqual(["f\n", "g\n"]);
  });
});
