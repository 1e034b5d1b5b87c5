import { expect, test } from "vitest";
import { measuresOf, type Sampled } from "../../../exec/executors/measuring/measures.ts";
import { describeEachExecutor } from "../../support/executors.ts";

const MIB = 2 ** 20;

/** `dd` holds its block for as long as the pipe is not read, and `ulimit` ends a loop after a second of processor time. */
const LOADS = `
func load(tag, code string) = exec(image, tag, cpu := 0, mem := "1 GiB", timeout := 60) (out file) {"
  hold() { dd if=/dev/zero bs=$1M count=1 2>/dev/null | sleep 4 || :; }
  burn() { (ulimit -t 1; while :; do :; done) 2>/dev/null || :; }
  {{raw(code)}}
  echo > {{out}}
"}
val Main = [
  load("two", "hold 100 & hold 100; wait"),
  load("forks", "printf -v x %30000000s; for i in 1 2 3 4 5 6; do (sleep 3; :) & done; wait"),
  load("cache", "head -c 100M /dev/zero > big; sleep 2"),
  load("daemon", "(set -m; hold 100 >/dev/null 2>&1 &); sleep 4"),
  load("burn", "burn & burn; wait"),
  load("brief", "sleep 2; dd if=/dev/zero of=/dev/null bs=200M count=1"),
]`;

describeEachExecutor(({ args, inOddFolder }) => {
  test("known loads are measured", async () => {
    const project = inOddFolder(LOADS);
    await project.run(args);
    const usageOf = async (tag: string) => (await project.json(["usage", `load[${tag}]`]))[0];
    const expectPeak = async (tag: string, least: number, most: number) => {
      const { peakMemoryBytes } = await usageOf(tag);
      expect(peakMemoryBytes / MIB, tag).toBeGreaterThan(least);
      expect(peakMemoryBytes / MIB, tag).toBeLessThan(most);
    };
    await expectPeak("two", 195, 220);
    await expectPeak("forks", 25, 100);
    await expectPeak("daemon", 95, 115);
    expect((await usageOf("cache")).peakMemoryBytes ?? 0).toBeLessThan(20 * MIB);
    expect((await usageOf("brief")).peakMemoryBytes ?? Infinity).toBeGreaterThan(150 * MIB);
    const { cpuSeconds, wallSeconds } = await usageOf("burn");
    expect(cpuSeconds).toBeGreaterThan(1.3);
    expect(cpuSeconds).toBeLessThan(2.8);
    expect(wallSeconds).toBeGreaterThan(0.8);
  });

  test("an attempt that is killed has its measures", async () => {
    const project = inOddFolder(`val Main = exec(image, timeout := 6) (out file) {"
      dd if=/dev/zero bs=100M count=1 | sleep 60 > {{out}} "}`);
    expect((await project.millrace(["run", "main.rf", ...args])).stderr).toContain("timed out");
    const [usage] = await project.json(["usage"]);
    expect(usage).toMatchObject({ failed: 1, suggested: { timeout: "10m" } });
    expect(usage.peakMemoryBytes).toBeGreaterThan(95 * MIB);
    expect(usage.wallSeconds).toBeGreaterThan(5);
  });
});

const seen = { cpuSeconds: 10, faults: 1000 };
const SAMPLED: Sampled = { id: 0, ageSeconds: 10, peakBytes: 4 * MIB, total: seen, seen, misses: 0 };

test.each([
  ["all work was seen", { cpuSeconds: 10.1, faults: 1100 }, 0, 4 * MIB],
  ["a program filled memory between two samples", { cpuSeconds: 10.1, faults: 51_000 }, 1, undefined],
  ["most processor time went unseen", { cpuSeconds: 30, faults: 1100 }, 1, undefined],
  ["a loop of brief commands was sampled often", { cpuSeconds: 30, faults: 900_000 }, 50, 4 * MIB],
])("the peak when %s", (_, waited, misses, peak) => {
  expect(measuresOf({ wallSeconds: 30, waited, sampled: { ...SAMPLED, misses } }).peakMemoryBytes).toBe(peak);
});

test("the time to free a large peak does not make it unknown", () => {
  const filled = { cpuSeconds: 0.1, faults: 52_000 };
  const sampled = { ...SAMPLED, peakBytes: 200 * MIB, total: filled, seen: filled };
  const waited = { cpuSeconds: 0.3, faults: 54_000 };
  expect(measuresOf({ wallSeconds: 4, waited, sampled }).peakMemoryBytes).toBe(200 * MIB);
});

test("what was not observed is unknown, and no time is 0", () => {
  expect(measuresOf({ wallSeconds: 0, waited: undefined, sampled: undefined })).toEqual({ wallSeconds: 0.001 });
});
