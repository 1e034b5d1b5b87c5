/** `-o`, `export` and `Copy` lose nothing of the user's. */
import { chmodSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { BINARY, Project, sha256, until } from "../support/project.ts";
import { serve } from "../support/server.ts";

const IMPORTS = 'val (files, dirs) = (make("$/files"), make("$/dirs"))\n';
const SHOUT = `param reads dir
${IMPORTS}func shout(f file) = exec() (out file) {" tr a-z A-Z < {{f}} > {{out}} "}
val Main = map([(name, shout(f)) | (name, f) <- reads])`;
const refused = (message: string) => ({ code: 1, stderr: expect.stringContaining(message) });

test.each([
  ["the same path", "", "reads", "reads"],
  ["a folder that is not there", "", "reads", "new/../reads"],
  ["a link to the folder", "ln -s reads alias", "reads", "alias"],
  ["the folder that the inputs link to", "mkdir links; ln -s ../reads/a ../reads/b links", "links", "reads"],
  ["a folder of links, which would be lost", "mkdir links; ln -s ../reads/a ../reads/b links", "links", "links"],
])("-o and export do not replace the run's inputs, reached by %s", async (_, setUp, from, to) => {
  const project = Project.create({ "main.rf": SHOUT, "reads/a": "a", "reads/b": "b" });
  await project.shell(setUp);
  const message = `${to}/a: the run read it as an input`;
  expect(await project.millrace(["run", "main.rf", "--reads", from, "-o", to, "-n"])).toMatchObject({ code: 0 });
  expect(await project.millrace(["run", "main.rf", "--reads", from, "-o", to])).toMatchObject(refused(message));
  expect(await project.millrace(["resume", "-n"])).toMatchObject(refused(message));
  await project.run(["--reads", from]);
  expect(await project.millrace(["export", "last", "-o", to])).toMatchObject(refused(message));
  expect([project.read(`${from}/a`), project.read(`${from}/b`)]).toEqual(["a", "b"]);
});

test.each([
  ["run", ["run", "main.rf", "--reads", "reads"]],
  ["export", ["export", "last"]],
])("%s --overwrite replaces an input, and says how to get it back", async (_, command) => {
  const project = Project.create({ "main.rf": SHOUT, "reads/a": "a" });
  await project.run(["--reads", "reads"]);
  await project.output(["gc"]);
  const { stderr } = await project.millrace([...command, "-o", "reads", "--overwrite"]);
  expect(project.read("reads/a")).toBe("A");
  expect(await project.output(["cat", /reads\/a was (\w+)/.exec(stderr)?.[1] ?? ""])).toBe("a");
});

test("-o does not replace the program, a params file or a batch's sheet", async () => {
  const project = Project.create({ "main.rf": 'param id string\nval Main = [id: "text"]', "s/s": "id\ns\n" });
  const message = "the run read it as an input";
  expect(await project.millrace(["run", "main.rf", "--id", "main.rf", "-o", "."])).toMatchObject(refused(message));
  project.write({ "p.yaml": "id: p.yaml" });
  expect(await project.millrace(["run", "main.rf", "--params", "p.yaml", "-o", "."])).toMatchObject(refused(message));
  expect(await project.millrace(["batch", "main.rf", "s/s", "-o", "."])).toMatchObject(refused(message));
});

test("export does not replace the run's params file or sheet", async () => {
  const project = Project.create({
    "main.rf": 'param id string\nval Main = [id: "text"]',
    s: "id\ns\n",
    p: "id: p",
  });
  await project.run(["--params", "p"]);
  expect(await project.millrace(["export", "last", "-o", "."])).toMatchObject(refused("p: the run read it"));
  await project.output(["batch", "main.rf", "s"]);
  expect(await project.millrace(["export", "last", "-o", "."])).toMatchObject(refused("write s: the run read it"));
});

test.each([
  ["run", ["run", "main.rf"]],
  ["export", ["export", "last"]],
])("%s replaces its own files quietly, and keeps those that were edited or are the user's", async (_, command) => {
  const names = ["a", "b", "c", "d", "e"];
  const project = Project.create({ "res/a": "mine" });
  const write = async (text: string) => {
    project.write({ "main.rf": `val Main = map([(name, "${text}") | name <- ${JSON.stringify(names)}])` });
    await project.run();
    return (await project.millrace([...command, "-o", "res"])).stderr;
  };
  const hashIn = (text: string, pattern: RegExp) => project.output(["cat", pattern.exec(text)?.[1] ?? ""]);
  expect(await hashIn(await write("one"), /res\/a was (\w+)/)).toBe("mine");
  expect(await write("two")).not.toContain("warning");
  project.write(Object.fromEntries(names.map((name) => [`res/${name}`, `edited ${name}`])));
  const listing = await hashIn(await write("three"), /cat (\w+)` lists/);
  expect([await hashIn(listing, /res\/e was (\w+)/), project.read("res/e")]).toEqual(["edited e", "three"]);
});

test("a row of a batch replaces its earlier result as soon as it is done", async () => {
  const project = Project.create({
    "main.rf":
      'param (id string; n int)\nval Main = exec() (out file) {" [ {{id}}{{n}} != b2 ] || sleep 600; echo {{n}} > {{out}} "}',
    "s.csv": "id\na\nb\n",
  });
  const batch = ["batch", "main.rf", "s.csv", "-o", "res", "--cpu", "2", "--n"];
  await project.output([...batch, "1"]);
  const running = project.start([...batch, "2"]);
  await until(() => running.stderr.includes("wrote 1 file to res/a"));
  expect((await running.signal("SIGINT")).stdout).toMatch(/^a +done/);
  expect(project.read("res/a/out")).toBe("2\n");
});

test("a row's folder that is a link does not lead to the user's files", async () => {
  const project = Project.create({
    "main.rf": "param id string\nval Main = id",
    "s.csv": "id\na\n",
    "mine/Main": "mine",
  });
  await project.shell("mkdir res; ln -s ../mine res/a");
  expect(await project.millrace(["batch", "main.rf", "s.csv", "-o", "res"])).toMatchObject(
    refused("a link leads to it"),
  );
});

test("one row of a batch does not replace what another has yet to read", async () => {
  const project = Project.create({
    "main.rf": `param (id string; input string)
${IMPORTS}val gate = exec() (out file) {" until [ -e @ROOT@/res/first/new ]; do sleep .02; done; : > {{out}} "}
val Main = if id == "last" { gate ~> ["new": files.Read(file(input))] } else { [input: "result"] }`,
    "s.csv": "id,input\nearly,mine\nfirst,new\nlast,res/early/mine\n",
    "res/early/mine": "precious",
  });
  expect(await project.millrace(["batch", "main.rf", "s.csv", "-o", "res"])).toMatchObject(
    refused("cannot write res/early/mine: the run read it"),
  );
  expect([project.read("res/early/mine"), project.read("res/last/new")]).toEqual(["precious", "precious"]);
});

test("earlier results that are only listed with the input folder can be replaced", async () => {
  const project = Project.create({ "main.rf": SHOUT.replace("<- reads", '<- dirs.Glob(reads, "*.fq")'), "a.fq": "a" });
  await project.run(["--reads", ".", "-o", "results"]);
  project.write({ "a.fq": "b" });
  await project.run(["--reads", ".", "-o", "results"]);
  expect(project.read("results/a.fq")).toBe("B");
});

test("a file inside a listed folder is not replaced if the run uses it", async () => {
  const program = `${IMPORTS}val Main = ["a": exec() (out file) {" cat {{dir("data")}}/raw/* > {{out}}; echo >> {{out}} "}]`;
  const project = Project.create({ "main.rf": program, "data/raw/a": "a" });
  expect(await project.millrace(["run", "main.rf", "-o", "data/raw"])).toMatchObject(refused("the run read it"));
});

test.each([
  ["one dir", 'dirs.Copy(dirs.FromList([(show((p as int) % 20 + 1), f) | (p, f) <- dir("d")]), "d")'],
  ["many files", '[files.Copy(file("d/" + show(n)), "d/" + show(n % 20 + 1)) | n <- range(1, 21)]'],
])("a Copy of %s onto its own sources loses none of them", async (_, main) => {
  const numbers = Array.from({ length: 20 }, (_, at) => at + 1);
  const project = Project.create({
    "main.rf": `${IMPORTS}val Main = ${main}`,
    ...Object.fromEntries(numbers.map((n) => [`d/${n}`, `was ${n}`])),
  });
  await project.run();
  expect(numbers.map((n) => project.read(`d/${(n % 20) + 1}`))).toEqual(numbers.map((n) => `was ${n}`));
});

test("a task still gets the bytes that the run read, after a Copy has replaced them", async () => {
  const project = Project.create({
    "main.rf": `${IMPORTS}val old = file("a")
val Main = len(old) ~> files.Copy(files.Create("new"), "a") ~> exec() (out file) {" cat {{old}} {{file("a")}} > {{out}} "}`,
    a: "old",
  });
  await project.run();
  expect(await project.cat()).toBe("oldnew");
});

test.each([
  ["-o", ["-e", '["a": "new", "b": "new"]', "-o", "res"]],
  ["Copy", ["-e", 'dirs.Copy(dirs.Make(["a": files.Create("new"), "b": files.Create("new")]), "res")']],
])("%s refuses a write-protected file before it writes any, and keeps modes", async (_, args) => {
  const project = Project.create({ "main.rf": IMPORTS, "res/a": "old", "res/b": "old" });
  chmodSync(project.path("res/a"), 0o750);
  chmodSync(project.path("res/b"), 0o400);
  expect(await project.millrace(["run", "main.rf", ...args])).toMatchObject(refused("res/b: it is write-protected"));
  expect([project.read("res/a"), readdirSync(project.path("res"))]).toEqual(["old", ["a", "b"]]);
  await project.run([...args, "--overwrite"]);
  expect(["res/a", "res/b"].map((path) => [project.read(path), statSync(project.path(path)).mode & 0o777])).toEqual([
    ["new", 0o750],
    ["new", 0o400],
  ]);
});

test("a link that leads out of the folder is followed with a warning, and no file of the user's is replaced there", async () => {
  const project = Project.create({ "main.rf": IMPORTS, "raw/a": "precious", "res/.keep": "" });
  symlinkSync("../raw", project.path("res/data"));
  const write = (name: string) => project.millrace(["run", "main.rf", "-e", `["data/${name}": "new"]`, "-o", "res"]);
  expect(await write("a")).toMatchObject(refused("a link leads to it"));
  expect(await write("b")).toMatchObject({ code: 0, stderr: expect.stringContaining("a link leads from res/data to") });
  expect([project.read("raw/a"), project.read("raw/b")]).toEqual(["precious", "new"]);
});

test("a result's file from a URL is fetched again after gc", async () => {
  const url = await serve((_, response) => response.writeHead(200, { etag: '"1"', "content-length": 2 }).end("hi"));
  const project = Project.create({ "main.rf": `val Main = file("${url}/a")` });
  await project.run();
  await project.output(["gc", "--keep-runs", "0"]);
  expect(project.exists(project.objectPath(sha256("hi")))).toBe(false);
  await project.run();
  expect(await project.cat()).toBe("hi");
});

describeNeeding("under strace", missingPrograms("strace"), () => {
  test("a file is synced before it gets its name, and its folder after", async () => {
    const project = Project.create();
    const traced = `strace -f -y -e trace=fsync,rename,renameat,renameat2 "${process.execPath}" "${BINARY}"`;
    const { stderr } = await project.shell(`${traced} run -e '["a": "x"]' -o res`);
    const calls = stderr.split("\n").filter((line) => line.includes("/res"));
    expect(calls.map((line) => /(fsync|rename).*\/res(\/\.millrace-)?/.exec(line)?.slice(1))).toEqual([
      ["fsync", "/.millrace-"],
      ["rename", undefined],
      ["fsync", undefined],
    ]);
  });
});
