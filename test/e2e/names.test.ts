/** `named`, tuples and options in scripts, and what the commands say of them. */
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";

const PRELUDE = `val (files, dirs) = (make("$/files"), make("$/dirs"))
val (a, b, d) = (file("a.txt"), file("b.fq.gz"), dir("d"))
val none #Some(file) | #None = #None
func some(s string) #Some(string) | #None = #Some(s)
`;
const FILES = { "a.txt": "A\n", "b.fq.gz": "B\n", "d/x": "A\n", "d/sub/y": "Y\n" };
const projectOf = (program: string) => Project.create({ "main.rf": PRELUDE + program, ...FILES });

/** Runs each script as a task that prints to its output, and gives what it printed or why it failed. */
async function outcomes(scripts: readonly string[], declarations = ""): Promise<string[]> {
  const tasks = scripts.map((script) => `outcome(try(exec() (out file, res dir) {" exec > {{out}}; ${script} "}))`);
  const project = projectOf(`${declarations}
func outcome(result #Ok((file, dir)) | #Err({message string})) = switch result {
  case #Ok((out, _)): files.Read(out)
  case #Err({message}): message
}
val Main = [${tasks.join(",\n")}]`);
  return (await project.run()).value;
}

async function expectWords(cases: Record<string, string>, declarations = "") {
  const holes = Object.keys(cases);
  const printed = await outcomes(
    holes.map((each) => `printf '<%s>' . ${each}`),
    declarations,
  );
  // A path that Millrace chose is shown by its last parts.
  const words = printed.map((text) => text.slice("<.>".length).replace(/\/[^<>]*\/(arg|return)\//g, "/$1/"));
  expect(Object.fromEntries(holes.map((each, at) => [each, words[at]]))).toEqual(cases);
}

test("a name is one word, and no option", () =>
  expectWords(
    {
      '{{a named "ref.fa"}}.fai --in={{a}}': "<ref.fa.fai><--in=ref.fa>",
      '{{a named "x" + show(1) + ".txt"}}': "<x1.txt>",
      '{{a named "-x.bam"}} {{b named "sub/-y"}}': "<./-x.bam><sub/-y>",
      '{{a named "k=21.txt"}} {{a named "chr1:5.vcf"}} {{b named "sub/k=1:2"}}':
        "<./k=21.txt><./chr1:5.vcf><sub/k=1:2>",
      '{{a named "it\'s $HOME *\\n"}}': "<it's $HOME *\n>",
      '{{a named files.Read(exec() (o file) {" printf late > {{o}} "})}}': "<late>",
      "{{named}} {{a named named}} {{ {named: 1}.named }}": "<n.txt><n.txt><1>",
      '{{ {named := a; named named "v"} }}': "<v>",
    },
    'val named = "n.txt"',
  ));

test("other mentions of a variable or output are the same path", () =>
  expectWords(
    {
      '{{a}} {{a named "n"}} {{("-i", a)}} {{[a]}}': "<n><n><-i><n><n>",
      '{{res}} {{("-o", res named "r")}}': "<r><-o><r>",
      '{{s.bam named "n"}} {{s.bam}} {{s.copy}}': "<n><n></arg/3/0>",
      '{{[(f named n, f) | (n, f) <- [("p", a), ("q", a)]]}} {{a}}': "<p><p><q><q></arg/2/0>",
      '{{a named "n"}} {{[a | a <- [b]]}}': "<n></arg/2/0>",
      '{{a named "p"}} {{a named "q"}} {{a}}': "<p><q><p>",
      '{{maybe}} {{maybe named "m"}} {{none named "n"}}': "<m><m>",
    },
    "val s = {bam: a, copy: a}\nval maybe #Some(file) | #None = #Some(delay(a))",
  ));

test("tuples, options and lists give words", () =>
  expectWords({
    '{{("-k", 5, 1.5, true, "a b", "", a, d, res)}}': "<-k><5><1.5><true><a b><></arg/1/0></arg/1/1></return/1>",
    '{{("-L", none)}} {{none}}': "",
    '{{("-L", some("a b"))}} {{some("c d")}}': "<-L><a b><c><d>",
    '{{("-a", ("-b", none), [[1, 2], [3]])}}': "<-a><1><2><3>",
    '{{[some("a b"), #None]}} {{[0.5]}}': "<a b><0.5>",
    '{{[("-V", f named n + ".vcf") | (n, f) <- [("p", a), ("q", b)]]}}': "<-V><p.vcf><-V><q.vcf>",
    '{{[a named "p"] + [b named "q"]}} {{if len(a) > 9 { d named "r" } else { d named "s" } }}': "<p><q><s>",
    '"{{("a", "b c")}}" x{{none}}y': "<a b c><xy>",
  }));

test("names that can share a folder do", async () => {
  expect(
    await outcomes([
      'cat {{a named "n"}} {{files.Create("A\\n") named "n"}}; ls',
      ': {{b named "ref/sub/z"}} {{a named "ref/x"}}; find {{d named "ref"}} -type f | sort',
      '{{files.Create("echo mine") named "ls"}}',
    ]),
  ).toEqual(["A\nA\nn\n", "ref/sub/y\nref/sub/z\nref/x\n", "mine\n"]);
});

test("names that cannot are refused before the script starts", async () => {
  const cases = {
    '{{a named "n"}} {{b named "n"}}':
      '"n" cannot be the name of both an input file and another with different content',
    '{{a named "n"}} {{res named "n"}}': '"n" cannot be the name of both an input file and the output res',
    '{{out named "n"}} {{res named "n"}}': '"n" cannot be the name of both the output out and the output res',
    '{{res named "p"}} {{res named "q"}}': 'the output res cannot be named both "p" and "q"',
    '{{b named "n/x"}} {{a named "n"}}':
      'an input file cannot be named "n/x", because "n" is the name of an input file',
    '{{res named "n"}} {{a named "n/x"}}': 'cannot be named "n/x", because "n" is the name of the output res',
    '{{res named "n"}} {{out named "n/x"}}': 'the output out cannot be named "n/x"',
    '{{d named "n"}} {{out named "n/o"}}': 'because "n" is the name of an input dir',
    '{{d named "n"}} {{b named "n/x"}}': '"n" is a dir that has other content there',
    '{{d named "n"}} {{b named "n/sub"}}': '"n" is a dir that has other content there',
    '{{a named "." + "./x"}}': '"../x" cannot be a name: it has a .. part',
    '$(({{a named "n"}}))': 'bash would run "n" as code in arithmetic',
  };
  expect(await outcomes(Object.keys(cases).map((holes) => `: ${holes}`))).toEqual(
    Object.values(cases).map((message) => expect.stringContaining(message)),
  );
});

test("a conflict names the other place, on the same line too", async () => {
  const project = projectOf('val Main = exec() (out file) {"\n: {{a named "n"}} {{b named "n"}} "}');
  expect((await project.millrace(["run", "main.rf"])).stderr).toMatch(/; see also line \d+, column 5\n/);
});

test("an output that is missing under its name is reported with what the script made", async () => {
  const project = projectOf(`val Main = exec() (out file) {" : {{out named "qc/a.html"}}; touch qc/a_qc.html "}`);
  expect((await project.millrace(["run", "main.rf"])).stderr).toContain(
    'the script never created it; it is named "qc/a.html", and that folder has "a_qc.html"',
  );
});

const COUNT = `param name = "a.txt"
param flag = "-c"
${PRELUDE}val Main = exec() (out file) {" wc {{(flag, b)}} {{a named name}} > {{out named "o.txt"}} "}`;

test("a name is in the key, and why tells names, words and files apart", async () => {
  const project = Project.create({ "main.rf": COUNT, ...FILES });
  const whyAfter = async (...args: string[]) => {
    await project.run(args);
    return project.output(["why"]);
  };
  await project.run();
  expect(await project.output(["run", "--dry-run", "main.rf", "--name", "z"])).toContain("the name of a changed");
  expect(await whyAfter("--name", "z")).toBe('Main: the name of a changed from "a.txt" to "z"\n');
  project.write({ "a.txt": "other\n", "b.fq.gz": "other too\n" });
  expect(await whyAfter("--name", "z")).toBe("Main: input (flag, b) changed (b.fq.gz); input a changed (a.txt)\n");
  expect(await whyAfter("--name", "z", "--flag=-l")).toBe(
    'Main: value (flag, b) changed from ("-c", an input) to ("-l", an input)\n',
  );
});

test("inspect and shell know names", async () => {
  const project = Project.create({ "main.rf": COUNT, ...FILES });
  await project.run();
  const shown = await project.output(["inspect", "Main"]);
  expect(shown).toContain('wc {{(flag, b)}} {{a named name}} > {{out named "o.txt"}}');
  expect(shown).toMatch(/\n +a named "a.txt" +file .* a.txt\n/);
  expect(shown).toMatch(/\n +\(flag, b\) +file .* b.fq.gz\n/);
  const opened = await project.output(["shell", "Main"], { input: "bash ../script; cat a.txt; tail -n 1 o.txt" });
  expect(opened).toBe("A\n4 total\n");
});

test("a task that fails or leaves an empty output gets one hint for its exec", async () => {
  const project = projectOf(`val made = exec() (o file) {" echo > {{o named "o.bam"}} "}
val fails = [exec() (o file) {" exit {{n}} {{b}} {{a named "a"}} {{o}} "} | n <- [1, 2]]
val pair = [made, made]
val empty = exec() (o file) {" : {{pair}} > {{o}} "}
val fine = exec() (o file, unused dir) {" cat {{b}} > {{o}} "}
val Main = (try(fails), empty, fine)`);
  const hintsIn = ({ stderr }: { stderr: string }) => stderr.split("\n").filter((line) => line.includes("suffix"));
  expect(hintsIn(await project.millrace(["run", "main.rf"])).sort()).toEqual([
    expect.stringMatching(/fails\[\d\] failed; .* write \{\{b named "b.fq.gz"\}\}$/),
    expect.stringMatching(/empty left its output o empty; .* write \{\{\[f named "pair" \+ show\(i\) \+ ".bam" \|/),
  ]);
  expect(hintsIn(await project.millrace(["run", "main.rf", "-e", "empty"]))).toEqual([]);
});
