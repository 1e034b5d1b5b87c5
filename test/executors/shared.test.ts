/** What every executor must do alike. */
import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project, until } from "../support/project.ts";
import { IMAGE, missingPodman, missingSandbox, missingSlurm, outputOf } from "../support/services.ts";

const EXECUTORS = [
  ["host", "host", "", undefined],
  ["the sandbox", "sandbox", "", missingSandbox],
  ["podman", "podman", IMAGE, missingPodman],
  ["Slurm", "slurm", "", missingSlurm],
  ["podman under Slurm", "slurm", IMAGE, missingSlurm ?? missingPodman],
] as const;

/** A length of sleep that no other test has, by which its process is found. */
const uniqueSeconds = () => `9${Math.floor(Math.random() * 1e8)}`;
const isSleeping = (seconds: string) =>
  outputOf("bash", "-c", `grep -lsaE '^sleep.${seconds}' /proc/[0-9]*/cmdline || true`) !== "";

for (const [title, executor, image, missing] of EXECUTORS) {
  describeNeeding(title, missing, () => {
    const args = ["--executor", executor];
    // The project's folder has a name that no path in a script may show.
    const inOddFolder = (program: string, files = {}) => {
      const all = {
        "main.rf": `val (files, dirs, image) = (make("$/files"), make("$/dirs"), "${image}")\n${program}`,
        ...files,
      };
      return Project.create(all as Record<string, string>, "odd: 'name', 100% ");
    };

    test("takes inputs, gives outputs and logs, and is cached", async () => {
      const project = inOddFolder(
        `val Main = exec(image, env := ["A B": "it's", "C": "$x"], cpu := 1.5, mem := 64 * MiB) (f file, d dir) {"
  [ -z "$(ls -A . $tmp | grep -v :)" ] && [ -x {{file("a")}} ] && [ $tmp = $TMPDIR -a $tmp = $HOME ] && ! read line
  cat {{file("a")}} {{dir("in")}}/sub/b > {{f}}; printenv 'A B' C MILLRACE_CPUS MILLRACE_MEM TOKEN >> {{f}}; echo "[$OTHER]" "{{"$(x)"}}" >> {{f}}
  mkdir {{d}}/x; ln -s {{file("a")}} {{d}}/x/link; ln -s {{dir("in")}} {{d}}/tree; ln -s x/link {{d}}/again
  echo out; echo err >&2
"}`,
        { a: "A\n", "in/sub/b": "B\n" },
      );
      const { value } = await project.run([...args, "--pass-env", "TOKEN"], { env: { TOKEN: "t", OTHER: "o" } });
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
      expect([await project.cat(), project.read("a"), project.exists(".toolrc")]).toEqual([
        "A\nA\nmore\n",
        "A\n",
        false,
      ]);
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
  });
}
