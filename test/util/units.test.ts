import { expect, test } from "vitest";
import { formatDuration } from "../../cmd/output/time.ts";
import { parseDuration, parseSize } from "../../util/units.ts";
import { formatSize, plural } from "../../util/words.ts";

test("sizes are read as coreutils reads them", () => {
  const sizes = ["0", "10B", "1k", "1.5 MiB", "4G", "4gb", "1T"].map(parseSize);
  expect(sizes).toEqual([0, 10, 1024, 1.5 * 2 ** 20, 2 ** 32, 4e9, 2 ** 40]);
  for (const bad of ["", "G", "-1", "1X", "1,5G"]) expect(() => parseSize(bad)).toThrow("a size");
});

test("durations need a unit", () => {
  expect(["0", "90s", "1h 30m", "2w"].map(parseDuration)).toEqual([0, 90_000, 5_400_000, 14 * 86_400_000]);
  for (const bad of ["", "30", "1y", "-1d"]) expect(() => parseDuration(bad)).toThrow("a duration");
});

test("figures round up into the next unit", () => {
  expect([0, 1023, 1536, 2 ** 20 - 1, 50 * 2 ** 30].map(formatSize)).toEqual([
    "0 B",
    "1023 B",
    "1.5 KiB",
    "1.0 MiB",
    "50 GiB",
  ]);
  expect([40, 999.7, 59_990, 7_800_000, 356_400_000].map(formatDuration)).toEqual([
    "40ms",
    "1.0s",
    "1m00s",
    "2h10m",
    "4d03h",
  ]);
  expect([plural(1, "task"), plural(1_234_567, "row")]).toEqual(["1 task", "1,234,567 rows"]);
});
