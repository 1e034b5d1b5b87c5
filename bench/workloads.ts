/** The same work, written for each engine. */

const numbers = (count: number): number[] => Array.from({ length: count }, (_, at) => at);

/** Each task echoes its number to a file, and one gathers them. The gather is a loop, since `cat` takes only so many. */
export function fanOut(count: number): Record<string, string> {
  const outputs = (folder: string): string =>
    numbers(count)
      .map((at) => `${folder}/${at}`)
      .join(" ");
  const gather = (folder: string): string => `seq -f ${folder}/%.0f 0 ${count - 1} | xargs cat`;
  return {
    "main.rf": `func part(i int) = exec() (out file) {" echo {{i}} > {{out}} "}
val Main = exec() (all file) {" printf '%s\\n' {{[part(i) | i <- range(0, ${count})]}} | xargs cat > {{all}} "}\n`,
    Makefile: `SHELL=/bin/bash\nmade/all: ${outputs("made")}\n\t@${gather("made")} > $@\nmade/%:\n\t@echo $* > $@\n`,
    "build.ninja": `rule part\n  command = echo $n > $out\nrule gather\n  command = ${gather("ninja")} > $out
${numbers(count)
  .map((at) => `build ninja/${at}: part\n  n = ${at}\n`)
  .join("")}build ninja/all: gather ${outputs("ninja")}\n`,
    Snakefile: `rule gather:\n  input: expand("snake/{i}.txt", i=range(${count}))\n  output: "snake/all"
  shell: "seq -f snake/%.0f.txt 0 ${count - 1} | xargs cat > {output}"
rule part:\n  output: "snake/{i}.txt"\n  shell: "echo {wildcards.i} > {output}"\n`,
    "main.cwl": JSON.stringify({
      cwlVersion: "v1.2",
      class: "Workflow",
      requirements: { ScatterFeatureRequirement: {} },
      inputs: { numbers: { type: "int[]", default: numbers(count) } },
      outputs: { all: { type: "File", outputSource: "gather/out" } },
      steps: {
        part: { run: cwlTool("echo", "int"), scatter: "given", in: { given: "numbers" }, out: ["out"] },
        gather: { run: cwlTool("cat", "File[]"), in: { given: "part/out" }, out: ["out"] },
      },
    }),
  };
}

const cwlTool = (baseCommand: string, type: string): object => ({
  class: "CommandLineTool",
  baseCommand,
  inputs: { given: { type, inputBinding: {} } },
  outputs: { out: "stdout" },
});

/** Each task adds a line to the file of the one before. */
export const chain = (count: number): Record<string, string> => ({
  "main.rf": `val files = make("$/files")
func link(before file, i int) = exec() (out file) {" { cat {{before}}; echo {{i}}; } > {{out}} "}
val Main = fold(link, range(1, ${count + 1}), files.Create(""))\n`,
  Makefile: `SHELL=/bin/bash\n${numbers(count)
    .reverse()
    .map((at) => `made/${at + 1}: made/${at}\n\t@{ cat $<; echo ${at + 1}; } > $@\n`)
    .join("")}made/0:\n\t@: > $@\n`,
});

export const MAP_WORK = {
  "main.rf": `val strings = make("$/strings")
val m = map([("key" + strings.FromInt(i), i) | i <- range(0, 200000)])
val found = [m["key" + strings.FromInt(i)] | i <- range(0, 200000), if i % 3 == 0]
val Main = fold(func(a, b int) => a + b, found, 0)\n`,
  // This one also enumerates the map, which takes the digest of every key.
  "enumerate.rf": `val strings = make("$/strings")
val m = map([("key" + strings.FromInt(i), i) | i <- range(0, 200000)])
val found = [m["key" + strings.FromInt(i)] | i <- range(0, 200000), if i % 3 == 0]
val Main = fold(func(a, b int) => a + b, found, 0) + fold(func(a, b int) => a + b, [v | (_, v) <- m], 0) * 0\n`,
  "plain.mjs": `const range = [];
for (let i = 0n; i < 200000n; i++) range.push(i);
const m = new Map(range.map((i) => ["key" + i, i]));
console.log(String(range.filter((i) => i % 3n === 0n).map((i) => m.get("key" + i)).reduce((a, b) => a + b, 0n)));\n`,
};
export const MAP_ANSWER = "6666633333";

/** Twenty tasks that each read a few bytes of the file `reference`. */
export const SHARED_FILE = {
  "main.rf": `val reference = file("reference")
val Main = [exec() (out file) {" head -c {{i}} {{reference}} > {{out}} "} | i <- range(1, 21)]\n`,
  Snakefile: `rule all:\n  input: expand("snake/{i}", i=range(1, 21))
rule part:\n  input: "reference"\n  output: "snake/{i}"\n  shell: "head -c {wildcards.i} {input} > {output}"\n`,
};

export const SHARED_DIR = `param tasks int
param folder = "tree"
val d = dir(folder)
val Main = [exec() (out file) {" read -r line < {{d}}/0/0; echo {{i}} > {{out}} "} | i <- range(0, tasks)] ~> 0\n`;
