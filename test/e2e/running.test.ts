import { chmodSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { isAlive, Project, startedIn, until } from "../support/project.ts";

describe("scheduling", () => {
  /** Each task waits until `wanted` have started, gives any more the time to, and notes how many are running. */
  const crowd = (settings: string, wanted: number) => `val Main = [exec(${settings}) (out file) {"
  mkdir -p @ROOT@/in; touch @ROOT@/in/{{i}}; echo >> @ROOT@/starts
  until [ $(wc -l < @ROOT@/starts) -ge ${wanted} ]; do sleep .02; done
  sleep .3; ls @ROOT@/in | wc -l >> @ROOT@/seen; rm @ROOT@/in/{{i}}; : > {{out}}
"} | i <- range(0, 6)]`;

  test.each([
    ["", ["--cpu", "3"], 3],
    ["cpu := 0.5", ["--cpu", "2"], 4],
    ["mem := 400 * MiB", ["--cpu", "8", "--mem", "1G"], 2],
    ["", ["--cpu", "8", "-j", "1"], 1],
    ["mem := 256 * GiB", ["--cpu", "8", "--mem", "1G"], 1],
  ])("exec(%s) with %j runs %i at once", async (settings, args, most) => {
    const project = Project.create({ "main.rf": crowd(settings, most) });
    const { stderr } = await project.run(args);
    expect(Math.max(...project.read("seen").trim().split("\n").map(Number))).toBe(most);
    expect(stderr.match(/asks for 256 GiB of memory.*runs alone/g)?.length).toBe(
      settings.includes("256") ? 1 : undefined,
    );
  });

  test("a ~> b completes a first, and what is not needed never runs", async () => {
    const project = Project.create({
      "main.rf": `func note(s string) = exec() (out file) {" sleep .{{len(s)}}; echo {{s}} >> @ROOT@/order; : > {{out}} "}
val unused = note("unused")
val Main = {a: [note("aaa")]} ~> note("b")`,
    });
    await project.run(["--cpu", "4"]);
    expect(project.read("order")).toBe("aaa\nb\n");
  });
});

describe("failure", () => {
  const ONE_BAD = `param from = -1
func step(i int) = exec() (out file) {" echo "trouble with $((100 + {{i}}))" >&2; [ {{i}} -ge 0 ]; echo {{i}} > {{out}} "}
val Main = [step(i) | i <- range(from, 3)]`;

  test("shows the task, its place, its code, its stderr and what tells more, and starts nothing new", async () => {
    const { code, stdout, stderr } = await Project.create({ "main.rf": ONE_BAD }).millrace([
      "run",
      "main.rf",
      "-j",
      "1",
      "--json",
    ]);
    expect(stderr).toMatch(
      /^main\.rf:2:20: task step\[-1\] exited with code 1\n[\s\S]*trouble with 99\n.*millrace logs [0-9a-f]{12}/m,
    );
    expect([code, startedIn(stderr)]).toEqual([1, ["step[-1]"]]);
    expect(JSON.parse(stdout)).toEqual({
      run: expect.any(String),
      error: expect.stringContaining("exited with code 1"),
      tasks: { ran: 0, cached: 0, failed: 1 },
    });
  });

  test("with -k all else is done, and failures with one cause are grouped", async () => {
    const { stdout, stderr } = await Project.create({ "main.rf": ONE_BAD }).millrace([
      "run",
      "main.rf",
      "-k",
      "--from",
      "-40",
      "--json",
    ]);
    expect(JSON.parse(stdout).tasks).toEqual({ ran: 3, cached: 0, failed: 40 });
    expect(stderr).toContain("and 39 more like it: step[-39]");
    expect(stderr.match(/exited with code/g)).toHaveLength(4);
  });

  test("try tells the causes apart, and stops nothing", async () => {
    const project = Project.create({
      "main.rf": `func cause(code string) = switch try(exec(timeout := if code == "sleep 60" { 1 } else { 99 }) (out file) {" {{raw(code)}} # {{out}} "}) { case #Ok(_): "ok"; case #Err({cause}): show(cause) }
val Main = [cause(code) | code <- ["exit 137", "kill -KILL $$", "sleep 60", "true"]] + [show(len(exec() (out file) {" : > {{out}} "}))]`,
    });
    expect((await project.run(["-j", "1"])).value).toEqual([
      "#Exit(137)",
      '#Signal("SIGKILL")',
      "#Timeout",
      "#Other",
      "0",
    ]);
  });

  test("a missing tool is an error before the tasks that come first have run", async () => {
    const project = Project.create({
      "main.rf": `val a = exec() (out file) {" sleep .5; : > {{out}} "}
val b = exec() (out file) {" cp {{a}} {{out}} "}
val Main = exec(tools := ["no-such-tool"]) (out file) {" cp {{b}} {{out}} "}`,
    });
    const { code, stderr } = await project.millrace(["run", "main.rf"]);
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining('main.rf:3:12: the tool "no-such-tool" is not on the PATH'),
    ]);
    expect(startedIn(stderr)).not.toContain("b");
  });

  test.each([
    ['cd ..; rm -r "$PWD"; exit 1', "exited with code 1"],
    [`ls {{make("$/dirs").Make(["${"n".repeat(300)}": file("main.rf")])}}`, "a path in an input is too long"],
  ])("trouble with a task's folder is the task's, and not the store's: %#", async (script, message) => {
    const project = Project.create({ "main.rf": `val Main = try(exec() (out file) {" ${script} # {{out}} "})` });
    expect((await project.run()).value.value.message).toContain(message);
  });

  test("a false assertion fails before any task starts", async () => {
    const project = Project.create({
      "main.rf": 'val Main = exec() (out file) {" : > {{out}} "}\nval _ = make("$/test").Assert([false])',
    });
    const { code, stderr } = await project.millrace(["run", "main.rf"]);
    expect([code, startedIn(stderr)]).toEqual([1, []]);
    expect(stderr).toMatch(/^main\.rf:2:\d+: .*assert/im);
  });

  test("an output that the script never names fails only if it is needed", async () => {
    const project = Project.create({ "main.rf": 'val (Main, other) = exec() (a, b file) {" : > {{a}} "}' });
    await project.run();
    expect((await project.millrace(["run", "main.rf", "-e", "other"])).stderr).toContain(
      "the output b is needed, but the script never names it",
    );
  });
});

describe("the host", () => {
  test("gives a task only the stated environment", async () => {
    const project = Project.create({
      "main.rf": 'val Main = exec(env := ["A": "1"], cpu := 1.5, mem := MiB) (out file) {" env | sort > {{out}} "}',
    });
    await project.run(["--pass-env", "TOKEN"], { env: { TOKEN: "t", OTHER: "o", BASH_ENV: "/nowhere" } });
    const names = (await project.cat()).replace(/=.*/g, "").trim().split("\n");
    expect(names.sort()).toEqual([
      "A",
      "GIT_CEILING_DIRECTORIES",
      "HOME",
      "LC_ALL",
      "MILLRACE_ATTEMPT",
      "MILLRACE_CPUS",
      "MILLRACE_MEM",
      "PATH",
      "PWD",
      "SHLVL",
      "TMPDIR",
      "TOKEN",
      "_",
      "tmp",
    ]);
  });

  test("passes no state from one task to the next, though it uses their folders again", async () => {
    // Every task leaves what can be cleared away. Every third also leaves something that may rule out its folder.
    // The folder `notes` is Millrace's own, and only a script with `&` has it.
    const project = Project.create({
      "main.rf": `param round int
val f = make("$/files").Create("x")
val messes = [
  "chmod 750 .", "chmod 750 ..", "chmod 750 $tmp", "touch ../left", "mkdir ../arg/7", "touch ../return/left",
  "chmod +x ../script", "mkdir ro; touch ro/f; chmod a-w ro", "touch $'\\\\xff'",
  "(setsid env -i sh -c 'sleep .1; touch late' >/dev/null 2>&1 &)",
]
func messy(i int) = exec() (out file) {"
  seen=$(find .. -path ../notes -prune -o -printf '%p %m\\n' | sort; umask; ulimit -n; echo "$LEFT"); echo "$seen" > {{out}}
  stat -c '%i %w' .. >> @ROOT@/folders-{{round}}
  export LEFT=1; umask 077; ulimit -n 50; touch left $tmp/.left {{f}}.idx; echo {{i}}
  {{raw(if i % 3 == 0 { messes[i / 3] } else { "" })}}
"}
val Main = len(map([(messy(i), i) | i <- range(0, 3 * len(messes))]))`,
    });
    // On a busy machine Millrace often cannot tell cheaply that a task left no process, and then makes a new folder.
    let reuses = 0;
    for (let round = 0; round < 20 && reuses < 10; round++) {
      const { value: distinctViews } = await project.run(["-j", "1", "--round", String(round)]);
      expect(distinctViews).toBe(1);
      // A folder is known by its inode and time of birth, since each use gives it a new name.
      const folders = project.read(`folders-${round}`).trim().split("\n");
      reuses += folders.length - new Set(folders).size;
    }
    expect(reuses).toBeGreaterThanOrEqual(10);
  });

  test("a task that kills its shell, its parent or its group harms only itself", async () => {
    const project = Project.create({
      "main.rf": `func ok(code string) = switch try(exec() (out file) {" {{raw(code)}}; sleep .2; : > {{out}} "}) { case #Ok(_): true; case _: false }
val Main = [ok(code) | code <- ["kill -9 $$", "true", "kill -9 $PPID", ": ", "kill -9 0", ":"]]`,
    });
    expect((await project.run()).value).toEqual([false, true, false, true, false, true]);
  });

  test("warns once of shell syntax in a string that stands alone, and --raw-strings runs it", async () => {
    const project = Project.create({
      "main.rf": 'val Main = [exec() (out file) {" echo {{s}} > {{out}}; : "{{s}}" "} | s <- ["a | tr a b", "$HOME"]]',
    });
    expect((await project.run()).stderr.match(/main\.rf:1:41: warning: .* holds shell syntax/g)).toHaveLength(1);
    expect(await project.cat("[0]")).toBe("a | tr a b\n");
    await project.run(["--raw-strings"]);
    expect(await project.cat("[0]")).toBe("b\n");
  });

  test("a changed tool reruns", async () => {
    const project = Project.create({
      "main.rf": 'val Main = exec(tools := ["mine"]) (out file) {" mine > {{out}} "}',
      "bin/mine": "echo 1",
    });
    chmodSync(project.path("bin/mine"), 0o755);
    const launch = { env: { PATH: `${project.path("bin")}:${process.env.PATH}` } };
    await project.run([], launch);
    project.write({ "bin/mine": "echo 2" });
    await project.run([], launch);
    expect(await project.cat()).toBe("2\n");
  });
});

describe.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
  ["SIGKILL", null],
] as const)("%s", (signal, code) => {
  test("ends every process of a task, keeps what had finished, and resume finishes from another folder", async () => {
    const project = Project.create({
      "main.rf": `param word string
val first = exec() (out file) {" echo {{word}} > {{out}} "}
val Main = exec() (out file) {"
  trap '' INT TERM
  [ -e @ROOT@/go ] || { setsid sleep 600 & echo $! > @ROOT@/p; sleep 1; echo $$ $(cat @ROOT@/p) > @ROOT@/pids; sleep 600; }
  cp {{first}} {{out}}
"}`,
      "elsewhere/.keep": "",
    });
    const running = project.start(["run", "main.rf", "--word", "hi", "-o", "out"]);
    await until(() => project.exists("pids") && project.read("pids").includes("\n"));
    expect((await running.signal(signal)).code).toBe(code);
    await until(() => !project.read("pids").trim().split(" ").some(isAlive));
    expect((await project.json(["runs"]))[0]).toMatchObject({ state: "interrupted", tasks: { ran: 1 } });

    project.write({ go: "" });
    expect((await project.json(["resume"], { cwd: "elsewhere" })).tasks).toEqual({ ran: 1, cached: 1, failed: 0 });
    expect([project.read("out/out"), readdirSync(project.path(".millrace/work"))]).toEqual(["hi\n", []]);
    expect(await project.output(["why"])).toMatch(/^Main: it was interrupted in run/);
  });
});

test("a run whose output is not a terminal, as under nohup, outlives a hang-up", async () => {
  const project = Project.create({
    "main.rf": 'val Main = exec() (out file) {" until [ -e @ROOT@/go ]; do sleep .02; done; : > {{out}} "}',
  });
  const running = project.start(["run", "main.rf"]);
  await until(() => running.stderr.includes("start"));
  const finished = running.signal("SIGHUP");
  project.write({ go: "" });
  expect((await finished).code).toBe(0);
});

test("a run that failed half-way resumes from another folder, with its params file as it was", async () => {
  const project = Project.create({
    "p/main.rf": `param (words [string]; input file)
val parts = [exec() (out file) {" cat {{input}} > {{out}}; echo {{w}} >> {{out}} "} | w <- words]
val Main = exec() (out file) {" cat {{parts}} @ROOT@/fixed > {{out}} "}`,
    "p/params.yaml": "words: [007, no]\ninput: in.txt",
    "p/in.txt": ">",
  });
  expect((await project.millrace(["run", "main.rf", "--params", "params.yaml"], { cwd: "p" })).code).toBe(1);
  project.write({ fixed: "", "p/params.yaml": "" });
  expect((await project.json(["resume", "--store", "p/.millrace"])).tasks).toEqual({ ran: 1, cached: 2, failed: 0 });
  expect(await project.output(["cat", "last"], { cwd: "p" })).toBe(">007\n>no\n");
});

test("test evaluates every exported Test bool", async () => {
  const project = Project.create({
    "main.rf": `val test = make("$/test")
val TestSame = test.ExecRepeatAndCheck([exec() (out file) {" echo >> @ROOT@/runs; : > {{out}} "}], 3)
val TestRandom = test.ExecRepeatAndCheck(len(exec() (out file) {" echo $RANDOM$RANDOM > {{out}} "}), 2)
val TestBroken = [true][delay(1)]
val TestNotBool = 1`,
  });
  expect(await project.millrace(["test", "main.rf"])).toMatchObject({
    code: 1,
    stdout: "PASS  main.rf  TestSame\nFAIL  main.rf  TestRandom\nFAIL  main.rf  TestBroken\n3 tests, 2 failed\n",
  });
  expect(project.read("runs")).toBe("\n\n\n\n");
});

test("only the program's own names are suggested for a missing Main", async () => {
  const project = Project.create({ "empty.rf": "", "lower.rf": "val main = 1" });
  expect((await project.millrace(["run", "empty.rf"])).stderr).toMatch(/declares no Main\n/);
  expect((await project.millrace(["run", "lower.rf"])).stderr).toContain("did you mean main?");
});
