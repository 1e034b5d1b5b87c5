import { renameSync, rmSync, utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";

const { below, pick } = randomSource();
const WORDS = ["a", "b", "a b", "", "$x", "a\\x03"];

/** Few choices, so that a pipeline often comes back to something that it has been. */
function randomStep(at: number) {
  const input = () => pick([`file("f${below(3)}")`, ...Array.from({ length: at }, (_, earlier) => `s${earlier}`)]);
  const body = pick([
    () => `cat {{${input()}}} {{${input()}}}`,
    () => `cat {{[${input()}, ${input()}]}} | wc -c`,
    () => `cd {{dir("d")}}; grep -r . | sort`,
    () => `printf '<%s>' {{"${pick(WORDS)}"}} "{{"${pick(WORDS)}"}}" {{${below(2)}}}`,
    () => `printf '<%s>' {{["${pick(WORDS)}", "${pick(WORDS)}"]}} {{raw("${pick(["a", "a b"])}")}} "$V"`,
    () => `echo {{len(${input()})}}`,
  ])();
  return `val s${at} = exec(env := ["V": "${pick(WORDS)}"]) (out file) {" { ${body}; } > {{out}} "}`;
}

test("after random edits to a pipeline and its inputs, the cached run equals a run on an empty store", {
  timeout: 3_600_000,
}, async () => {
  const steps = Array.from({ length: 7 }, (_, at) => randomStep(at));
  const project = Project.create({ f0: "0", f1: "1", f2: "2", "d/x": "x" });
  let [inner, hits] = ["d/x", 0];
  const overwrite = (name: string) => {
    project.write({ [name]: pick(["0", "1", "2"]) });
    utimesSync(project.path(name), 1000, 1000);
  };
  const edits = [
    () => overwrite(`f${below(3)}`),
    () => overwrite(inner),
    () => steps.splice(0, 1, randomStep(0)),
    () => {
      const at = below(steps.length);
      steps[at] = randomStep(at);
    },
    () => {
      const renamed = `d/${pick(["x", "y", "z"])}`;
      renameSync(project.path(inner), project.path(renamed));
      inner = renamed;
    },
    () => project.millrace(["gc", ...pick([[], ["--keep-runs", "0"]])]),
  ];
  for (let round = 0; round < (LONG ? 200 : 20); round++) {
    for (let count = 1 + below(2); count > 0; count--) await pick(edits)();
    project.write({ "main.rf": `${steps.join("\n")}\nval Main = [s${below(7)}, s5, s6]` });
    const [cached, fresh] = await Promise.all([
      project.run(["-o", "cached"]),
      project.run(["-o", "fresh", "--store", "empty"]),
    ]);
    expect(cached.digest, project.read("main.rf")).toBe(fresh.digest);
    expect((await project.shell("diff -r cached fresh")).code).toBe(0);
    rmSync(project.path("empty"), { recursive: true });
    hits += cached.tasks.cached;
  }
  expect(hits).toBeGreaterThan(20);
});
