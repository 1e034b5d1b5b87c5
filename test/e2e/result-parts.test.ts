/** `-o` writes each part of a result when it is complete, and says what is missing. */
import { readdirSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Project, until } from "../support/project.ts";

/** A task whose text is `slow` waits for the file `go`, and one whose text is `bad` fails. */
const PRELUDE = `val (files, dirs) = (make("$/files"), make("$/dirs"))
func text(t string) = exec(cpu := 0) (out file) {"
  [ {{t}} != bad ]; [ {{t}} != slow ] || until [ -e @ROOT@/go ]; do sleep .02; done
  printf {{t}} > {{out}}
"}
func folder(name string, t string) = exec(cpu := 0) (out dir) {" cp {{text(t)}} {{out}}/{{name}} "}
`;

const create = (main: string, files = {}) => Project.create({ "main.rf": `${PRELUDE}val Main = ${main}`, ...files });

const filesIn = (project: Project): string[] =>
  (project.exists("res") ? readdirSync(project.path("res"), { recursive: true, withFileTypes: true }) : [])
    .filter((entry) => entry.isFile() && !entry.name.startsWith("."))
    .map(({ parentPath, name }) => `${parentPath}/${name}`.slice(project.path("res/").length + 1))
    .sort();

const UNFINISHED = "the parts that did not finish";
const SAMPLES = '["a", "SECOND", "c"]';
const SHAPES: [name: string, main: string, finished: string[], missing: string][] = [
  ["a struct", '{a: text("a"), b: text("SECOND"), n: [len(text("a"))]}', ["a", "n"], "res/b"],
  ["dirs.Under", `dirs.Sum([dirs.Under(s, folder("x", s)) | s <- ${SAMPLES}])`, ["a/x", "c/x"], "res/bad"],
  ["dirs.Make", `dirs.Make(map([(s, text(s)) | s <- ${SAMPLES}]))`, ["a", "c"], "res/bad"],
  ["dirs.FromList", `dirs.FromList([(s, text(s)) | s <- ${SAMPLES}])`, ["a", "c"], "res/bad"],
  ["+", 'folder("a", "a") + dirs.Under("b", folder("x", "SECOND")) + folder("c", "c")', ["a", "c"], "res/b"],
  [
    "a choice",
    'if len(text("a")) > 0 { folder("b", "SECOND") + folder("c", "c") } else { dirs.Sum([]) }',
    ["c"],
    UNFINISHED,
  ],
  [
    "a file that is to be replaced",
    'folder("a", "a") + folder("b", "old") + dirs.Make(["b": text("SECOND")])',
    ["a"],
    "res/b",
  ],
  ["dirs.Sum", `dirs.Sum([folder(s, s) | s <- ${SAMPLES}])`, ["a", "c"], UNFINISHED],
  ["+ of samples", 'folder("a", "a") + folder("b", "SECOND") + folder("c", "c")', ["a", "c"], UNFINISHED],
  [
    "+ with a summary of the samples",
    `{ val all = dirs.Sum([dirs.Under(s, folder("x", s)) | s <- ${SAMPLES}]); all + folder("n", show(len(all))) }`,
    ["a/x", "c/x"],
    `${UNFINISHED}, res/bad`,
  ],
  [
    "a dir that may replace any",
    '{d: folder("a", "old") + folder("a", "SECOND"), e: text("e")}',
    ["d/a", "e"],
    "some of res/d",
  ],
];

test.each(SHAPES)("finished parts appear while the rest runs, through %s", async (_, main, finished) => {
  const project = create(main.replace("SECOND", "slow"));
  const running = project.start(["run", "main.rf", "-o", "res", "--json"]);
  await until(() => filesIn(project).length >= finished.length);
  await sleep(600);
  expect(filesIn(project)).toEqual(finished);
  project.write({ go: "" });
  const { stdout, stderr } = await running.finished;
  const all = filesIn(project);
  expect(stderr).toContain(`wrote ${all.length} files to res\n`);
  expect(stderr).not.toContain("warning");
  expect(new Set(all.map((path) => statSync(project.path(`res/${path}`)).mtimeMs)).size).toBe(1);
  expect(await project.run()).toMatchObject({ digest: JSON.parse(stdout).digest, started: [] });
});

test.each(SHAPES)(
  "under -k the other parts are there, and the missing one is named, through %s",
  async (_, main, finished, missing) => {
    const project = create(main.replace("SECOND", "bad"));
    const { code, stderr } = await project.millrace(["run", "main.rf", "-o", "res", "-k"]);
    expect([code, filesIn(project)]).toEqual([1, finished]);
    expect(stderr).toContain(`res is incomplete; not written: ${missing}\n`);
  },
);

test("a file that a pending dir may replace is written only where there is none, and gives way", async () => {
  const project = create('folder("x", "base") + folder("y", "y") + folder("x", "slow")');
  for (const earlier of [undefined, '["x": "earlier"]']) {
    await project.shell("rm -rf res go");
    if (earlier) await project.run(["-e", earlier, "-o", "res"]);
    const running = project.start(["run", "main.rf", "-o", "res", "--force", "text"]);
    await until(() => project.exists("res/y") && project.exists("res/x"));
    await sleep(600);
    expect(project.read("res/x")).toBe(earlier ? "earlier" : "base");
    project.write({ go: "" });
    await running.finished;
    expect(project.read("res/x")).toBe("slow");
  }
});

test("under -k the other samples replace their earlier results, through +", async () => {
  const project = create('folder("a", "new") + folder("b", "bad")');
  await project.run(["-e", '["a": "old", "b": "old"]', "-o", "res"]);
  const { stderr } = await project.millrace(["run", "main.rf", "-o", "res", "-k"]);
  expect([project.read("res/a"), project.read("res/b")]).toEqual(["new", "old"]);
  expect(stderr).toContain("1 file from an earlier run, not from this one: res/b");
});

test("without -k, what had finished is written too, but no file of the user's is replaced", async () => {
  const main = '{a: text("a"), mine: text("a"), n: 3, z: text("a") ~> text("bad")}';
  const project = create(main, { "res/mine": "mine" });
  const { stderr } = await project.millrace(["run", "main.rf", "-o", "res"]);
  expect(stderr).toContain("not written: res/z, res/mine");
  expect([filesIn(project), project.read("res/mine")]).toEqual([["a", "mine", "n"], "mine"]);
});

test("a path that leads out of the folder is not written", async () => {
  const project = create('{a: text("a"), d: dirs.Under("../..", folder("x", "a")) + dirs.Make(["b": text("bad")])}');
  await project.millrace(["run", "main.rf", "-o", "res", "-k"]);
  expect([filesIn(project), project.exists("x")]).toEqual([["a"], false]);
});

test("a late load sees the folder as it was before the run", async () => {
  const seen = '[(path, files.Read(f)) | (path, f) <- dir("res"), if path != "seen"]';
  const project = create(`{old: text("new"), fresh: text("new"), seen: text("slow") ~> ${seen}}`);
  await project.run(["-e", '{old: text("old")}', "-o", "res"]);
  const running = project.start(["run", "main.rf", "-o", "res"]);
  await until(() => project.exists("res/fresh") && project.read("res/old") === "new");
  project.write({ go: "" });
  expect((await running.finished).stderr).toContain("the results in res are part of the input folder res");
  expect(project.read("res/seen")).toBe('[("old", "old")]\n');
});

test("a chain of thousands of + is looked through", async () => {
  const each = '[dirs.Make([show(n % 3): f]) | n <- range(0, 20000)] + [dirs.Make(["z": text("bad")])]';
  const project = create(`{ val f = text("a"); reduce(func(a, b dir) => a + b, ${each}) }`);
  await project.millrace(["run", "main.rf", "-o", "res", "-k"]);
  expect(filesIn(project)).toEqual(["0", "1", "2"]);
});
