import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { Project, sha256, until } from "../support/project.ts";

const TAG = 'a "b" <i>\\N&amp;';
const PROGRAM = `func align(name string, reads file) = exec(tools := ["tr"]) (bam file) {" echo "aligning {{name}}" >&2; tr a-z A-Z < {{reads}} > {{bam}} "}
val bams = [align(name, reads) | (name, reads) <- dir("reads")]
val merged = exec(tag := \`${TAG}\`) (all dir) {" mkdir {{all}}/sub; cat {{bams}} > {{all}}/sub/x.bam; echo done; : "$SECRET" "}
val Main = {bams, merged, byName: ["chr1": 1 << 70]}`;

describe("a finished run", () => {
  const project = new Project({ "main.rf": PROGRAM, "reads/a.fq": "a\n", "reads/b.fq": "b\n" });
  beforeAll(() => project.run(["--pass-env", "SECRET"], { env: { SECRET: "hunter2hunter2" } }));
  afterAll(() => project.remove());

  test("every id and digest that any command prints can be inspected, by prefix too", async () => {
    const commands = [
      ["runs"],
      ["inspect", "--json"],
      ["inspect", "merged", "--json"],
      ["inspect", "align[a.fq]"],
      ["inspect", "last", ".bams[0]"],
      ["inspect", "last", ".merged"],
      ["why", "--json"],
    ];
    let printed = await project.output(["digest", "main.rf", "--tree", "--store", ".millrace", "--pass-env", "SECRET"]);
    for (const command of commands)
      printed += await project.output(
        command.toSpliced(1, 0, ...(command[0] === "why" ? [(await project.json(["runs"]))[1].run] : [])),
      );
    const ids = new Set(printed.match(/\b([0-9a-f]{64}|[0-9a-f]{12})\b/g)?.map((id) => id.slice(0, 12)));
    expect(ids.size).toBeGreaterThan(18);
    for (const id of ids) expect(await project.millrace(["inspect", id]), id).toMatchObject({ code: 0, stderr: "" });
  });

  test("a file's hash leads back to the user's own files", async () => {
    const shown = await project.output(["inspect", sha256("A\nB\n")]);
    expect(shown).toMatch(/sub\/x\.bam from merged.*\n {4}bams\[0\]: from align\[a\.fq\].*\n {6}reads: reads\/a\.fq\n/);
    expect(shown).toContain("Your files behind it:\n  reads/a.fq\n  reads/b.fq");
  });

  test.each([
    [".bams[-1]", "B\n"],
    ["bams[0]", "A\n"],
    ['.merged["sub/x.bam"]', "A\nB\n"],
    [".merged.sub/x.bam", "A\nB\n"],
    ['.byName["chr1"]', "1180591620717411303424\n"],
  ])("cat last %s", async (path, content) => {
    expect(await project.cat(path)).toBe(content);
  });

  test.each([
    [["inspect", "last", ".bam"], "with .bams, .merged, .byName; did you mean .bams?"],
    [["inspect", "last", ".bams[2]"], "there is no [2]: .bams is [file], with [0] to [1]"],
    [["cat", "last", ".bams"], "give a PATH: .bams[0], .bams[1]"],
    [["inspect", "align"], "align could be any of these:"],
    [["inspect", "mreged"], "did you mean merged?"],
    [["inspect", "ffffffffffff"], "no run, task, value or file is called"],
  ])("%j says what is there instead", async (args, message) => {
    expect(await project.millrace(args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });

  test("an ambiguous prefix lists its matches", async () => {
    const answers = await Promise.all([..."0123456789abcdef"].map((digit) => project.millrace(["inspect", digit])));
    expect(answers.map(({ stderr }) => stderr).join("")).toMatch(
      /(\w) could be any of these:\n {2}(sha256:)?\1\w+ .*\n {2}(sha256:)?\1/,
    );
  });

  test("logs are there for cached tasks too", async () => {
    expect((await project.run()).tasks.cached).toBe(3);
    expect(await project.output(["logs", "merged"])).toBe("done\n");
    expect(await project.output(["logs", "align"])).toBe(
      "==> align[a.fq]: stderr <==\naligning a.fq\n==> align[b.fq]: stderr <==\naligning b.fq\n",
    );
  });

  test("a passed variable's value is nowhere in the store", async () => {
    // grep exits with 1 if it found nothing, and with 2 if it could not look.
    const search = async (text: string) => (await project.shell(`grep -rl ${text} .millrace`)).code;
    expect([await search("SECRET"), await search("hunter2")]).toEqual([0, 1]);
  });

  test("shell has the task's inputs in place, even after gc", async () => {
    await project.output(["gc"]);
    expect(project.exists(project.objectPath(sha256("b\n")))).toBe(false);
    const { stdout, code } = await project.millrace(["shell", "align[b.fq]"], {
      input: "bash ../script; cat ../return/0; exit 7",
    });
    expect([stdout, code]).toEqual(["B\n", 7]);
  });

  test("graph keeps names as text in Mermaid", async () => {
    expect(await project.output(["graph", "--format", "mermaid", "--group"])).toMatch(
      /n0\["align × 2"\].*\n {2}n1\["merged#91;a #34;b#34; #60;i#62;[^"\]]*"\].*\n {2}n0 --> n1/,
    );
  });

  describeNeeding("with Graphviz", missingPrograms("dot"), () => {
    test("graph keeps names as text in DOT", async () => {
      const drawn = JSON.parse((await project.shell("millrace graph | dot -Tjson")).stdout);
      expect(drawn.objects.map((node) => node._ldraw_.at(-1).text)).toEqual([
        "align[a.fq]",
        "align[b.fq]",
        `merged[${TAG}]`,
      ]);
      expect(drawn.edges).toHaveLength(2);
    });
  });
});

test("tasks are named by what tells them from their siblings", async () => {
  const project = Project.create({
    "main.rf": `func f(s string, n int) = { inner := exec() (out file) {" echo {{s}} {{n}} > {{out}} "}; inner }
func g(x file) = exec() (out file) {" cat {{x}} > {{out}} "}
val Main = ([(f(row.id, 1), f(row.id, 2)) | row <- [{n: 0, id: "s1"}]], g(f("solo", 3)), [exec() (out dir) {" : {{len(x)}} "} | x <- [[], [[]]]])`,
  });
  expect((await project.run()).started).toEqual([
    "Main[0]",
    "Main[1]",
    "f.inner[s1, 2]",
    "f.inner[s1]",
    "f.inner[solo, 3]",
    "g[solo, 3]",
  ]);
});

test("logs -f follows a running task to its end, and every attempt is kept", async () => {
  const project = Project.create({
    "main.rf":
      'val Main = exec(retries := 1) (out file) {" echo early; until [ -e @ROOT@/go ]; do sleep .02; done; echo late; exit 3 # {{out}} "}',
  });
  const run = project.start(["run", "main.rf"]);
  await until(() => run.stderr.includes("start"));
  const follower = project.start(["logs", "-f", "--stdout", "Main"]);
  await until(() => follower.stdout === "early\n");
  project.write({ go: "" });
  expect((await follower.finished).stdout).toBe("early\nlate\n==> Main: stdout, attempt 2 <==\nearly\nlate\n");
  await run.finished;
  expect((await project.json(["inspect", "Main"])).attempts.map(({ failure }) => failure.status)).toEqual([3, 3]);
});

test("looking creates no store", async () => {
  const project = Project.create({ "main.rf": "param n int\nval Main = n" });
  expect((await project.millrace(["check", "main.rf"])).code).toBe(0);
  expect(await project.json(["runs"])).toEqual([]);
  for (const command of ["inspect", "why", "logs", "resume", "gc"])
    expect((await project.millrace([command])).stderr).toMatch(/no runs|no store/);
  expect(project.exists(".millrace/format")).toBe(false);
});
