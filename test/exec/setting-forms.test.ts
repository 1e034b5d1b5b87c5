import { expect, test } from "vitest";
import { convertSettings } from "../../exec/exec-settings.ts";
import { evaluate } from "../support/evaluate.ts";

test.each([
  ["mem", "8 GiB", 8 * 2 ** 30],
  ["mem", "1.5GB", 1.5e9],
  ["mem", 7n, 7],
  ["disk", "2t", 2 ** 41],
  ["timeout", "1h30m", 5400],
  ["timeout", "0.2s", 1],
] as const)("%s := %s", (name, value, converted) => {
  expect(convertSettings(new Map([[name, value]]), () => {})[name]).toBe(converted);
});

test.each([
  ['mem := "8 gigs"', 'mem takes a size, such as 512MiB or 4G, but is "8 gigs"'],
  ['timeout := "90"', "timeout takes a duration, such as"],
  ['timeout := "0s"', "timeout takes a duration longer than 0"],
])("%s is refused by the checker, and fails if it is computed", async (setting, message) => {
  const exec = (text: string) => `exec(${text}) (out file) {" : > {{out}} "}`;
  expect((await evaluate(exec(setting))).refused).toContain(message);
  expect((await evaluate(exec(`${setting} + ""`))).failed).toContain(message);
});
