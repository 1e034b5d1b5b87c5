import { chmodSync, existsSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { describeEachExecutor } from "../support/executors.ts";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { Project, sha256, startedIn, until } from "../support/project.ts";
import { missingSandbox, missingSlurm } from "../support/services.ts";

/** Just over what is copied for one task. */
const BIG = Buffer.alloc(2 ** 24 + 1, "ACGT\n");
const PRELUDE = 'val (files, dirs, big) = (make("$/files"), make("$/dirs"), file("big"))\n';

const project = (program: string, files = {}) => Project.create({ "main.rf": PRELUDE + program, big: BIG, ...files });
const isStored = (own: Project, content: Uint8Array | string) => existsSync(own.objectPath(sha256(content)));
const expectSound = async (own: Project) => {
  expect(await own.millrace(["verify"])).toMatchObject({ code: 0 });
  expect(sha256(own.read("big"))).toBe(sha256(BIG));
};
/** A command that the script's text does not show, so that only running it can tell what it does. */
const hidden = (code: string) => `$BASH -c '${code}' -`;
/** Overwrites the first byte, and puts the mode and mtime back. */
const TAMPER = hidden('touch -r "$1" t; chmod u+w "$1"; printf X 1<>"$1"; chmod u-w "$1"; touch -r t "$1"');

describeEachExecutor(({ args, isOnHost, inOddFolder }) => {
  const withBig = (program: string) => {
    const own = inOddFolder(`val big = file("big")\n${program}`);
    own.write({ big: BIG, "d/big": BIG, "d/sub/small": "small\n" });
    return own;
  };

  test("large inputs are shared as plain files, by any name, and small ones are no older", async () => {
    const own = withBig(`val Main = files.Read(exec(image) (out file) {"
  { stat -c %i {{big}}; wc -c < {{big named "a b/c.fa"}}; wc -c < {{file("d/big") named "x:y"}}
    find {{dir("d") named "d"}} -type f | sort
    stat -c %Y {{dirs.Make(["big": big])}}/big {{files.Create("index")}} | sort -nc && echo fresh; } > {{out}}
"})`);
    const { value, started } = await own.run(args);
    const [inode, ...rest] = value.trim().split("\n");
    expect(Number(inode)).toBe(statSync(isOnHost ? own.objectPath(sha256(BIG)) : own.path("big")).ino);
    expect(rest).toEqual([`${BIG.length}`, `${BIG.length}`, "d/big", "d/sub/small", "fresh"]);
    expect(started).toHaveLength(1);
    expect(statSync(own.path("big")).nlink).toBe(1);
    expect(readdirSync(`${own.store}/work`)).toEqual([]);
  });

  test("a script that writes to its input runs once more, and later tasks start with copies", async () => {
    const own = withBig(`val count = len(files.Read(file("count")))
func append(i int) = exec(image) (out file) {" ${hidden('echo more >> "$1"')} {{big named "f"}} || true; wc -c < f > {{out}} # {{i}} "}
val Main = [files.Read(append(i)) | i <- range(0, count)]`);
    own.write({ count: "xx" });
    const first = await own.run([...args, "-j", "1"]);
    expect(first.value).toEqual(Array(2).fill(`${BIG.length + 5}\n`));
    expect(first.started).toHaveLength(3);
    own.write({ count: "xxx" });
    expect((await own.run(args)).started).toHaveLength(1);
    await expectSound(own);
  });

  test("a dir's equal files stay apart in a copy of it", async () => {
    const own = withBig(`val d = dirs.Make(["big": big, "a": files.Create("x"), "b": files.Create("x")])
val Main = files.Read(exec(image) (out file) {" cp -a {{d}} d; chmod -R u+w d; echo more >> d/a; cat d/b > {{out}} "})`);
    expect(await own.run(args)).toMatchObject({ value: "x", started: ["Main"] });
  });

  test.each([
    ["keeps its own log", hidden('x=2; eval "exec $x> tool.log"; echo more >> "$1" || :')],
    ["gives no reason", hidden('[ -w "$1" ] || { echo cannot write to it >&2; exit 1; }; echo more >> "$1"')],
    ["is silenced after other messages", `echo starting >&2; 2>/dev/null ${hidden('echo more >> "$1"')}`],
    ["is a helper that hides its errors", `bash {{files.Create("exec 2>&-; echo more >> $1; true")}}`],
    ["speaks German", `LANGUAGE=de ${hidden('x=2; eval "exec $x>&-"; echo more >> "$1" || echo Keine Berechtigung')}`],
  ])("a program that %s gets a copy to write to", async (_, program) => {
    const own = withBig(`val Main = files.Read(exec(image) (out file) {"
  f={{big}}
  ${program} "$f"
  wc -c < "$f" > {{out}}
"})`);
    expect((await own.run(args)).value).toBe(`${BIG.length + 5}\n`);
  });

  test("with link, the user's files stay out of the store, and an output may lead to one", async () => {
    const own = withBig(`val Main = exec(image) (out dir) {"
  cat {{dir("d")}}/sub/small {{dirs.Under("x", dir("d"))}}/x/sub/small > {{out}}/both; head -c 4 {{big}} > {{out}}/head
  ln -s {{file("main.rf")}} {{out}}/link
"}`);
    await own.run([...args, "--stage", "link", "-o", "res"]);
    expect(["both", "head", "link"].map((name) => own.read(`res/${name}`))).toEqual([
      "small\nsmall\n",
      "ACGT",
      own.read("main.rf"),
    ]);
    expect([isStored(own, BIG), isStored(own, "small\n")]).toEqual([false, false]);
  });
});

describe("auto", () => {
  test("a shared input can be run, and its object keeps its mode", async () => {
    const tool = Buffer.concat([Buffer.from("#!/bin/bash\necho ran; exit\n"), BIG]);
    const own = project(`val Main = files.Read(exec() (out file) {" {{file("tool")}} > {{out}} "})`, { tool });
    expect(await own.run()).toMatchObject({ value: "ran\n", started: ["Main"] });
    expect(statSync(own.objectPath(sha256(tool))).mode & 0o333).toBe(0);
  });

  test.each([
    ["false", "exited with code 1"],
    ["echo 'cannot write to x: No space left on device' >&2; exit 1", "exited with code 1"],
    ["echo 'failed to create index' >&2; exit 1", "exited with code 1"],
    ["bash -c 'echo bad data >&2; exit 1' {{big}} 2>&1 | tee log", "exited with code 1"],
    ["echo > tool; ./tool", "exited with code 126"],
    ["echo 'git@host: Permission denied (publickey).' >&2; exit 1", "exited with code 1"],
  ])("an ordinary failure is not run twice: %s", async (code, message) => {
    const own = project(`val Main = exec() (out file) {" head -c 1 {{big}} > {{out}}; ${code} "}`);
    const { stderr } = await own.millrace(["run", "main.rf"]);
    expect(stderr).toContain(message);
    expect(startedIn(stderr)).toHaveLength(1);
  });

  test("gunzip gets a copy, without using up a retry", async () => {
    const own = project(
      `val Main = files.Read(exec(retries := 1) (out file) {"
  ${hidden('gunzip "$1"')} {{file("in.gz") named "a.gz"}}; [ -e @ROOT@/tried ] || { touch @ROOT@/tried; exit 1; }; wc -c < a > {{out}}
"})`,
      { "in.gz": gzipSync(BIG, { level: 0 }) },
    );
    const { value, stderr } = await own.run();
    expect(value).toBe(`${BIG.length}\n`);
    expect(stderr).toMatch(/needs its own copy of file\("in.gz"\): gzip: a.gz has \d other link/);
  });

  test("an output that was appended to is restored, without running its task again", async () => {
    const own = project(`val made = exec() (out file) {" tr A a < {{big}} > {{out}} "}
val Main = exec() (out file) {" ${hidden('chmod u+w "$1"; echo more >> "$1"; wc -c < "$1"')} {{made}} > {{out}} "}`);
    expect((await own.run()).started).toEqual(["Main", "Main", "made"]);
    expect(await own.cat()).toBe(`${BIG.length + 5}\n`);
    await expectSound(own);
  });

  test("a task waits out any number of others that overwrite its input", async () => {
    const tasks = Array.from(
      { length: 8 },
      (_, at) => `exec() (out file) {" ${TAMPER} {{made}}; echo ${at} > {{out}} "}`,
    );
    const own = project(`val made = exec() (out file) {" cat {{big}} {{files.Create("x")}} > {{out}} "}
val Main = [files.Read(f) | f <- [${tasks.join(", ")}]]`);
    expect((await own.run(["-j", "1"])).value).toHaveLength(8);
  });

  const READER = `val reader = files.Read(exec() (out file) {"
  touch @ROOT@/reading; until [ -e @ROOT@/written ]; do sleep 0.05; done; head -c 4 {{big}} > {{out}}
"})`;
  const WRITER = `val writer = exec() (out file) {"
  until [ -e @ROOT@/reading ]; do sleep 0.05; done; ${TAMPER} {{big}}; touch @ROOT@/written {{out}}; [ ! -e @ROOT@/hang ] || sleep 100
"}`;

  test("a task that could have read a sibling's change runs again, and only the sibling is remembered", async () => {
    const own = project(`${READER}\n${WRITER}\nval Main = writer ~> 0\nval both = (reader, writer)`);
    expect((await own.run(["-e", "both", "--cpu", "2"])).value[0]).toBe("ACGT");
    await expectSound(own);
    const again = await own.run(["-e", "both", "--force", "reader", "--force", "writer"]);
    expect(again.started).toEqual(["reader", "writer"]);
  });

  test("so does a task of another process", async () => {
    const own = project(`${READER}\n${WRITER}`);
    const reading = own.run(["-e", "reader"]);
    await until(() => own.exists("reading"));
    await own.run(["-e", "writer"]);
    expect((await reading).value).toBe("ACGT");
    await expectSound(own);
  });

  test("a change by a run that was killed reaches no later task", async () => {
    const own = project(`${READER}\n${WRITER}`, { reading: "", hang: "" });
    const running = own.start(["run", "main.rf", "-e", "writer"]);
    await until(() => own.exists("written"));
    await running.signal("SIGKILL");
    expect((await own.run(["-e", "reader"])).value).toBe("ACGT");
    await expectSound(own);
  });

  test("an output may be a shared input, moved or linked", async () => {
    const own = project(
      `val Main = exec() (a, b file, c dir) {" mv {{big}} {{a}}; ln {{big}} {{b}}; mv {{dirs.Make(["f": big])}} {{c}}/d "}`,
    );
    expect((await own.run(["-o", "res"])).started).toEqual(["Main"]);
    expect((await own.cat('[2]["d/f"]')).length).toBe(BIG.length);
    await expectSound(own);
  });

  test("what a task adds to a shared dir or removes from it does not reach the next task", async () => {
    const own = project(`val d = dirs.Make(["a/big": big, "b": files.Create("b")])
func list(i int) = files.Read(exec() (out file) {"
  cd {{d}}; echo $(find . -type f | sort) > {{out}}
  case {{i}} in 1) ${hidden("echo > a/index")};; 2) rm b;; 3) mv a c;; esac
"})
val Main = [list(i) | i <- range(0, 5)]`);
    const { value, started } = await own.run(["-j", "1"]);
    expect(value).toEqual(Array(5).fill("./a/big ./b\n"));
    expect(started).toHaveLength(5);
  });

  test("a result that is linked into the user's folder is never linked into a task", async () => {
    const own = project(`val Main = exec() (out file) {" stat -c %i {{big}} > {{out}} "}`);
    await own.run();
    await own.shell(`ln ${own.objectPath(sha256(BIG))} result`);
    await own.run(["--force", "Main"]);
    expect(Number(await own.cat())).not.toBe(statSync(own.path("result")).ino);
  });

  test("the copies that stand in for such results do not pile up", async () => {
    const own = project(`val made = [exec() (out file) {" { cat {{big}}; echo {{i}}; } > {{out}} "} | i <- range(0, 3)]
val Main = [files.Read(exec() (out file) {" : {{f}}; find @ROOT@/.millrace/work/*/pins -size +1M ! -perm 444 | wc -l > {{out}} "}) | f <- made]`);
    await own.run(["-e", "made", "-o", "res", "--out-mode", "link"]);
    expect((await own.run(["-j", "1"])).value).toEqual(Array(3).fill("1\n"));
  });
});

describe("link", () => {
  const KIND = `files.Read(exec(SETTINGS) (out file) {" stat -c %F {{big}} > {{out}} "})`;
  const kind = (settings = "") => `val Main = ${KIND.replace("SETTINGS", settings)}`;

  test("has a key of its own, and accepts a result made without links", async () => {
    const own = project(kind());
    expect(await own.run(["--stage", "link"])).toMatchObject({ value: "symbolic link\n" });
    expect(await own.run()).toMatchObject({ value: "regular file\n", started: ["Main"] });
    expect(await own.output(["why", "Main"])).toContain("stage");
    expect((await own.run(["--stage", "copy"])).started).toEqual([]);
    expect(await own.run(["--stage", "link"])).toMatchObject({ value: "regular file\n", started: [] });
  });

  test("accepts one from the shared cache", async () => {
    const own = project(kind());
    await own.run(["--remote", "cache"]);
    expect((await own.run(["--remote", "cache", "--store", "other", "--stage", "link"])).started).toEqual([]);
  });

  test("the exec's setting wins, and a wrong one is an error", async () => {
    expect((await project(kind('stage := "copy"')).run(["--stage", "link"])).value).toBe("regular file\n");
    expect((await project(kind('stage := "link"')).run(["--stage", "copy"])).value).toBe("symbolic link\n");
    const { stderr } = await project(kind('stage := "move"')).millrace(["run", "main.rf"]);
    expect(stderr).toContain('stage takes one of "copy", "auto", "link", but is "move"');
  });

  test.each([
    ["appends", "echo >>"],
    ["hides its write", TAMPER],
  ])("a script that %s fails, with the input named, and nothing is cached", async (_, write) => {
    const own = project(
      `val Main = exec(stage := "link", retries := 2) (out file) {" ${write} {{big}}; : > {{out}} "}`,
    );
    const { code, stderr } = await own.millrace(["run", "main.rf"]);
    expect(code).toBe(1);
    expect(stderr).toContain(`had its input big (${own.path("big")}) changed while it ran`);
    expect(startedIn(stderr)).toHaveLength(1);
  });

  test("Python leaves nothing in the user's folder", async ({ skip }) => {
    const missing = missingPrograms("python3");
    if (missing) skip(missing);
    const scripts = { "code/main.py": "import helper", "code/helper.py": "" };
    const own = project(`val Main = exec() (out file) {" python3 {{dir("code")}}/main.py > {{out}} "}`, scripts);
    await own.run(["--stage", "link"]);
    expect(readdirSync(own.path("code"))).toEqual(["helper.py", "main.py"]);
  });

  test("a file that changed before its task started is an error", async () => {
    const own = project(`val first = exec() (out file) {" echo {{len(big)}} >> @ROOT@/big; : > {{out}} "}
val Main = exec() (out file) {" cat {{first}} {{big}} > {{out}} "}`);
    const { stderr } = await own.millrace(["run", "main.rf", "--stage", "link"]);
    expect(stderr).toContain("big has changed since this run first read it");
  });

  test("an index that a task made is no older than the user's data", async () => {
    const own = project(`val index = exec() (out file) {" wc -c < {{big}} > {{out}} "}
val Main = exec() (out file) {" [ ! {{big}} -nt {{index}} ]; : > {{out}} "}`);
    expect((await own.run(["--stage", "link"])).started).toEqual(["Main", "index"]);
  });

  test("a result that holds the user's file can be read and written out, also after gc", async () => {
    const own = project(
      `val Main = {input: file("small"), made: exec() (out file) {" cat {{file("small")}} {{file("small")}} > {{out}} "}}`,
      { small: "s\n" },
    );
    await own.run(["--stage", "link"]);
    expect(isStored(own, "s\n")).toBe(false);
    await own.output(["gc"]);
    expect(await own.cat(".input")).toBe("s\n");
    expect((await own.run(["--stage", "link", "-o", "res"])).started).toEqual([]);
    expect(own.read("res/input")).toBe("s\n");
  });
});

describe("every mode", () => {
  test("copies have one mtime", async () => {
    const own = project(`val Main = files.Read(exec() (out file) {"
  stat -c %y {{big}} {{dirs.Make(["a": big, "a.i": files.Create("i")])}}/* | sort -u | wc -l > {{out}}
"})`);
    for (const mode of ["copy", "auto"])
      expect((await own.run(["--stage", mode, "--force", "Main"])).value).toBe("1\n");
  });

  test.each([
    ["echo > {{f}}.idx; cat {{f}}", true],
    ["echo >> {{f}}; cat {{f}}", true],
    ["cat {{f}} {{f}}", false],
    ['echo > {{f named "f"}}.idx; cat {{f}}', false],
  ])("two mentions: %s", async (code, warns) => {
    const own = project(`val f = files.Create("f")\nval Main = exec() (out file) {" ${code} > {{out}} "}`);
    expect((await own.run()).stderr.includes('{{f named "NAME"}}')).toBe(warns);
  });

  test("a task's named inputs and outputs do not reach the next task", async () => {
    const own = project(`func step(before file, i int) = exec() (out file) {"
  { cat {{before named "in/" + make("$/strings").FromInt(i)}}; echo $(find . -type f | sort); } > $tmp/o; mv $tmp/o {{out named "out/o"}}; sleep 0.02
"}
val Main = files.Read(fold(step, range(0, 4), files.Create("")))`);
    expect((await own.run()).value).toBe("./in/0\n./in/1\n./in/2\n./in/3\n");
  });

  test.each(["auto", "link"])("shell puts named inputs in place, and notices a change: %s", async (mode) => {
    const own = project(`val Main = exec() (out file) {" : {{big named "ref/a.fa"}} {{dir("d") named "d"}}; false "}`, {
      "d/x": "x\n",
    });
    await own.millrace(["run", "main.rf", "--stage", mode]);
    await own.output(["gc"]);
    const input = "wc -c < ref/a.fa; cat d/x; chmod u+w ref/a.fa; echo >> ref/a.fa";
    const { stdout, stderr } = await own.millrace(["shell", "Main"], { input });
    expect(stdout).toBe(`${BIG.length}\nx\n`);
    expect(stderr).toMatch(/the input big.* was changed/);
    expect(await own.millrace(["verify"])).toMatchObject({ code: 0 });
  });
});

describeNeeding("mounts", missingSandbox, () => {
  const SANDBOX = ["--executor", "sandbox"];

  test("a folder with more than the dir's files is not mounted as it is", async () => {
    const own = project(
      `val Main = files.Read(exec() (out file) {" cd {{dir("d")}}; echo $(find . | sort) $(cat link) > {{out}} "})`,
      { "d/big": BIG, outside: "o" },
    );
    symlinkSync("../outside", own.path("d/link"));
    symlinkSync("nowhere", own.path("d/dangling"));
    expect(await own.run(SANDBOX)).toMatchObject({ value: ". ./big ./link o\n", started: ["Main"] });
    expect(isStored(own, BIG)).toBe(false);
  });

  test.for([
    ["samtools", "samtools index a.bam; ls a.bam.bai", "a.bam.bai\n"],
    ["sqlite3", "sqlite3 new.db 'create table t(x); select 1'", "1\n"],
  ] as const)(
    "%s can write into a dir, though it does not say why it is refused",
    async ([tool, code, value], { skip }) => {
      const missing = missingPrograms(tool);
      if (missing) skip(missing);
      const own = project(`val Main = files.Read(exec() (out file) {" cd {{dir("d")}}; { ${code}; } > {{out}} "})`, {
        "d/big": BIG,
      });
      if (tool === "samtools") await own.shell("printf '@SQ\\tSN:c\\tLN:9\\n' | samtools view -b -o d/a.bam");
      expect((await own.run(SANDBOX)).value).toBe(value);
    },
  );

  test("the user's file can be run though it is not executable", async () => {
    const tool = Buffer.concat([Buffer.from("#!/bin/bash\necho ran; exit\n"), BIG]);
    const own = project(`val Main = files.Read(exec() (out file) {" {{file("tool")}} > {{out}} "})`, { tool });
    chmodSync(own.path("tool"), 0o644);
    expect((await own.run(SANDBOX)).value).toBe("ran\n");
  });

  test("what a helper script made under link is no result for copies", async () => {
    const own = project(`val Main = files.Read(exec() (out file) {"
  bash {{files.Create("exec 2>&-; echo >> $1; wc -c < $1")}} {{big}} > {{out}}
"})`);
    expect((await own.run([...SANDBOX, "--stage", "link"])).value).toBe(`${BIG.length}\n`);
    expect((await own.run(SANDBOX)).value).toBe(`${BIG.length + 1}\n`);
  });

  test("link shares the key of a copy, and so fails a script that goes on after a refused write", async () => {
    const own = project(`val Main = exec() (out file) {" wc -c < {{big}} > {{out}} "}
val writes = exec() (out file) {" ${hidden('echo >> "$1"')} {{big}} || :; : > {{out}} "}`);
    await own.run([...SANDBOX, "--stage", "link"]);
    expect((await own.run(SANDBOX)).started).toEqual([]);
    const { code, stderr } = await own.millrace(["run", "main.rf", "-e", "writes", ...SANDBOX, "--stage", "link"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("a copy of big allows")]);
  });
});

describeNeeding("a job that a killed run left", missingSlurm, () => {
  test.each([
    [":", 1],
    [TAMPER, 2],
  ])("is adopted, unless its input changed: %s", async (code, runs) => {
    const own = project(`val Main = files.Read(exec() (out file) {"
  echo >> @ROOT@/runs; until [ -e @ROOT@/go ]; do sleep 0.05; done; ${code} {{big}}; wc -c < {{big}} > {{out}}
"})`);
    const running = own.start(["run", "main.rf", "--executor", "slurm"]);
    await until(() => own.exists("runs"));
    await running.signal("SIGKILL");
    await own.output(["run", "-e", "1"]);
    own.write({ go: "" });
    const { value, stderr } = await own.run(["--executor", "slurm"]);
    expect(value).toBe(`${BIG.length}\n`);
    expect(own.read("runs"), stderr).toHaveLength(runs);
    expect(readdirSync(`${own.store}/work`)).toEqual([]);
    await expectSound(own);
  });
});
