/** What becomes of the processes that a script leaves running, on every executor. */
import { expect, test } from "vitest";
import { describeEachExecutor, isSleeping, uniqueSeconds } from "../../support/executors.ts";
import { describeNeeding, missingPrograms } from "../../support/needs.ts";
import { BINARY, Project, until } from "../../support/project.ts";

/** Each leaves `x` in the file OUT/f, but only after the script's bash has come to its end. */
const WRITERS = [
  "echo x | tee >(sleep 1; sort > OUT/f)",
  "echo x | tee >(tee >(sleep 1; cat > OUT/f))",
  "(sleep 1; echo x >> OUT/f) &",
  "f=OUT/f; (sleep 1; echo x > $f) & f=other; exit 0",
  "late() { sleep 1; echo x > $1; }; late OUT/f &",
  "late() { local f=$1; (sleep 1; echo x > $f) & }; late OUT/f",
  "cd OUT; (sleep 1; echo x > f) &",
  "( (sleep 1; echo x > OUT/f) & )",
  "trap 'echo bye' EXIT; (sleep 1; echo x > OUT/f) & disown",
  "echo 'sleep 1; echo x > OUT/f' > w.sh; (sleep .5; bash w.sh) &",
  "echo 'sleep 1; echo x > OUT/f' > w.sh; nohup bash w.sh >/dev/null 2>&1 &",
  "(sleep 1; echo x) > real & ln -s $PWD/real OUT/f",
  "exec > >(sort > OUT/f); sleep 999 & (sleep 1; echo x) &",
  "while true; do sleep 1; done & (sleep 1; echo x > OUT/f) &",
  // The variable no longer holds the path when the script ends.
  "echo x OUT/f > plan; while read -r s to; do (sleep 2; echo $s > $to) & done < plan; rm plan",
  "d=OUT; for s in f; do to=$d/$s; (sleep 2; echo x > $to) & done; to=other",
  "set -- OUT/f; (sleep 2; echo x > $1) & shift",
  "d=OUT; to=$d/f; echo $to | bash -c 'read p; sleep 2; echo x > $p' & to=",
  // These end only once the script's bash has.
  "(while kill -0 $$ 2>/dev/null; do sleep .2; done; echo x > OUT/f) &",
  "echo x > log; tail --pid=$$ -f log | sort > OUT/f &",
  "me=$$; exec > >(sort > OUT/f); (while kill -0 $me 2>/dev/null; do sleep .2; done; echo x) &",
  // The loop looks endless, but its reader ends it, or other work goes on beside it.
  "i=0; while true; do [ $((++i)) = 6 ] && echo x || echo; sleep 1; done | grep -m1 x > OUT/f &",
  "(while true; do sleep 1; done & sleep 5; echo x > OUT/f; kill $!) &",
  // The endless loop comes after the writing.
  "(bash -c 'read -t 5 <> <(:) || :'; echo x > OUT/f; while true; do sleep 1; done) &",
  // The script's own text shows nothing in the background.
  "printf '(sleep 1; echo x > $1) \\046' > w.sh; bash w.sh OUT/f",
];

/** Each would run for ever. */
const IDLERS = [
  "exec 3> OUT/g; sleep 999 &",
  "while true; do sleep 1; done &",
  "f=OUT/f; trap 'echo bye' EXIT; while :; do date; sleep 1; done &",
  ": > OUT/g; (while true; do sleep 1; done &)",
  "nohup bash -c 'while true; do date >> OUT/g; sleep 1; done' &",
  "touch log; tail -f log | grep x > OUT/g &",
  "watch() { while sleep 1; do date >> OUT/g; done; }; watch &",
  "touch log; tail -f log | grep x &",
  "touch OUT/g; tail -f OUT/g &",
  "exec > >(tee log) 2>&1; bash -c 'while true; do sleep 1; done' &",
  "(sleep 999; echo x > OUT/g) & kill $!",
  "out=OUT; bash -c 'sleep 999; :' > log.out &",
  'out=OUT; (sleep 999; echo "timed out" >&2; kill $$) &',
  'out=OUT; limit=$(echo 999); why=late; (sleep $limit; echo "$why" >&2; kill $$) &',
  "log() { echo \"$@\" >&2; }; log OUT; sleep 999 | bash -c 'cat; echo $4' > free &",
  "monitor() { local every=$1; bash -c 'sleep 999; :' $every & }; monitor $(echo 5)",
  "out=OUT; monitor() { local every=$1; bash -c 'sleep 999; :' $every; }; monitor 5 &",
  "while kill -0 $$ 2>/dev/null; do date; sleep 999; done > OUT/g &",
  "touch log; tail --pid=$$ -f log > OUT/g &",
  "while true; do date; sleep 1; done | tee OUT/g &",
  "(echo header; while true; do date; sleep 1; done) > OUT/g &",
  "while true; do bash -c 'date; exit' || :; sleep 1; done > OUT/g &",
];

/** In each, a writer has failed before the script ends. */
const EARLY_FAILURES = [
  "(echo x; exit 3) > OUT/f & sleep 1",
  "(echo x; exit 3) | cat > OUT/f & sleep 1",
  "true & wait; (echo x; exit 3) > OUT/f & sleep 1",
  "(echo x; exit 3) > OUT/f & true & wait $!; sleep 1",
  "seq 5 | tee >(head -2 > OUT/f; exit 3) >/dev/null; sleep 1",
  "to=OUT/f; seq 5 > >(bash -c 'cat; exit 3' > $to); sleep 1",
  // The backslash hides the `kill`, as if the signal came from outside.
  "(sleep 1; k\\ill -9 $BASHPID) > OUT/f & sleep 2",
];

/** In each, a job ends badly, and the outputs are none the worse. */
const HARMLESS_FAILURES = [
  "(exit 3) > OUT/f & wait $! || :",
  "(exit 3) > OUT/f & wait $! || :; true & wait",
  "(exit 3) | cat > OUT/f & wait $! || :",
  "(exit 3) > OUT/f & wait %1 || :",
  "(exit 3) > log & wait",
  // Bash defines these to ignore the job's status.
  "(exit 3) > OUT/f & wait",
  "set -u; (exit 3) > OUT/f & sleep 1; wait; true &",
  "IFS=,; (exit 3) > OUT/f & first=$!; true & wait $first $!",
  "echo y | tee >(grep x > OUT/g) >(cat; exit 3); sleep 1",
  "grep x /dev/null > OUT/g & wait",
  "sleep 999 > OUT/g & kill -9 $!; wait",
];

/** Each leaves `x` in the named output `res/f` after the script's end, and never mentions that path. */
const WRITERS_BY_NAME = [
  "(sleep 1; cd r*s; echo x > f) &",
  "( (sleep 1; cd r*s; echo x > f) & )",
  "bash -c 'sleep 1; cd r*s; echo x > f' &",
  "echo x | tee >(sleep 1; cd r*s; cat > f)",
  "printf '(sleep 1; cd r*s; echo x > f) \\046' > w.sh; bash w.sh",
  // A loop that holds an output open is no mere monitor.
  "(cd r*s; exec 3> f; while true; do sleep 5; echo x >&3; kill -PIPE $BASHPID; done) &",
];
const withNamedOutput = (script: string) => `: {{out named "res"}}; ${script}`;

/** A program whose value gives, for each script, the text of OUT/f or why the task failed. */
const outcomes = (scripts: string[], settings = "image, cpu := 0.25") => {
  const execs = scripts.map((script) => `exec(${settings}) (out dir) {" ${script.replaceAll("OUT", "{{out}}")}\n"}`);
  return `func outcome(d dir) = switch try(make("$/files").Read(map(d)["f"])) {
case #Ok(text): text
case #Err({message}): message
}
val Main = [${execs.map((exec) => `outcome(${exec})`).join(", ")}]`;
};

async function expectEach(project: Project, args: string[], scripts: string[], outcome: unknown) {
  const { value } = await project.run(args);
  expect(scripts.map((script, at) => [script, value[at]])).toEqual(scripts.map((script) => [script, outcome]));
}

describeEachExecutor(({ args, inOddFolder }) => {
  test("a writer is waited for", () => expectEach(inOddFolder(outcomes(WRITERS)), args, WRITERS, "x\n"));

  test("so is anything that may write a named output", () => {
    const beside = ["sleep 999 &", "while true; do sleep 1; done &"].map((idler) => `${idler}\necho x > res/f`);
    const scripts = [...WRITERS_BY_NAME, ...beside].map(withNamedOutput);
    return expectEach(inOddFolder(outcomes(scripts)), args, scripts, "x\n");
  });

  test("an idle process or monitor is not", () => {
    const scripts = IDLERS.map((idler) => `${idler}\necho x > OUT/f`);
    return expectEach(inOddFolder(outcomes(scripts)), args, scripts, "x\n");
  });

  test("a writer that fails or is killed fails the task", () => {
    const late = [
      "seq 5 | tee >(sleep 2; head -2 > OUT/f; exit 3) >/dev/null",
      "(sleep 2; echo > OUT/f; exit 3) &",
      "(sleep 6; echo > OUT/f; kill -KILL $BASHPID) &",
    ];
    const named = ["(exit 3) & sleep 1", "echo | tee >(cat; exit 3); sleep 1"].map(withNamedOutput);
    const scripts = [...late, ...EARLY_FAILURES, ...named];
    const message = expect.stringMatching(/left writing in the background ended with code (3|137)/);
    return expectEach(inOddFolder(outcomes(scripts)), args, scripts, message);
  });

  test("a failure that the script dealt with, or that touches no output, does not", () => {
    const scripts = HARMLESS_FAILURES.map((job) => `${job}\necho x > OUT/f`);
    return expectEach(inOddFolder(outcomes(scripts)), args, scripts, "x\n");
  });

  test("the timeout and Ctrl-C cover the wait", async () => {
    const seconds = uniqueSeconds();
    const writer = `(sleep ${seconds}; echo > OUT/f) &`;
    const scripts = [writer, `trap : EXIT; ${writer}`];
    const timed = inOddFolder(outcomes(scripts, "image, timeout := 2"));
    await expectEach(timed, args, scripts, expect.stringContaining("timed out"));
    expect(isSleeping(seconds)).toBe(false);

    const running = inOddFolder(outcomes(scripts)).start(["run", "main.rf", ...args]);
    await until(() => isSleeping(seconds));
    expect((await running.signal("SIGINT")).code).toBe(130);
    await until(() => !isSleeping(seconds));
  });

  test("a script with jobs keeps its meaning", () => {
    const scripts = [
      "trap 'echo $LINE $? > OUT/f' EXIT; sleep 999 &\nLINE=$LINENO",
      "trap : INT; : last; sleep 999 &\n[ $_ = last ]; set +o pipefail; false | true; s=${PIPESTATUS[*]}; [ \"$s\" = '1 0' ]; echo $LINENO 0 > OUT/f",
      "cat > text <<E\n>(cat > OUT/g)\nE\necho '>(cat > OUT/g)' >> text; echo 2 $(grep -c 'tr[a]p' text) > OUT/f",
      "echo | tee >(cat > OUT/g)\necho $LINENO 0 > OUT/f",
      "set -ux; exec 2> trace; sleep 999 &\n[ $$ = $BASHPID ]; echo $LINENO $(grep -c 'mill[r]ace_' trace) > OUT/f",
    ];
    return expectEach(inOddFolder(outcomes(scripts)), args, scripts, "2 0\n");
  });
});

test("a writer that does nothing for long fails its task", () => {
  const scripts = [
    "(sleep 999; echo x > OUT/f) &",
    "while [ ! -e stop ]; do for ((i = 0; i < 20000; i++)); do :; done; sleep 1; done > OUT/f &",
  ];
  const message = expect.stringMatching(
    /did not make its output out: the script left a subshell .* wait for it or kill it/,
  );
  return expectEach(Project.create({ "main.rf": outcomes(scripts, "cpu := 0.25") }), [], scripts, message);
});

describeNeeding("other programs on the host", missingPrograms("setsid"), () => {
  const node = (code: string) => `${process.execPath} -e '${code}'`;
  const run = (scripts: string[]) =>
    expectEach(Project.create({ "main.rf": outcomes(scripts, "cpu := 0.25") }), [], scripts, "x\n");

  test("a daemon that writes is waited for, even with no environment", () => {
    const writer = node('setTimeout(() => fs.writeFileSync("OUT/f", "x\\n"), 1000)');
    return run([`setsid ${writer} >/dev/null 2>&1 &`, `setsid -f env -i ${writer}`]);
  });

  test("a server is kept for a writer that uses it, and is not waited for", () => {
    const server = node('net.createServer((client) => client.end("x\\n")).listen(process.env.tmp + "/s")');
    const client = node('net.connect(process.env.tmp + "/s").pipe(process.stdout)');
    const ready = "until [ -S $tmp/s ]; do sleep .1; done";
    return run([
      `${server} > OUT/log & ${ready}; echo x > OUT/f`,
      `${server} & ${ready}; (sleep 1; ${client} > OUT/f) &`,
    ]);
  });
});

test("a run inside a task ends with it", async () => {
  const seconds = uniqueSeconds();
  const project = Project.create({
    "inner.rf": `val Main = exec() (out file) {" setsid -w sleep ${seconds} 2>/dev/null; : > {{out}} "}`,
    "main.rf": `val Main = exec() (out file) {" ${process.execPath} ${BINARY} run --store inner @ROOT@/inner.rf > {{out}} "}`,
  });
  const running = project.start(["run", "main.rf"]);
  await until(() => isSleeping(seconds));
  expect((await running.signal("SIGINT")).code).toBe(130);
  expect(isSleeping(seconds)).toBe(false);
});
