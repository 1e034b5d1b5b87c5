import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { shellWords } from "../../../src/stdlib/text/shell-words.ts";
import { runs } from "../../support/seeded.ts";

const REFUSED = "refused";

/** An array's parentheses are the one place where bash takes a newline for a blank. */
function wordsByBash(text: string) {
  const script = `eval "words=($1"$' )' && printf '%s\\0' first "\${words[@]}"`;
  const { status, stdout } = spawnSync("bash", ["-fc", script, "bash", text], { encoding: "utf8" });
  return status === 0 ? stdout.split("\0").slice(1, -1) : REFUSED;
}

function wordsOrRefusal(text: string) {
  try {
    return shellWords(text);
  } catch {
    return REFUSED;
  }
}

test("splits as bash does", () => {
  const piece = fc.constantFrom("a", "é", "😀", "*", "-", " ", "\t", "\n", "\r", "'", '"', "\\", "''", '""');
  const texts = fc.array(piece, { maxLength: 16, size: "max" }).map((pieces) => `${pieces.join("")}z`);
  fc.assert(
    fc.property(texts, (text) => void expect(wordsOrRefusal(text)).toEqual(wordsByBash(text))),
    runs(400),
  );
});

test("expands nothing", () => {
  expect(shellWords('$HOME ~ `id` #1 a;b {x,y} "\\$a \\` \\n" end\\')).toEqual([
    "$HOME",
    "~",
    "`id`",
    "#1",
    "a;b",
    "{x,y}",
    "$a ` \\n",
    "end\\",
  ]);
});
