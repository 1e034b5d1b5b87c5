import { existsSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { queryIndex } from "../support/index-file.ts";
import { Project, sha256 } from "../support/project.ts";
import { serve } from "../support/server.ts";

const holds = (project: Project, ...texts: string[]) =>
  texts.map((text) => existsSync(project.objectPath(sha256(text))));
const GC_ALL = ["gc", "--max-size", "0"];
const SAY = 'func say(text string) = exec() (out file) {" printf %s {{text}} > {{out}} "}';

test("every file of the latest result stays, whatever its origin and its place in the value", async () => {
  const url = await serve((_, response) => response.end("url"));
  const project = Project.create({
    "main.rf": `${SAY}
val Main = (file("in"), dir("d"), file("${url}/f"), make("$/files").Create("text"), say("task"), [say("key"): 1])`,
    in: "local",
    "d/f": "in a dir",
  });
  await project.run();
  rmSync(project.path("in"));
  await project.output(GC_ALL);
  expect(holds(project, "local", "in a dir", "url", "text", "task", "key")).not.toContain(false);
  expect(await project.cat("[0]")).toBe("local");
});

test("the files of a result that is too large to record stay, also where the record does not name them", async () => {
  const project = Project.create({
    "main.rf": `${SAY}
func double(text string, i int) = text + text
val long = fold(double, range(0, 21), "0123456789abcdef0123456789abcdef")
val Main = (exec() (out file) {" cat {{say("a")}} {{say("b")}} > {{out}} "}, long)`,
  });
  expect((await project.shell("millrace run main.rf > /dev/null")).code).toBe(0);
  expect((await project.millrace(["cat", "last", "[0]"])).stderr).toContain("too large to record");
  expect(await project.json([...GC_ALL, "--dry-run"])).toMatchObject({ freed: { objects: 2 }, kept: { bytes: 2 } });

  // This is the record as release 0.1 wrote it.
  queryIndex(project, "UPDATE run_parts SET body = json_remove(body, '$.outcome.files') WHERE kind = 'ending'");
  await project.output(GC_ALL);
  expect(holds(project, "ab")).toEqual([true]);
});

test("each row of a batch keeps its latest result, though another row failed", async () => {
  const project = Project.create({
    "main.rf":
      'param id string\nparam text string\nval Main = exec() (out file) {" [ {{text}} != bad ]; printf %s {{text}} > {{out}} "}',
  });
  for (const [a, b] of [
    ["a1", "b1"],
    ["a2", "bad"],
    ["a3", "bad"],
  ]) {
    project.write({ "sheet.csv": `id,text\na,${a}\nb,${b}\n` });
    await project.millrace(["batch", "main.rf", "sheet.csv"]);
  }
  await project.output(GC_ALL);
  expect(holds(project, "a1", "a2", "a3", "b1")).toEqual([false, false, true, true]);
});

test("neither -e nor digest replaces a program's latest result", async () => {
  const project = Project.create({ "main.rf": `param text = "run"\n${SAY}\nval Main = say(text)` });
  await project.run();
  await project.run(["-e", 'say("look")']);
  await project.output(["digest", "main.rf", "--text", "other"]);
  await project.output(GC_ALL);
  expect(holds(project, "run")).toEqual([true]);
});

const COHORT = `param samples = ["a", "b"]
val index = exec() (out dir) {" echo $RANDOM$RANDOM > {{out}}/random; printf index > {{out}}/f "}
func align(sample string) = exec() (out file) {" : {{index}}; printf %s {{sample}} > {{out}} "}
func call(bam file) = exec() (out file) {" cat {{bam}} {{bam}} > {{out}} "}
val Main = [call(align(sample)) | sample <- samples]`;

test("an output that several tasks share stays unless space is asked for, so a new sample runs alone", async () => {
  const project = Project.create({ "main.rf": COHORT });
  await project.run();
  await project.output(["gc"]);
  expect(holds(project, "index", "a", "b")).toEqual([true, false, false]);
  expect((await project.run(["--samples", '["a", "b", "c"]'])).tasks.ran).toBe(2);
  expect((await project.json(GC_ALL)).freedByRole.shared.objects).toBe(2);
});

test("what the rows of a batch share stays, and what only an older run shared goes", async () => {
  const project = Project.create({
    "main.rf": `param sample string\nparam edition = "old"\n${SAY}
val Main = exec() (out file) {" { cat {{say(edition)}}; echo {{sample}}; } > {{out}} "}`,
    "sheet.csv": "sample\na\nb\n",
  });
  for (const version of ["old", "new"]) await project.output(["batch", "main.rf", "sheet.csv", "--edition", version]);
  await project.output(["gc"]);
  expect(holds(project, "old", "new")).toEqual([false, true]);
});
