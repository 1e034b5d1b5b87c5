/** A failure names the command and its place in the program. */
import { expect, test } from "vitest";
import { describeEachExecutor } from "../../support/executors.ts";
import { Project } from "../../support/project.ts";

/** In each script, « and » are around the command that must be named. */
const SCRIPTS = [
  "echo start\n  «seq 1 1000000» | head -n 4 > {{out}}",
  "echo a > x\n  «n=$(grep -c zzz x)»\n  echo $n",
  "true; «false»; true",
  "false || true; «false a» # why\n",
  "yes | «bash -c 'exit 3'» | cat",
  "«ls /none» |\n cat |\n false",
  "«ls \\\n  /none \\\n  {{a}}» | cat > {{out}}",
  "true &&\n «ls /none» &&\n true",
  "grep -q A {{a}} && «grep -q A {{b}}» && grep -q B {{b}}",
  'test {{"xy"}} = z || «test "{{"pq"}}" = z»',
  "for i in 1 2; do\n  «[ $i = 1 ]»\ndone",
  "true | true\n«[[ a == b ]]»",
  "n=0\n«((n++))»",
  "step() {\n  true\n  «ls /none»\n}\nstep",
  "if false; then exit 2; fi\n«exit 3»\nexit 4",
  "set +e; false; code=$?\n«exit $code»",
  "trap 'echo bye' EXIT\nfalse || true\n«false»",
  "trap 'echo oops' ERR\n«ls /none»",
  "set -Eeuo pipefail\n«ls /none»",
  "sleep 999 &\n«no-such-program -x»",
  "cat <<E\na\nb\nE\n«(cd /; false)»",
  "set -u\ntrue\n«echo $unset»",
  "true\n«if then»",
  "true\n«while read x; do :; done < none»",
  "[[ a ]]\n«while read y; do :; done < none»",
  "no-such-module load || true\n«[[ -f none ]]»",
  "cd /none || true\n«exit 3»",
  "ls /none | cat || «exit 2»",
  "step() { return 3; }\n«step»",
  ': {{\n  "é" +\n  "b"\n}} é; «false {{1 +\n 2}}»',
  '{{raw("true\\ntrue")}}\n«false»',
  'true; «{{raw("true\\nfalse")}}»',
];

function programOf(scripts: readonly string[]) {
  const execs = scripts.map((script, at) => `val t${at} = exec(image, cpu := 0.25) (out file) {"${script} "}`);
  const main = `val Main = [${scripts.map((_, at) => `try(t${at})`).join(", ")}]`;
  return ['val (a, b) = (file("a"), file("b"))', ...execs, main].join("\n");
}

/** The position and text of each marked command in a program. */
const markedIn = (program: string) =>
  Array.from(program.matchAll(/«([^»]*)»/g), ({ 1: text, index }) => {
    const lines = program.slice(0, index).split("\n");
    return `${lines.length}:${lines.at(-1).length + 1} ${text}`;
  });

/** Likewise, for the commands that a run names. `inOddFolder` puts lines of its own before the program. */
async function namedBy(project: Project, args: string[], count: number) {
  const before = project.read("main.rf").split("val (a, b)")[0].split("\n").length - 1;
  await project.run(args);
  const named = [];
  for (let at = 0; at < count; at++) {
    const { command } = JSON.parse(await project.output(["inspect", `t${at}`, "--json"])).attempts[0];
    const [, line, column] = command?.position.split(":") ?? [];
    named.push(command && `${line - before}:${column} ${command.text}`);
  }
  return named;
}

const FILES = { a: "A\n", b: "B\n" };
const unmarked = (program: string) => program.replace(/[«»]/g, "");

describeEachExecutor(({ args, inOddFolder }) => {
  test("the command is named", async () => {
    const program = programOf(SCRIPTS);
    expect(await namedBy(inOddFolder(unmarked(program), FILES), args, SCRIPTS.length)).toEqual(markedIn(program));
  });

  test("paths on stderr are shown as the program and the kept folder have them", async () => {
    const project = inOddFolder(
      `val (a, b) = (file("a"), file("b"))
val Main = exec(image) (out dir) {" echo "MemoryError: '{{a}}' {{[a, b]}} {{out}}/log /my/arg/9/9" >&2; false "}`,
      FILES,
    );
    const { stderr } = await project.millrace(["run", "main.rf", ...args]);
    expect(stderr).toContain("'{{a}}' arg/1/0 arg/1/1 return/0/log /my/arg/9/9\n  it seems to have run out of memory");
  });
});

test("no command is named if bash's evidence fits several, or none", async () => {
  const scripts = ["if false; then exit 1; fi\nexit 1", "trap : EXIT\nexit 3", "cd /none || true\nexec false"];
  const project = Project.create({ "main.rf": `val image = ""\n${programOf(scripts)}`, ...FILES });
  expect(await namedBy(project, [], scripts.length)).toEqual([undefined, undefined, undefined]);
});

test("the error and inspect show the command, and explain its status", async () => {
  const project = Project.create({
    "main.rf": `val Main = exec() (out file) {"\n\tseq 1000000 | head -1 > {{out}}\n"}\nval Grep = exec() (out file) {" grep x /dev/null "}`,
  });
  const command = /main\.rf:2:2: this command gave code 141:\n +seq 1000000\n/;
  const { stderr } = await project.millrace(["run", "main.rf"]);
  expect(stderr).toMatch(command);
  expect(stderr).toContain("141 is SIGPIPE");
  expect(await project.output(["inspect", "Main"])).toMatch(command);
  expect((await project.millrace(["run", "main.rf", "-e", "Grep"])).stderr).toContain("grep gives 1 when it finds");
});

test("the traps leave a script's meaning as it was", async () => {
  const project = Project.create({
    "main.rf": `val Main = make("$/files").Read(exec() (out file) {" exec > {{out}} 2>&1; set +e -x
false | true last; echo $? \${PIPESTATUS[*]}; false word; echo $_ $LINENO "})`,
  });
  const { value } = await project.run();
  expect(value.split("\n").filter((line: string) => !/^\+ (false|true|echo)/.test(line))).toEqual([
    "1 1 0",
    "word 2",
    "",
  ]);
});

test("a script that records what its shell does sees no trap", async () => {
  const scripts = {
    "exec 5> {{out}}; BASH_XTRACEFD=5; set -x; true": "+ true\n",
    "exec 2> {{out}}; set -ev\ntrue\n": "true\n",
    "exec 2> {{out}}; set -o verbose\ntrue\n": "true\n",
    "exec > {{out}}; trap 'echo step' DEBUG; true": "step\n",
    "trap -p > {{out}}": "",
  };
  const reads = Object.keys(scripts).map((script) => `make("$/files").Read(exec() (out file) {"${script}"})`);
  const project = Project.create({ "main.rf": `val Main = [${reads.join(", ")}]` });
  expect((await project.run()).value).toEqual(Object.values(scripts));
});

test("a tool's error is quoted even if its usage text follows", async () => {
  const project = Project.create({
    "main.rf": `val Main = exec() (out file) {"
  { echo reading; echo 'undefined option: --lenght'; seq -f '  --max-%g  ERROR above this' 40; } >&2; false {{out}}
"}`,
  });
  const { stderr } = await project.millrace(["run", "main.rf"]);
  expect(stderr).toContain("its stderr ends:\n    undefined option: --lenght\n    …\n      --max-29 ");
});
