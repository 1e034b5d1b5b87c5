import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";

/** Each part notes that it has started. */
const PROGRAM = `val dirs = make("$/dirs")
func part(i int) = exec() (out dir) {"
	echo "part[{{i}}]" >> @ROOT@/starts
	cat {{file("in")}} > {{out}}/a; seq {{i * 20000}} > {{out}}/b; sleep .1; echo log >&2
"}
func join(a, b dir) = exec() (out dir) {" cat {{a}}/* {{b}}/* | sha256sum > {{out}}/sum "}
val Main = reduce(join, [part(i) | i <- range(0, 30)])`;

const startsIn = (project: Project) => (project.exists("starts") ? project.read("starts").trim().split("\n") : []);

/** The parts that the killed run's record shows as done. A kill can come before there is any record. */
async function finishedParts(project: Project): Promise<string[]> {
  const { code, stdout } = await project.millrace(["inspect", "last", "--json"]);
  const tasks = code === 0 ? JSON.parse(stdout).taskList : [];
  return tasks
    .filter(({ name, state }) => name.startsWith("part[") && /ran|cached/.test(state))
    .map(({ name }) => name);
}

test("a run killed at random moments ends with the uninterrupted run's digest, and repeats no finished task", {
  timeout: 7_200_000,
}, async () => {
  const files = { "main.rf": PROGRAM, in: "input" };
  const { digest } = await Project.create(files).run();
  const random = randomSource();
  let checked = 0;
  const wanted = LONG ? 2000 : 20;
  for (let kills = 0; kills < wanted; ) {
    const project = Project.create(files);
    const finished: { part: string; startsSoFar: number }[] = [];
    for (;;) {
      const running = project.start(["run", "main.rf", "--json"]);
      // Mostly early, so that the making of the store is hit too.
      // A busy machine may never finish between two kills, so the last run is left alone.
      await Promise.race([running.finished, ...(kills < wanted ? [sleep(random.next() ** 2 * 1800)] : [])]);
      const { code, stdout, stderr } = await running.signal("SIGKILL");
      if (code !== null) {
        expect(JSON.parse(stdout).digest, stderr).toBe(digest);
        break;
      }
      // What the store shows as finished now must never start again.
      const startsSoFar = startsIn(project).length;
      for (const part of await finishedParts(project)) finished.push({ part, startsSoFar });
      kills++;
    }
    const starts = startsIn(project);
    expect(finished.filter(({ part, startsSoFar }) => starts.includes(part, startsSoFar))).toEqual([]);
    checked += finished.length;
    await project.output(["verify"]);
    await project.run();
    expect(readdirSync(project.path(".millrace/work"))).toEqual([]);
    await project.remove();
  }
  expect(checked).toBeGreaterThan(wanted);
});
