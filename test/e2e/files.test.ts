import { readdirSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, sha256 } from "../support/project.ts";

const IMPORTS = 'val (files, dirs) = (make("$/files"), make("$/dirs"))\n';

test("odd characters work in names, the project's own folder included", async () => {
  const [folder, name] = ['it\'s "a" $dir\n*', "-x 'y'\n.txt"];
  const project = Project.create({
    [`${folder}/main.rf`]: `${IMPORTS}val Main = exec() (out dir) {" cp -r {{dir("in")}}/. {{out}}; cat {{file(here + ${JSON.stringify(`/in/${name}`)})}} > $tmp/x; mv $tmp/x {{out}} "}`,
    [`${folder}/in/${name}`]: "hi",
  });
  await project.run(["-o", "-out"], { cwd: folder });
  expect([project.read(`${folder}/-out/${name}`), project.read(`${folder}/-out/x`)]).toEqual(["hi", "hi"]);
});

test("an output that is a hard link to a file outside is copied", async () => {
  const project = Project.create({
    "main.rf": 'val Main = exec() (out file) {" ln @ROOT@/mine {{out}} "}',
    mine: "before",
  });
  await project.run();
  project.write({ mine: "after!" });
  expect(await project.cat()).toBe("before");
});

test('dir(".") leaves out the store and follows links', async () => {
  const project = Project.create({ "main.rf": 'val Main = keys(dir("."))', "d/a": "" });
  symlinkSync("d", project.path("link"));
  await project.run();
  expect((await project.run(["--store", "other"])).value).toEqual(["d/a", "link/a", "main.rf"]);
});

test("locations", async () => {
  const project = Project.create({
    "main.rf": 'val Main = [len(file(f)) | f <- ["/dev/null", "localfile://a b", "file://@ROOT@/a%20b", "link/../c"]]',
    "a b": "12",
    "x/y/z": "",
    "x/c": "123",
  });
  symlinkSync("x/y", project.path("link"));
  expect((await project.run()).value).toEqual([0, 2, 2, 3]);
  for (const [expression, message] of [
    ['file("x")', "x: a folder"],
    ['dir("a b")', "a b: not a folder"],
    ['file("nope")', "nope: no such file"],
    ['file("gs://b/k")', "gs:// is not supported"],
  ]) {
    expect(await project.millrace(["run", "-e", expression])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  }
});

test("a 10 MB script, and a 10 MB string in one", async () => {
  const padding = "# padding padding padding padding padding padding\n".repeat(200_000);
  const project = Project.create({
    "main.rf": `${IMPORTS}val Main = exec() (out file) {"\n${padding} printf %s "{{files.Read(file("big"))}}" | wc -c > {{out}} "}`,
    big: "some words\n".repeat(1_000_000),
  });
  await project.run();
  expect(await project.cat()).toBe("11000000\n");
});

test("100,000 inputs with the same content", { timeout: 600_000 }, async () => {
  const project = Project.create({
    "main.rf": `${IMPORTS}val x = files.Create("x")\nval Main = exec() (out file) {" printf '%s\\n' {{[x | _ <- range(0, 100000)]}} | xargs cat | wc -c > {{out}} "}`,
  });
  await project.run();
  expect(await project.cat()).toBe("100000\n");
});

test("what a task prints goes to disk and not to memory", async () => {
  const project = Project.create({ "main.rf": 'val Main = exec() (out file) {" head -c 1G /dev/zero; : > {{out}} "}' });
  // Unlike a limit on the heap, this one covers Buffers.
  const { stdout } = await project.shell(
    "ulimit -d 950000; millrace run main.rf >/dev/null && millrace logs Main | wc -c",
  );
  expect(stdout).toBe(`${2 ** 30}\n`);
});

test("copies to one folder merge, and keep what was there", async () => {
  const project = Project.create({
    "main.rf": `${IMPORTS}val Main = [dirs.Copy(dirs.Make(["d/" + n: files.Create(n)]), "out") | n <- ["a", "b"]]`,
    "out/d/mine": "",
  });
  await project.run();
  expect(readdirSync(project.path("out/d"))).toEqual(["a", "b", "mine"]);
});

test.each([
  ["new/", "a file has no name of its own"],
  ["folder", "it is a folder"],
  ["folder/a/b", "cannot write folder/a"],
  ["new/../.millrace/format", "it is inside the store"],
  [".millrace/objects/x", "it is inside the store"],
])("files.Copy to %s is refused", async (destination, message) => {
  const project = Project.create({
    "main.rf": `${IMPORTS}val Main = files.Copy(files.Create("x"), "${destination}")`,
    "folder/a": "",
  });
  expect(await project.millrace(["run", "main.rf"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
});

test("-o writes fields, keys and indices as names, and no key leaves the folder", async () => {
  const project = Project.create({
    "main.rf": `${IMPORTS}val f = files.Create("x")
val Main = {list: [f], byKey: ["../up": f, "k": f], tree: dirs.Make(["a/b": f]), n: 3, made: exec() (bam, log file) {" touch {{bam}} {{log}} "}}`,
  });
  await project.run(["-o", "out"]);
  await project.output(["export", "last", "-o", "again"]);
  const expected = "byKey/%2E%2E%2Fup byKey/k list/0 made/bam made/log n tree/a/b".replaceAll(" ", "\n");
  for (const folder of ["out", "again"])
    expect((await project.shell(`find ${folder} -type f -printf '%P\\n' | LC_ALL=C sort`)).stdout.trim()).toBe(
      expected,
    );
  await project.output(["run", "-o", "lone", "-e", 'exec() (table file) {" echo 1 > {{table}} "}']);
  await project.output(["run", "-o", "lone", "-e", 'make("$/files").Create("2")']);
  expect(readdirSync(project.path("lone"))).toEqual(["Main", "table"]);
});

test("a large file goes through a task and out again unchanged", async () => {
  const big = Buffer.alloc(9 * 2 ** 20, "0123456789abcde");
  const project = Project.create({
    "main.rf": 'val Main = exec() (out file) {" cat {{file("big")}} > {{out}} "}',
    big,
  });
  expect((await project.run(["-o", "out"])).value.digest).toBe(`sha256:${sha256(big)}`);
  expect((await project.shell("cmp big out/out")).code).toBe(0);
});
