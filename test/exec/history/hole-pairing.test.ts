import { expect, test } from "vitest";
import { pairHoles } from "../../../exec/history/hole-pairing.ts";

const script = (command: string, ...texts: string[]) => ({
  fragments: [command, ...texts.map(() => " ")],
  holes: texts.map((text) => ({ kind: "text", text })),
});

test.each([
  ["a value changed", script("echo ", "1", "3"), [0, 1]],
  ["the values changed places", script("echo ", "2", "1"), []],
  ["the text changed", script("cat ", "1", "3"), []],
])("with no record of the earlier names, positions count only if no hole may have moved: %s", (_, now, earlier) => {
  expect(pairHoles(script("echo ", "1", "2"), now, undefined, ["a", "b"]).earlier).toEqual(earlier);
});
