import fc from "fast-check";
import { expect, test } from "vitest";
import { plainLog } from "../../util/plain-log.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { runs } from "../support/seeded.ts";

test.each([
  ["colours", "\x1b[1;31mERROR\x1b[0m: \x1b[38:2::1:2:3mno\x1b(B\x1b[m\x0f", "ERROR: no"],
  ["a redrawn bar", "start\n\r1 of 100\r2 of 100\r100 of 100\nend\n", "start\n100 of 100\nend\n"],
  ["a bar that ends each state with a return", "10%\r20%\r30%\r", "30%"],
  ["a short message after a long bar", "\r99 of 100 reads\rERROR\n", "ERROR\n"],
  ["Windows line ends", "a\r\nb\r\r\n", "a\nb\n"],
  ["a return in a file's name", "cat: a.fq\r: No such file\n", "cat: a.fq\\r: No such file\n"],
  ["a single return", "cannot open a.fq\r for reading\n", "cannot open a.fq\n for reading\n"],
  ["backspaces", "at 10%\b\b\b20%\b\b\b100% _\bo_\bk", "at 100% ok"],
  ["two bars", "a 1\nb 1\n\x1b[2A\x1b[2Ka 2\n\x1b[2Kb 2\ndone", "a 2\nb 2\ndone"],
  ["nested bars of tqdm", "\rout 0\n\rin 0\x1b[A\n\rin 9\x1b[A\rout 1\n\nend", "out 1\nin 9\nend"],
  ["a saved cursor", "n: \x1b7123\x1b8\x1b[K4\x1b[?25h", "n: 4"],
  ["columns", "abc\x1b[2GX\x1b[3CY\x1b[1DZ", "aXc  Z"],
  ["erasing below", "keep\nold\nold\x1b[1F\x1b[Jnew", "keep\nnew"],
  ["a cleared screen", "error\x1b[H\x1b[2Jbye", "error\nbye"],
  ["titles and links", "\x1b]0;title\x07see \x1b]8;;http://x\x1b\\here\x1b]8;;\x1b\\\x07", "see here"],
  ["a title that is never closed", "\x1b]0;title\nerror", "\nerror"],
  ["a sequence that is cut off", "error\x1b[1;3", "error"],
  ["tabs, and binary data", "a\t😀\0\x9b", "a\t😀\ufffd\ufffd"],
])("%s", (_, log, text) => {
  expect(plainLog(log)).toBe(text);
});

test("nothing is left that a terminal would obey, and no move makes the text huge", () => {
  const piece = fc.constantFrom(..."\x1b\r\n\b\x07[];0279ABCDEFGHJKMsu x", "\x1b[", "999999999");
  fc.assert(
    fc.property(fc.array(piece, { size: "medium" }), (pieces) => {
      const text = plainLog(pieces.join(""));
      expect(sanitize(text)).toBe(text);
      expect(text.length).toBeLessThanOrEqual(1000 * pieces.length);
    }),
    runs(2000),
  );
});
