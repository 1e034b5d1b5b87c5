import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { TaskError } from "../../../exec/failure.ts";
import { awaitValue } from "../../../src/eval/await-value.ts";
import { complete } from "../../../src/eval/complete.ts";
import { Evaluation, Frame, Site } from "../../../src/eval/site.ts";
import { Program } from "../../../src/program.ts";
import { singleTarget } from "../../../src/run/targets.ts";
import { evaluateUntil } from "../../../src/run/until.ts";
import { textFile } from "../../../src/stdlib/files.ts";
import { LONG, randomSource } from "../../support/seeded.ts";

/** A task's result is its number modulo 2. One in seven fails. */
const DECLARATIONS = `
func named(id, n int) = len(exec(tag := show(id)) (out file) {" {{id}} {{n}} {{out}} "})
func other(id, n int) = len(exec(tag := show(id)) (out file) {" {{id}} {{n}} {{out}} "})
func pick(n, a, b int) = if n == 0 { a } else { b }`;

/** Ints, in which each E is a further one and each N a new number. */
const FORMS = [
  "named(N, E)",
  "other(N, E)",
  "other(N, E)",
  "switch try(other(N, E) + named(N, E)) { case #Ok(n): n case #Err(_): 0 }",
  "E + E",
  "pick(E, E, E)",
  "if E == 0 { E } else if E == 1 && E == 0 { E } else { E }",
  "{ x := E; y := E; if E == 0 { x } else { y + x } }",
  "{ s := {a: E, b: E}; E ~> s.a }",
  "[E, E][E % 2]",
  "([E] + [E | _ <- range(0, E % 2)])[0]",
  "flatten([[E], [E | _ <- [1], if E == 0]])[0]",
  "get([E: E], E, E)",
  "delay(E)",
  "fold(func(a, b int) => a + E, range(0, E % 2), E)",
  "(if E == 0 { func(n int) => n } else { func(n int) => E })(E)",
  "sortBy(func(s {k, v int}) => s.k, [{k: E, v: E}, {k: 1, v: E}])[0].v",
  "switch try(E) { case #Ok(n): n + E case #Err(_): E }",
  "if (E, E) == (0, 1) { 0 } else { 1 }",
  "{ val (a, b) = if E == 0 { (E, 0) } else { (1, E) }; a }",
];

async function evaluate(expression: string, until: string[], random: ReturnType<typeof randomSource>) {
  const ran = new Set<string>();
  const runTask = async ({ site }) => {
    ran.add(`${site.name}[${Number.parseInt(site.label, 10)}]`);
    for (let turns = random.below(4); turns > 0; turns--) await setImmediate();
    const id = Number.parseInt(site.label, 10);
    if (id % 7 === 3) throw new TaskError("", site, { kind: "exit", status: 1 }, { stderrTail: "" });
    return [textFile("x".repeat(id % 2))];
  };
  const world = { runTask, commit: async () => {}, notify: () => {} };
  const options = { until, keepGoing: true, interrupt: new AbortController().signal };
  const program = new Program(undefined, "/nowhere");
  program.add(DECLARATIONS, "main.rf");
  const target = singleTarget(program, program.expression(expression), new Map());
  if (until.length > 0) {
    const [errors] = await evaluateUntil([target], { world, secure: async () => {} }, options);
    return { ran: [...ran], errors, reported: [] };
  }
  const site = new Site(target.span, new Frame(new Evaluation(world, options)));
  const reported = new Set();
  const compute = () => complete(target.evaluate(site.frame), target.type, site);
  const { errors = [] } = await awaitValue(
    compute,
    site,
    () => {},
    (error) => reported.add(error),
  );
  return { ran: [...ran], errors, reported: [...reported] };
}

test("in random programs, --until misses no named task and adds no other, and just the final errors come early", async () => {
  const random = randomSource();
  let compared = 0;
  for (let round = 0; round < (LONG ? 20_000 : 400); round++) {
    let id = 0;
    const generate = (depth: number): string =>
      random
        .pick(depth === 0 ? ["0", "1", "named(N, 0)", "other(N, 0)"] : FORMS)
        .replace(/\b[EN]\b/g, (hole) => (hole === "N" ? String(++id) : `(${generate(random.below(depth))})`));
    const expression = generate(3);
    const whole = await evaluate(expression, [], random);
    expect(new Set(whole.reported), expression).toEqual(new Set(whole.errors));

    const named = whole.ran.filter((title) => title.startsWith("named"));
    const name = named.length > 0 && random.below(2) === 0 ? random.pick(named) : "named";
    const part = await evaluate(expression, [name], random);
    expect(part.ran, expression).toEqual(expect.arrayContaining(name === "named" ? named : [name]));
    // The elements of a joined list or map are taken to be needed, even where the program goes on to select one.
    if (/flatten|\] \+ \[|get\(/.test(expression)) continue;
    expect(whole.ran, expression).toEqual(expect.arrayContaining(part.ran));
    if (whole.errors.length === 0) expect(part.errors, expression).toEqual([]);
    if (part.ran.length < whole.ran.length) compared++;
  }
  expect(compared).toBeGreaterThan(50);
});
