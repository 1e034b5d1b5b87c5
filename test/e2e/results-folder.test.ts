/** A folder that is written again and again: what is left alone, what is named or pruned, and links in place of copies. */
import { chmodSync, readdirSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { BINARY, Project, sha256, until } from "../support/project.ts";

const IMPORTS = 'val (files, dirs) = (make("$/files"), make("$/dirs"))\n';
/** Each pair of words in `--spec` is a path and the text that a task writes for it. */
const PROGRAM = `param spec string
${IMPORTS}val words = make("$/strings").Words(spec)
func echo(text string) = exec() (out file) {" printf %s {{text}} > {{out}} "}
val Main = map([(words[2 * n], echo(words[2 * n + 1])) | n <- range(0, len(words) / 2)])`;

function create(files = {}) {
  const project = Project.create({ "main.rf": PROGRAM, ...files });
  const write = async (spec: string, ...flags: string[]): Promise<string> =>
    (await project.run(["--spec", spec, "-o", "res", ...flags])).stderr;
  const exportAs = async (spec: string, ...flags: string[]): Promise<string> => {
    await project.run(["--spec", spec]);
    const { code, stderr } = await project.millrace(["export", "last", "-o", "res", ...flags]);
    expect(code, stderr).toBe(0);
    return stderr;
  };
  const listing = (folder = "res") => readdirSync(project.path(folder), { recursive: true }).sort();
  const stat = (path: string) => statSync(project.path(path));
  const times = (path: string) => [stat(path).ino, stat(path).mtimeMs, stat(path).ctimeMs];
  /** Keeps the size, the inode and the mtime. */
  const editQuietly = (path: string, text: string) =>
    project.shell(`touch -r ${path} was; chmod u+w ${path}; printf ${text} > ${path}; touch -r was ${path}`);
  const recovered = async (warning: string) =>
    (await project.shell(/`(millrace cat [^`]*)` prints/.exec(warning)?.[1] ?? "")).stdout;
  return { project, run: write, export: exportAs, listing, stat, times, editQuietly, recovered };
}

describe.each(["run", "export"] as const)("%s", (command) => {
  test("gives its files one mtime, and neither touches nor counts those that are unchanged", async () => {
    const { [command]: write, stat, times } = create();
    expect(await write("a 1 b 2 sub/c 3")).toContain("wrote 3 files to res\n");
    expect(new Set(["a", "b", "sub/c"].map((name) => stat(`res/${name}`).mtimeMs)).size).toBe(1);
    const before = times("res/a");
    expect(await write("a 1 b 4 sub/c 3")).toContain("wrote 1 file to res; 2 unchanged\n");
    expect(times("res/a")).toEqual(before);
  });

  test("sees an edit that keeps size and mtime, and the old content outlives gc", async () => {
    const { project, [command]: write, editQuietly, recovered } = create();
    await write("a one");
    await editQuietly("res/a", "two");
    const warning = await write("a one");
    await write("a three");
    for (const flags of [[], ["--keep-runs", "0"]]) await project.output(["gc", ...flags]);
    expect(await recovered(warning)).toBe("two");
    await project.output(["gc", "--max-size", "0"]);
    expect(project.exists(project.objectPath(sha256("two")))).toBe(false);
  });

  test("names the files of an earlier run, and prunes those that are unedited", async () => {
    const { project, [command]: write, listing } = create({ "res/mine": "mine" });
    await write("a 1 b 2 old/c 3 d 4");
    expect(await write("a 1")).toContain("3 files from an earlier run, not from this one: res/b, res/d, res/old/c");
    project.write({ "res/b": "edited" });
    chmodSync(project.path("res/d"), 0o444);
    const stderr = await write("a 1", "--prune");
    expect(stderr).toContain("res/b (edited), res/d (write-protected)");
    expect(stderr).toContain("removed 1 file of an earlier run: res/old/c");
    expect(listing()).toEqual(["a", "b", "d", "mine"]);
  });

  test("--prune lets a file become a folder, and a folder a file", async () => {
    const { [command]: write, listing } = create();
    await write("a 1 b/c/d 2");
    await write("a/x 1 b 2", "--prune");
    expect(listing()).toEqual(["a", "a/x", "b"]);
  });

  test("switches between copies and links, and leaves the objects as they were", async () => {
    const { project, [command]: write, stat } = create();
    await write("a one b one");
    const object = project.objectPath(sha256("one"));
    const { mode, mtimeMs, ino } = stat(object);
    const copyMode = stat("res/a").mode;
    expect(await write("a one b one", "--out-mode", "link")).toContain("wrote 2 files");
    expect([stat("res/a").ino, stat("res/b").ino, mode & 0o222]).toEqual([ino, ino, 0]);
    expect(await write("a one b one", "--out-mode", "link")).toContain("wrote 0 files");
    expect(await write("a one b two")).not.toContain("warning");
    for (const path of ["res/a", "res/b"]) expect(stat(path)).toMatchObject({ nlink: 1, mode: copyMode });
    expect(stat(object)).toMatchObject({ mode, mtimeMs, ino, nlink: 1 });
  });
});

test("the command that gets a file back names a store that is not the default", async () => {
  const { run, recovered } = create({ "res/a": "mine" });
  expect(await recovered(await run("a 1", "--store", "my store"))).toBe("mine");
});

describe("an index is never older than its data", () => {
  test.each(["copy", "link"])("when only the data changes, with --out-mode %s", async (mode) => {
    const { project, run, stat, times } = create();
    const write = (data: string) => run(`a.bam ${data} a.bam.bai i a.bai j a.txt k`, "--out-mode", mode);
    await write("1");
    const other = times("res/a.txt");
    // A private file stays a copy, so its index cannot be a link.
    await project.shell("cp res/a.bam private; chmod 600 private; mv private res/a.bam");
    await project.shell("printf 0 > res/a.bam");
    await write("2");
    expect(stat("res/a.bam").mode & 0o777).toBe(0o600);
    for (const index of ["res/a.bam.bai", "res/a.bai"])
      expect(stat(index).mtimeMs).toBeGreaterThanOrEqual(stat("res/a.bam").mtimeMs);
    expect(times("res/a.txt")).toEqual(other);
    expect(stat(project.objectPath(sha256("i"))).mtimeMs).toBe(Date.UTC(2000, 0));
    expect(await write("2")).toContain("wrote 0 files");
  });

  test("when each has a Copy of its own", async () => {
    const { project, stat } = create();
    for (const data of ["1", "2"]) {
      const copies = `files.Copy(files.Create("i"), "a.vcf.gz.tbi") ~> files.Copy(files.Create("${data}"), "a.vcf.gz")`;
      await project.run(["--spec", "", "-e", copies]);
      expect(stat("a.vcf.gz.tbi").mtimeMs).toBe(stat("a.vcf.gz").mtimeMs);
    }
  });
});

describe("an edit through a link", () => {
  test.each([
    ["stays", ""],
    ["is deleted", "rm res/a"],
  ])("never reaches a task or another folder, when the link then %s", async (_, then) => {
    const { project, run, editQuietly } = create();
    await run("a one", "--out-mode", "link");
    await editQuietly("res/a", "two");
    await project.shell(then);
    await project.run(["--spec", "a one", "-o", "other", "--out-mode", "link"]);
    expect(project.read("other/a")).toBe("one");
    await editQuietly("other/a", "six");
    const reading = 'files.Read(exec() (out file) {" cat {{Main["a"]}} > {{out}} "})';
    expect((await project.run(["--spec", "a one", "-e", reading])).value).toBe("one");
  });

  test("is stored before the link is replaced", async () => {
    const { project, run, editQuietly, recovered } = create();
    await run("a one", "--out-mode", "link");
    await editQuietly("res/a", "two");
    expect(await recovered(await run("a one", "--out-mode", "link"))).toBe("two");
    expect(project.read("res/a")).toBe("one");
  });
});

describe("--prune leaves", () => {
  test("the files of another program, of a Copy and of a folder inside, and what the run reads", async () => {
    const { project, run, listing } = create({ "other.rf": `${IMPORTS}val Main = ["theirs": "1"]` });
    await project.output(["run", "other.rf", "-o", "res"]);
    await project.run(["--spec", "", "-e", 'files.Copy(files.Create("1"), "res/copied")']);
    await project.run(["--spec", "a 1", "-o", "res/inner"]);
    await run("read 1");
    const stderr = await run("", "-e", '["n": len(file("res/read"))]', "--prune");
    expect(stderr).toContain("1 file from a run of other.rf, not from this one: res/theirs");
    expect(listing()).toEqual(["copied", "inner", "inner/a", "n", "read", "theirs"]);
  });

  test("what lies behind a link, and a link that has taken a file's place", async () => {
    const { project, run, listing } = create();
    await run("a 1 sub/b 2");
    await project.shell("mkdir kept; mv res/a res/sub kept; ln -s ../kept/a ../kept/sub res");
    await run("c 3", "--prune");
    expect([listing("kept"), project.read("res/a")]).toEqual([["a", "sub", "sub/b"], "1"]);
  });

  test("everything in a dry run or a failed run, until resume has finished it in the same folder", async () => {
    const { project, run, listing } = create();
    await run("a 1 b 2");
    await project.run(["--spec", "b 2", "-o", "other"]);
    const dry = await project.millrace(["run", "main.rf", "--spec", "a 1", "-o", "res", "--prune", "-n"]);
    expect(dry.stderr).toContain("would remove 1 file of an earlier run: res/b");
    const args = ["run", "main.rf", "--spec", "", "-e", '["a": file("late")]', "-o", "res", "--prune"];
    const failed = await project.millrace([...args, "--out-mode", "link", "--json"]);
    expect(failed.stderr).toContain("res/a, res/b; --prune leaves them while their result is incomplete");
    project.write({ late: "x" });
    const id = JSON.parse(failed.stdout).run;
    await project.output(["resume", id, "-o", "other"]);
    await project.output(["resume", id]);
    expect([listing(), listing("other"), statSync(project.path("res/a")).nlink]).toEqual([["a"], ["a", "b"], 3]);
  });

  test("the rows of another program whose sheet is gone", async () => {
    const { project, run, listing } = create({ "b.rf": "param id string\nval Main = id", "s.csv": "id\nA\n" });
    await project.output(["batch", "b.rf", "s.csv", "-o", "res"]);
    await project.shell("rm s.csv");
    expect(await run("a 1", "--prune")).toContain("1 file from a run of b.rf");
    expect(listing()).toEqual(["A", "A/Main", "a"]);
  });

  test("a failed row's files and another sheet's rows, but not a row that the sheet has lost", async () => {
    const { project, listing } = create({
      "b.rf": 'param (id string; n int)\nval Main = exec() (o file) {" [ {{n}} != 9 ]; echo {{id}} {{n}} > {{o}} "}',
      "s.csv": "id,n\nA,1\nB,2\nC,3\n",
      "t.csv": "id,n\nD,4\n",
    });
    for (const sheet of ["s.csv", "t.csv"]) await project.output(["batch", "b.rf", sheet, "-o", "res"]);
    project.write({ "s.csv": "id,n\nA,5\nB,9\n" });
    const { stderr } = await project.millrace(["batch", "b.rf", "s.csv", "-o", "res", "--prune"]);
    expect(stderr).toMatch(/not written: res\/B\n[\s\S]*not from this one: res\/B\/o;/);
    expect(listing()).toEqual(["A", "A/o", "B", "B/o", "D", "D/o"]);
  });
});

test("an earlier file or folder that is in the way is refused, with advice that works", async () => {
  const { project, run } = create();
  await run("a 1");
  for (const spec of ["a/b 1", "a 1"]) {
    const { stderr } = await project.millrace(["run", "main.rf", "--spec", spec, "-o", "res"]);
    expect(stderr).toMatch(/cannot write res\/a: .* is needed there; move it away, or use --prune/);
    await run(spec, "--prune");
  }
});

test("a write that fails halfway says that the folder is incomplete, and knows its own files", async () => {
  const big = 'exec() (o file) {" head -c 9000000 /dev/urandom > {{o}} "}';
  const { project } = create({ "main.rf": `val Main = {small: "1", big: ${big}}` });
  await project.run();
  const { stderr } = await project.shell("ulimit -f 4000; millrace run main.rf -o res || true");
  expect(stderr).toMatch(/wrote 1 file to res\n.*res is incomplete[\s\S]*cannot write res\/big/);
  expect(stderr).not.toContain("earlier run");
});

test("a param keeps the flag of a new option", async () => {
  const project = Project.create({ "main.rf": 'param (prune = 1; outMode = "")\nval Main = show(prune) + outMode' });
  expect((await project.run(["--prune", "2", "--out-mode", "x"])).value).toBe("2x");
});

test("an empty dir gives an empty folder", async () => {
  const { project, run, listing } = create();
  await run("d/a 1");
  await run("", "-e", "{d: dirs.Sum([]), e: [dirs.Sum([])]}", "--prune");
  await project.run(["--spec", "", "-e", "dirs.Sum([])", "-o", "whole"]);
  expect([listing(), listing("whole")]).toEqual([["d", "e", "e/0"], []]);
});

test("results inside an input folder get a warning, unless the program leaves them out", async () => {
  const { project } = create({ "data/a.fq": "a", "data/notes": "n" });
  const warns = async (input: string, out: string) => {
    const count = `exec() (out file) {" : {{dirs.Files(${input})}} > {{out}} "}`;
    return (await project.run(["--spec", "", "-e", count, "-o", out])).stderr.includes("part of the input folder data");
  };
  const picked = 'dirs.Glob(dir("data"), "*.fq")';
  expect([await warns(picked, "data/res"), await warns(picked, "data/res")]).toEqual([false, false]);
  expect([await warns('dir("data")', "data/new"), await warns('dir("data")', "data/new")]).toEqual([true, true]);
  expect(await warns('dir("data")', "res")).toBe(false);
});

test.each([
  ["the next run, wherever it writes", ["run", "-e", "1"]],
  ["gc", ["gc"]],
])("what a killed write left is removed by %s, and nothing else is", async (_, command) => {
  const lookalikes = [".millrace-0123456789ab", ".millrace-0123456789ab-0"];
  const { project, listing } = create({
    "main.rf": 'val Main = exec() (out file) {" truncate -s 200M {{out}} "}',
    ...Object.fromEntries(lookalikes.map((name) => [`res/${name}`, "mine"])),
  });
  const running = project.start(["run", "main.rf", "-o", "res"]);
  await until(() => listing().length > lookalikes.length);
  running.child.kill("SIGSTOP");
  const partial = listing().filter((name) => name !== "out");
  await project.output(command);
  expect(listing()).toEqual(expect.arrayContaining(partial));
  await running.signal("SIGKILL");
  await project.output(command);
  expect(listing().filter((name) => name !== "out")).toEqual(lookalikes);
});

describeNeeding("under strace", missingPrograms("strace"), () => {
  test.each([
    ["run main.rf -o res"],
    ["run main.rf -o res --out-mode link"],
    ["export last -o res"],
    [`run main.rf -e 'make("$/files").Copy(Main, "res/out")'`],
  ])("a second `%s` reads none of an unchanged result", async (command) => {
    const project = Project.create({
      "main.rf": `val big = exec() (out file) {" truncate -s 20M {{out}} "}
val Main = exec() (out file) {" : {{big}} > {{out}} "} ~> big`,
    });
    // The first run's task shares the file that is linked, and must leave it neither executable nor in doubt.
    const first = command.startsWith("export") ? `millrace run main.rf; millrace ${command}` : `millrace ${command}`;
    // With a ctime that is a round number, the clock is taken to be coarse and the file is read once more.
    do await project.shell(`rm -rf res .millrace/*; ${first}`);
    while (statSync(project.path("res/out")).ctimeMs % 10 === 0);
    expect(statSync(project.path("res/out")).mode & 0o111).toBe(0);
    const bytesRead = async () => {
      const trace = `strace -ff -y -o trace -e trace=read,pread64 "${process.execPath}" "${BINARY}" ${command}`;
      const { stdout } = await project.shell(`${trace} >&2; cat trace.*; rm trace.*`);
      const reads = stdout.matchAll(/^\w+\(\d+<[^>]*\/(?:res|objects)\/.* = (\d+)$/gm);
      return [...reads].reduce((sum, [, count]) => sum + Number(count), 0);
    };
    expect(await bytesRead()).toBe(0);
    await project.shell("chmod u+w res/out");
    expect(await bytesRead()).toBe(20 * 2 ** 20);
  });
});
