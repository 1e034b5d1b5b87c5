import { describe, test } from "vitest";
import { casesOf, SUITES } from "../support/corpus.ts";
import { Project } from "../support/project.ts";

describe.concurrent.each(SUITES)("%s", (suite) => {
  test.for(casesOf(suite))("$name", async ({ files, args = [], value, digest, fails }, { expect }) => {
    const project = new Project(files);
    try {
      const { code, stdout, stderr } = await project.millrace(["run", "--executor", "host", "main.rf", ...args]);
      expect(stderr).not.toMatch(/internal error/);
      expect(code, stderr).toBe(fails === "check" ? 2 : fails === "run" ? 1 : 0);
      // A crash exits with 1 too, but names no place in the program.
      if (fails === "run") expect(stderr).toMatch(/^\S+\.rf:\d+:\d+: /m);
      if (value !== undefined) expect(stdout).toBe(`${value}\n`);
      if (digest !== undefined) expect((await project.json(["runs"]))[0].digest).toBe(digest);
    } finally {
      await project.remove();
    }
  });
});
