import { describe, expect, test } from "vitest";
import { casesOf, SUITES } from "../support/corpus.ts";
import { Project } from "../support/project.ts";

describe.concurrent.each(SUITES)("%s", (suite) => {
  test.each(casesOf(suite))("$name", async ({ files, args = [], value, digest, fails }) => {
    const project = new Project(files);
    try {
      const { code, stdout, stderr } = await project.millrace(["run", "--executor", "host", "main.rf", ...args]);
      expect(stderr).not.toMatch(/internal error/);
      expect(code, stderr).toBe(fails === "check" ? 2 : fails === "run" ? 1 : 0);
      if (value !== undefined) expect(stdout).toBe(`${value}\n`);
      if (digest !== undefined) expect((await project.json(["runs"]))[0].digest).toBe(digest);
    } finally {
      await project.remove();
    }
  });
});
