import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, sha256 } from "../support/project.ts";

const holds = (project: Project, ...texts: string[]) =>
  texts.map((text) => existsSync(project.objectPath(sha256(text))));

const program = (settings: string, text = "bam") => `
val bam = exec(${settings}) (out file, logs dir) {" printf ${text} > {{out}}; printf ${text}-log > {{logs}}/a "}
val sorted = exec() (out file) {" cat {{bam.out}} {{bam.out}} > {{out}} "}
val Main = exec() (out file) {" wc -c < {{sorted}} > {{out}} "}`;

test("keep can be added to a cached exec, and gc then treats its outputs as results", async () => {
  const project = Project.create({ "main.rf": program("") });
  await project.run();
  project.write({ "main.rf": `val keep = true${program("keep")}` });
  expect((await project.run()).tasks).toMatchObject({ ran: 0, cached: 3 });
  await project.output(["gc", "--max-size", "0"]);
  expect(holds(project, "bam", "bam-log", "bambam")).toEqual([true, true, false]);

  project.write({ "main.rf": program("keep := true", "cram") });
  await project.run();
  await project.output(["gc"]);
  expect(holds(project, "bam", "cram")).toEqual([true, true]);
  await project.output(["gc", "--max-size", "0"]);
  expect(holds(project, "bam", "cram")).toEqual([false, true]);
});

test("keep holds for an uncached task, in a failed run, and where an equal task without it asked first", async () => {
  const project = Project.create({
    "main.rf": `func say(text string, keep, cache bool) = exec(keep, cache) (out file) {" printf {{text}} > {{out}} "}
val all = [say("a", false, true), say("a", true, true), say("b", true, false), say("c", false, true)]
val Main = exec() (out file) {" cat {{all}} {{out}} "}`,
  });
  expect((await project.millrace(["run", "main.rf"])).code).toBe(1);
  await project.output(["gc", "--max-size", "0"]);
  expect(holds(project, "a", "b", "c")).toEqual([true, true, false]);
});
