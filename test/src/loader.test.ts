import { basename, dirname, resolve } from "node:path";
import { expect, test } from "vitest";
import { Program } from "../../src/program.ts";
import type { SourceFiles } from "../../src/source-files.ts";
import { showType } from "../../types/show.ts";
import { ValueError } from "../../values/error.ts";

/** Loads `main.rf` from texts that are on no disk, as an editor does with its unsaved buffers. */
function load(texts: Readonly<Record<string, string>>): Program {
  const byPath = new Map(Object.entries(texts).map(([name, text]) => [`/unsaved/${name}`, text]));
  const paths = [...byPath.keys()];
  const exists = (path: string): boolean => paths.some((each) => each === path || each.startsWith(`${path}/`));
  const files: SourceFiles = {
    read(path) {
      const text = byPath.get(path);
      if (text === undefined) throw new ValueError("no such buffer");
      return new TextEncoder().encode(text);
    },
    exists,
    realPath: (path) => (exists(path) ? resolve(path) : undefined),
    list: (folder) => paths.filter((path) => dirname(path) === folder).map((path) => basename(path)),
  };
  return new Program("main.rf", "/unsaved", files);
}

test("a program and its nested imports are checked from memory", () => {
  const program = load({
    "main.rf": 'val Main = make("./lib/a.rf").A',
    "lib/a.rf": 'val A = [make("./b.rf").B]',
    "lib/b.rf": 'val B = "text"',
  });
  expect(showType(program.named("Main").type)).toBe("[string]");
  expect(program.sources.map(({ path }) => path)).toEqual([
    "/unsaved/main.rf",
    "/unsaved/lib/a.rf",
    "/unsaved/lib/b.rf",
  ]);
});

test("an error in an imported text is reported at its position", () => {
  const texts = { "main.rf": 'val Main = make("./a.rf").A', "a.rf": "\nval A = missing" };
  expect(() => load(texts)).toThrow("a.rf:2:9");
});

test("a misspelt import gets a suggestion from the names in memory", () => {
  const texts = { "main.rf": 'val Main = make("./algin.rf").A', "align.rf": "val A = 1" };
  expect(() => load(texts)).toThrow("no such buffer; did you mean align.rf?");
});
