import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Scheduler, type Slot } from "../../../exec/engine/scheduler.ts";
import { runs } from "../../support/seeded.ts";

test("no limit is ever passed, and every task gets its turn", async () => {
  const request = fc.record({ cpu: fc.constantFrom(0, 0.1, 1, 2, 4, 9), mem: fc.constantFrom(0, 3, 8, 20) });
  await fc.assert(
    fc.asyncProperty(
      fc.array(request, { maxLength: 30 }),
      fc.integer({ min: 1, max: 6 }),
      fc.infiniteStream(fc.nat()),
      async (requests, jobs, choices) => {
        const scheduler = new Scheduler({ cpu: 4, mem: 10 }, jobs);
        const running: { cpu: number; mem: number; slot: Slot }[] = [];
        // A task that asks for more than there is takes all that there is.
        for (const { cpu, mem } of requests)
          void scheduler
            .admit({ cpu, mem })
            .then((slot) => running.push({ cpu: Math.min(cpu, 4), mem: Math.min(mem, 10), slot }));
        for (const _ of requests) {
          await setImmediate();
          const total = (key: "cpu" | "mem") => running.reduce((sum, task) => sum + task[key], 0);
          expect([running.length > 0, running.length <= jobs, total("cpu") < 4.001, total("mem") <= 10]).toEqual([
            true,
            true,
            true,
            true,
          ]);
          running.splice(choices.next().value % running.length, 1)[0]?.slot.release();
        }
      },
    ),
    runs(200),
  );
});

test("small tasks fill what a large one will not need, and never starve it", async () => {
  const scheduler = new Scheduler({ cpu: 4, mem: 10 }, 99);
  const started = new Map<string, Slot>();
  for (const [name, cpu] of Object.entries({ first: 2, large: 3, a: 1, b: 1, c: 1 }))
    void scheduler.admit({ cpu, mem: 0 }).then((slot) => started.set(name, slot));
  await setImmediate();
  expect([...started.keys()]).toEqual(["first", "a"]);
  started.get("first")?.release();
  await setImmediate();
  expect([...started.keys()]).toEqual(["first", "a", "large"]);
});
