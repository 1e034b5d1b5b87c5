import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { describeEachExecutor } from "../../support/executors.ts";
import { Project } from "../../support/project.ts";

const FILE = "#Some(file) | #None";
const DIR = "#Some(dir) | #None";
const NONE = { tag: "None" };

describeEachExecutor(({ args, inOddFolder }) => {
  test("an optional output is #None unless the script, or a process that it leaves, makes it", async () => {
    const project = inOddFolder(`val Main = exec(image) (absent, late ${FILE}, noDir, tree ${DIR}) {"
  : {{absent}} {{noDir}}; mkdir {{tree}}; echo a > {{tree}}/a
  echo late | tee >(sleep 1; cat > {{late}}) >/dev/null
"}`);
    const { value } = await project.run([...args, "-o", "out"]);
    expect(value).toMatchObject([NONE, { tag: "Some" }, NONE, { tag: "Some" }]);
    expect(readdirSync(project.path("out"))).toEqual(["late", "tree"]);
    expect([project.read("out/late"), project.read("out/tree/a")]).toEqual(["late\n", "a\n"]);
  });
});

test("optional outputs are cached, shared, shown, and made again after gc", async () => {
  const program = (step: string) => `func split(n int) = exec() (yes, no ${FILE}) {" echo {{n}} > {{yes}} # {{no}} "}
val parts = [split(1)][0]
val use = switch (parts.yes, parts.no) {
case (#Some(f), #None): exec() (out file) {" ${step} {{f}} > {{out}} "}
case _: panic("wrong outputs")
}
val Main = use.out`;
  const project = Project.create({ "main.rf": program("wc -c <") });
  const remote = ["--remote", `file://${project.path("shared")}`];
  expect((await project.run(remote)).started).toEqual(["split[1]", "use"]);
  expect((await project.run()).started).toEqual([]);
  expect((await project.run([...remote, "--store", "other"])).started).toEqual([]);
  expect(await project.output(["inspect", "split"])).toMatch(/\.no +#None/);
  await project.output(["gc"]);
  project.write({ "main.rf": program("rev") });
  expect((await project.run()).started).toEqual(["split[1]", "use"]);
  expect(await project.cat()).toBe("1\n");
});

test("an optional output is keyed apart from a plain one", async () => {
  const program = (type: string) => ({ "main.rf": `val Main = exec() (out ${type}) {" : {{out}} "}` });
  const project = Project.create(program("dir"));
  await project.run();
  project.write(program(DIR));
  expect((await project.run()).value).toEqual(NONE);
  expect(await project.output(["why"])).toContain("the outputs changed from (dir) to (optional dir)");
});

test("an optional output keeps its label through a branch", async () => {
  const project = Project.create({
    "main.rf": `val Main = if true { exec() (a file, b ${FILE}) {" touch {{a}} {{b}} "} } else { exec() (a file, b ${FILE}) {" : {{a}} {{b}} "} }`,
  });
  await project.run(["-o", "out"]);
  expect([project.read("out/a"), project.read("out/b")]).toEqual(["", ""]);
});

test("an optional output that is a dangling link is a failure, and not #None", async () => {
  const project = Project.create({ "main.rf": `val Main = exec() (out ${FILE}) {" ln -s nowhere {{out}} "}` });
  expect(await project.millrace(["run", "main.rf"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("did not make its output out: a dangling link"),
  });
});
