import { expect, test } from "vitest";
import { type DataFormat, parseData } from "../../src/data/parse.ts";
import { Program } from "../../src/program.ts";
import { validator } from "../../src/run/params.ts";
import { ProgramError } from "../../src/syntax/diagnostic.ts";
import { format } from "../../src/syntax/format.ts";
import { Source } from "../../src/syntax/source.ts";
import { ValueError } from "../../values/error.ts";
import { programs } from "../support/corpus.ts";
import { evaluate } from "../support/evaluate.ts";
import { LONG, randomSource } from "../support/seeded.ts";

const { below, pick } = randomSource();
const COUNT = LONG ? 100_000 : 4000;
const tokensOf = (text: string) => text.match(/\w+|"[^"\n]*"|\s+|[\s\S]/g) ?? [];

function mutated(parts: readonly string[], spares: readonly string[]) {
  const result = [...parts];
  for (let count = 1 + below(2); count > 0; count--) {
    const at = below(result.length);
    // Mostly a part is swapped for one of its kind, which more often gets past the parser.
    const alike = () =>
      Array.from({ length: 30 }, () => pick(spares)).find((spare) => kindOf(spare) === kindOf(result[at] ?? "")) ?? "";
    pick([
      () => result.splice(at, 1, alike()),
      () => result.splice(at, 1, alike()),
      () => result.splice(at, 1, pick(spares)),
      () => result.splice(at, 1 + below(3)),
      () => result.splice(at, 0, pick(spares)),
      () => result.splice(at, 0, ...result.slice(below(result.length)).slice(0, 6)),
    ])();
  }
  return result.join("");
}

const kindOf = (part: string) =>
  /^[\w"]|^\[\]|^\[:\]|^\(/.test(part) && part !== "(" ? "operand" : /^\s/.test(part) ? "space" : "symbol";

test("mutated programs give a result or a diagnostic", { timeout: 3_600_000 }, async () => {
  const more = [
    "val Main = (sort([[2], []]), sortBy(func(x int) => -x, [1, 2]), groupBy(func(x int) => x % 2, [1, 2])[0][1:], try([1][2]), show(digest(func(x int) => x)))",
    'val m = ["a": (1, #A)]\nval Main = (has(m, "a"), get(m, "b", (2, #B)), without(m, "a"), keys(m), has([1], 1), "[1]" as [int], list(m), data.ToJSON(m))',
  ];
  const corpus = [...programs(), ...Array(20).fill(more).flat()].map(tokensOf);
  const odd = [
    "[]",
    "[:]",
    '(panic("p"))',
    "(delay([]))",
    "(#A)",
    "1e400",
    "-1",
    "\0",
    "\ufeff",
    "\r",
    "{{",
    '"}',
    "/*",
    "`",
    "é",
  ];
  const spares = [...corpus.flat(), ...Array(60).fill(odd).flat()];
  const outcomes = { value: 0, refused: 0, failed: 0 };
  for (let round = 0; round < COUNT; round++) {
    const text = mutated(pick(corpus), spares);
    const result = await evaluate("Main", text).catch((error) => expect.fail(`${text}\n${error.stack}`));
    expect(result.failed ?? "", text).not.toContain("internal error");
    outcomes[result.refused ? "refused" : result.failed ? "failed" : "value"]++;
    try {
      format(new Source("main.rf", text.replaceAll("\r", ""), "/"));
    } catch (error) {
      expect(error, text).toBeInstanceOf(ProgramError);
    }
  }
  expect(Math.min(...Object.values(outcomes))).toBeGreaterThan(COUNT / 200);
});

test("mutated sheets and data files give a result or a message", { timeout: 3_600_000 }, async () => {
  const { type } = new Program(undefined, "/").expression(
    '"" as [{id string, n int, x #Some(float) | #None, tags [string]}]',
  );
  const samples: [DataFormat, string][] = [
    ["csv", 'id,n,x,tags\na,1,1.5,[]\n"b, c",2,,"[""t""]"\n'],
    ["csv", "sep=;\nTitle;;;\nid;n;x;tags\na;1;1,5;[]\n"],
    ["json", '[{"id": "a", "n": 1e3, "x": null, "tags": ["\\u00e9"]}]'],
    ["yaml", "- &a {id: a, n: 1, tags: [t]}\n- <<: *a\n  x: !!str 2\n  id: |\n    b\n"],
  ];
  const spares = [...",;\t|\"'\n\r #&*!:-[]{}<\\0.e\0\xff\xfe\xe9", "---\n", "<<", "? ", "\xef\xbb\xbf", "1e999999999"];
  let converted = 0;
  for (let round = 0; round < COUNT; round++) {
    const [kind, sample] = pick(samples);
    const text = mutated([...sample], spares);
    try {
      const converter = validator();
      converter.convert(await parseData(Buffer.from(text, "latin1"), kind), type, () => "f");
      converter.finish();
      converted++;
    } catch (error) {
      expect(error, JSON.stringify(text)).toBeInstanceOf(ValueError);
    }
  }
  expect(converted).toBeGreaterThan(COUNT / 50);
});
