import { expect, test } from "vitest";
import { Project } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";

/** Each process asks for the same tasks in another order. */
const PROGRAM = `param turn int
func first(i int) = exec() (out file) {" echo a{{i}} >> @ROOT@/ran; { cat {{file("in")}}; seq {{i}}; } > {{out}} "}
func second(i int) = exec() (out file) {" echo b{{i}} >> @ROOT@/ran; cat {{first(i)}} {{first((i + 1) % 30)}} > {{out}} "}
val Main = exec() (out file) {" echo c >> @ROOT@/ran; cat {{sort([second((i + turn) % 30) | i <- range(0, 30)])}} > {{out}} "}`;

test.each([false, true])(
  "eight processes share one store; with a gc beside them: %s",
  { timeout: 3_600_000 },
  async (withGc) => {
    const files = { "main.rf": PROGRAM, in: "input" };
    const { digest } = await Project.create(files).run(["--turn", "0"]);
    const random = randomSource();
    for (let round = 0; round < (LONG ? 20 : 2); round++) {
      const project = Project.create(files);
      if (withGc) await project.run(["--turn", "0", "-e", "[second(i) | i <- range(0, 20)]"]);
      let isOver = false;
      const collecting = (async () => {
        while (withGc && !isOver) await project.output(["gc", "--max-size", "0", "--keep-runs", "0"]);
      })();
      const results = await Promise.all(
        Array.from({ length: 8 }, () => project.run(["--turn", String(random.below(30))])),
      ).finally(() => {
        isOver = true;
      });
      await collecting;
      expect(new Set(results.map((result) => result.digest))).toEqual(new Set([digest]));
      const ran = project.read("ran").trim().split("\n");
      if (!withGc) expect([ran.length, new Set(ran).size]).toEqual([61, 61]);
      await project.output(["verify"]);
      await project.remove();
    }
  },
);
