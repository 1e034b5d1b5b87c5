/** What every executor must do alike. */
import { spawn } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { describeEachExecutor, isSleeping, uniqueSeconds } from "../../support/executors.ts";
import { isAlive, Project, until } from "../../support/project.ts";

describeEachExecutor(({ args, isOnHost, inOddFolder }) => {
  test("takes inputs, gives outputs and logs, and is cached", async () => {
    const project = inOddFolder(
      `val Main = exec(image, env := ["A B": "it's", "C": "$x"], cpu := 1.5, mem := 64 * MiB) (f file, d dir) {"
  [ -z "$(ls -A)" ]; [ -z "$(ls -A $tmp)" ]; [ -x {{file("a")}} ]; [ $tmp = $TMPDIR ]; [ $tmp = $HOME ]
  if read line; then exit 1; fi
  cat {{file("a")}} {{dir("in")}}/sub/b > {{f}}; printenv 'A B' C MILLRACE_CPUS MILLRACE_MEM TOKEN >> {{f}}; echo "[$OTHER]" "{{"$(x)"}}" >> {{f}}
  mkdir {{d}}/x; ln -s {{file("a")}} {{d}}/x/link; ln -s {{dir("in")}} {{d}}/tree; ln -s x/link {{d}}/again
  echo out; echo err >&2
"}`,
      { a: "A\n", "in/sub/b": "B\n" },
    );
    // The sandbox shows the folders of the PATH, and one below /tmp would appear in the task's own.
    const path = args.includes("sandbox") ? { PATH: "/usr/bin:/bin" } : {};
    const { value } = await project.run([...args, "--pass-env", "TOKEN"], { env: { TOKEN: "t", OTHER: "o", ...path } });
    expect(await project.cat("[0]")).toBe("A\nB\nit's\n$x\n2\n67108864\nt\n[] $(x)\n");
    expect(Object.keys(value[1])).toEqual(["again", "tree/sub/b", "x/link"]);
    expect(await project.cat('[1]["again"]')).toBe("A\n");
    expect(await project.output(["logs"])).toBe("==> Main: stdout <==\nout\n==> Main: stderr <==\nerr\n");
    expect((await project.run(args)).tasks.cached).toBe(1);
  });

  test("a script can harm its inputs, and harms neither the store nor the user's file", async () => {
    const project = inOddFolder(
      `val a = file("a")
val vandal = exec(image) (out file) {" f={{a}}; echo more >> $f; touch $f.idx ~/.toolrc; mv $f {{out}}; rm {{a}} "}
val Main = vandal ~> exec(image) (out file) {" cat {{a}} {{vandal}} > {{out}} "}`,
      { a: "A\n" },
    );
    await project.run(args, { env: { HOME: project.root } });
    expect([await project.cat(), project.read("a"), project.exists(".toolrc")]).toEqual(["A\nA\nmore\n", "A\n", false]);
    await project.output(["verify"]);
  });

  test("tells an exit from a signal, a timeout and a missing output", async () => {
    const project =
      inOddFolder(`func cause(code string) = switch try(exec(image, timeout := if code == "sleep 99" { 2 } else { 99 }) (out file) {" {{raw(code)}} # {{out}} "}) {
case #Ok(_): "ok"
case #Err({cause}): show(cause)
}
val Main = [cause(code) | code <- ["exit 125", "exit 137", "false | true", "kill -KILL $$", "sleep 99", "true", "ln -s /nowhere $(dirname $0)/../return/0 || ln -s /nowhere ../return/0"]]`);
    expect((await project.run(args)).value).toEqual([
      "#Exit(125)",
      "#Exit(137)",
      "#Exit(1)",
      '#Signal("SIGKILL")',
      "#Timeout",
      "#Other",
      "#Other",
    ]);
  });

  test("ends though it leaves a process and a read-only folder, and is cleaned up", async () => {
    const seconds = uniqueSeconds();
    const project = inOddFolder(
      `val Main = exec(image) (out dir) {" sleep ${seconds} & mkdir -p ro/x {{out}}/ro; touch {{out}}/ro/f; chmod -R a-w ro {{out}}/ro "}`,
    );
    expect(Object.keys((await project.run(args)).value)).toEqual(["ro/f"]);
    const left = ["work", "jobs"].flatMap((name) =>
      existsSync(`${project.store}/${name}`) ? readdirSync(`${project.store}/${name}`) : [],
    );
    expect([isSleeping(seconds), left]).toEqual([false, []]);
  });

  test("Ctrl-C leaves nothing running", async () => {
    const seconds = uniqueSeconds();
    const project = inOddFolder(`val Main = exec(image) (out file) {" sleep ${seconds}; : > {{out}} "}`);
    const running = project.start(["run", "main.rf", ...args]);
    await until(() => isSleeping(seconds));
    expect((await running.signal("SIGINT")).code).toBe(130);
    await until(() => !isSleeping(seconds));
  });

  test("shell opens where the task ran", async () => {
    const project = inOddFolder('val Main = exec(image) (out file) {" cat {{file("a")}}; exit 1; {{out}} "}', {
      a: "input\n",
    });
    await project.millrace(["run", "main.rf", ...args]);
    expect(await project.millrace(["shell", "last"], { input: "bash ../script" })).toMatchObject({
      code: 1,
      stdout: "input\n",
    });
  });

  test("an output that cannot be read is the task's failure, and a log that cannot is no failure", async () => {
    const scripts = [
      "echo > $o/a; chmod 0 $o/a",
      "echo log; echo log >&2; ln ../stdout ../stderr . || :; chmod 0 ../std* || :",
      "mkdir -p ro/sub; chmod 444 ro",
      "echo > $o/a; ln $o/a $o/b; chmod 0 $o/a",
      "echo > a; chmod 0 a; ln -s $PWD/a $o/a",
      "mkdir $o/sub; echo > $o/sub/a; chmod 0 $o/sub",
      "chmod 0 $o/..",
      "chmod 0 $o/../.. || :",
      "r=${o%/*}; rm -r $o; rmdir $r && touch $r || :",
      "ln -s /proc/self/mem $o/a",
    ];
    const project = inOddFolder(
      `val Main = [try(exec(image) (out dir) {" o={{out}}; {{raw(code)}} "}) | code <- ${JSON.stringify(scripts)}]`,
    );
    const results = (await project.run(args)).value.map(({ value }: { value: { message?: string } }) => value.message);
    // Root reads any file, so that for root most of the others succeed too.
    expect(results.slice(0, 3)).toEqual([undefined, undefined, undefined]);
    for (const message of results.filter(Boolean)) expect(message).toContain("did not make its output out");
    expect(results.at(-1)).toBeDefined();
  });

  test("$TMPDIR leaves room for a socket's name, and a link through it is followed", async () => {
    const deep = `${"deep/".repeat(20)}store`;
    const project = inOddFolder(
      `val Main = exec(image) (out, linked file) {" echo $TMPDIR > {{out}}; echo x > $tmp/a; ln -s $tmp/a $tmp/b; ln -s $tmp/b {{linked}} "}`,
    );
    const env = { MILLRACE_STORE: `${Project.create().root}/${deep}` };
    await project.run(args, { env });
    const scratch = (await project.output(["cat", "last", "[0]"], { env })).trim();
    expect(scratch.length).toBeLessThan(60);
    expect(await project.output(["cat", "last", "[1]"], { env })).toBe("x\n");
    if (isOnHost) expect(existsSync(holderOf(scratch))).toBe(false);
  });

  if (!isOnHost) return;

  /** Its task notes where it is, leaves a daemon, and waits for the file `go`. */
  const gated = (settings = "", daemonSeconds = uniqueSeconds()) =>
    Project.create({
      "main.rf": `val Main = exec(${settings}) (out file) {"
  setsid sleep ${daemonSeconds} 2>/dev/null &
  echo $PWD $tmp $$ > @ROOT@/new; mv @ROOT@/new @ROOT@/where
  until [ -e @ROOT@/go ] && [ -d $tmp ]; do sleep .05; done
  readlink -f $tmp > {{out}}
"}`,
    });
  const start = async (project: Project) => {
    const running = project.start(["run", "main.rf", ...args]);
    await until(() => project.exists("where"));
    const [work = "", scratch = "", pid = ""] = project.read("where").trim().split(" ");
    return { running, work, scratch, pid };
  };

  test.each(["ends", "is killed"])(
    "a run that %s takes its daemons and links, and no process of the user's",
    async (how) => {
      const seconds = uniqueSeconds();
      const project = gated("", seconds);
      const { running, work, scratch } = await start(project);
      const env = { PATH: process.env.PATH, OLDPWD: work, HOME: scratch };
      const bystander = spawn("sleep", ["999"], { cwd: work, env });
      onTestFinished(() => void bystander.kill());
      if (how === "is killed") await running.signal("SIGKILL");
      // A Slurm job outlives a killed run.
      if (how === "ends" || args.includes("slurm")) project.write({ go: "" });
      await running.finished;
      await until(() => !isSleeping(seconds) && !existsSync(holderOf(scratch)));
      expect(isAlive(bystander.pid ?? 0)).toBe(true);
    },
  );

  test("$TMPDIR is in the store, and comes back after a purge of /tmp", async () => {
    const project = gated();
    const { running, scratch } = await start(project);
    rmSync(holderOf(scratch), { recursive: true });
    project.write({ go: "" });
    expect((await running.finished).code).toBe(0);
    expect(await project.cat()).toContain(project.store);
  });

  test.each([
    ["within its time succeeds", 0],
    ["after its time has timed out", 1],
  ])("a task that ends while the run is suspended, and %s", async (_, code) => {
    const project = gated("timeout := 6");
    const { running, pid } = await start(project);
    void running.signal("SIGSTOP");
    if (code === 0) project.write({ go: "" });
    await sleep(6500);
    project.write({ go: "" });
    await until(() => !isAlive(pid));
    const finished = await running.signal("SIGCONT");
    expect([finished.code, finished.stderr.includes("timed out")]).toEqual([code, code === 1]);
  });

  test.each(["plain", "odd: name"])(
    "a task does not find the repository or settings around a %s store",
    async (name) => {
      const project = Project.create({
        "millrace.json": "{}",
        ".editorconfig": "",
        "main.rf": `val Main = exec() (out file) {"
  for from in . .. $tmp; do git -C $from rev-parse --show-toplevel || echo none; done > {{out}}
  git init -q; mkdir sub; git -C sub rev-parse --show-prefix >> {{out}}
  for name in millrace.json .editorconfig; do (until [ -e $name ]; do cd -P ..; done; [ "$PWD" != @ROOT@ ]); done
"}`,
      });
      const env = { MILLRACE_STORE: project.path(`link/${name}`) };
      await project.shell("git init -q; mkdir real; ln -s real link");
      await project.run(args, { env });
      expect(await project.output(["cat", "last"], { env })).toBe("none\nnone\nnone\nsub/\n");
    },
  );
});

/** The folder in /tmp through which a scratch folder is reached. A test removes it, so no other path will do. */
function holderOf(scratch: string) {
  const holder = /^(.*\/millrace-[0-9a-f]+)\/(t\/\d+|task)\/tmp$/.exec(scratch)?.[1];
  if (holder === undefined) throw new Error(`${scratch} does not lead through a link`);
  return holder;
}
