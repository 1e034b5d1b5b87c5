import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";

/** Each task notes when it starts and ends, in milliseconds. */
const PROGRAM = `val dirs = make("$/dirs")
func part(i int) = exec() (out dir) {"
	echo start {{i}} \${EPOCHREALTIME/./} >> @ROOT@/times
	cat {{file("in")}} > {{out}}/a; seq {{i * 20000}} > {{out}}/b; sleep .1; echo log >&2
	echo end {{i}} \${EPOCHREALTIME/./} >> @ROOT@/times
"}
func join(a, b dir) = exec() (out dir) {" cat {{a}}/* {{b}}/* | sha256sum > {{out}}/sum "}
val Main = reduce(join, [part(i) | i <- range(0, 30)])`;

test("a run killed at random moments ends with the uninterrupted run's digest, and repeats no finished task", {
  timeout: 7_200_000,
}, async () => {
  const files = { "main.rf": PROGRAM, in: "input" };
  const { digest } = await Project.create(files).run();
  const random = randomSource();
  for (let kills = 0; kills < (LONG ? 2000 : 20); ) {
    const project = Project.create(files);
    const killedAt: number[] = [];
    for (;;) {
      const running = project.start(["run", "main.rf", "--json"]);
      // Mostly early, so that the making of the store is hit too.
      await Promise.race([running.finished, sleep(random.next() ** 2 * 1800)]);
      const moment = Date.now();
      const { code, stdout, stderr } = await running.signal("SIGKILL");
      if (code !== null) {
        expect(JSON.parse(stdout).digest, stderr).toBe(digest);
        break;
      }
      killedAt.push(moment);
      kills++;
    }
    const events = project
      .read("times")
      .trim()
      .split("\n")
      .map((line) => line.split(" "));
    for (const [what, task, time] of events) {
      const endedAt = Number(time) / 1000;
      const nextKill = killedAt.find((moment) => moment > endedAt - 500) ?? 0;
      if (what !== "end" || nextKill - endedAt < 1000) continue;
      expect(
        events.filter((later) => later[0] === "start" && later[1] === task && Number(later[2]) > Number(time)),
      ).toEqual([]);
    }
    await project.output(["verify"]);
    await project.run();
    expect(readdirSync(project.path(".millrace/work"))).toEqual([]);
    await project.remove();
  }
});
