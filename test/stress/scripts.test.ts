import { expect, test } from "vitest";
import { findRefusal } from "../../exec/script/refusals.ts";
import { renderScript } from "../../exec/script/render.ts";
import { Project } from "../support/project.ts";
import { runScripts, ScriptMaker } from "../support/scripts.ts";
import { LONG, randomSource } from "../support/seeded.ts";

const CASES = LONG ? 20_000 : 400;
const TIMEOUT_MS = LONG ? 3_600_000 : 120_000;

test(
  "strings and lists arrive unchanged in any nesting of quotes, and none is refused",
  () => {
    const maker = new ScriptMaker(randomSource());
    const cases = Array.from({ length: CASES }, (_, at) => maker.printing(at % 3));
    const rendered = cases.map(({ script }) => renderScript(script, []));
    for (const [at, result] of runScripts(Project.create().root, rendered).entries())
      expect(result, rendered[at]).toEqual({ printed: cases[at]?.expected, status: 0, ran: false });
  },
  TIMEOUT_MS,
);

test(
  "where bash evaluates text again, a string is refused or does not run",
  () => {
    const maker = new ScriptMaker(randomSource());
    const scripts = Array.from({ length: 2 * CASES }, (_, at) => maker.evaluating(at % 2));
    const rendered = scripts.filter((script) => !findRefusal(script)).map((script) => renderScript(script, []));
    // Half of the strings are attacks on just these places.
    expect(rendered.length / scripts.length).toBeGreaterThan(0.4);
    for (const [at, { ran }] of runScripts(Project.create().root, rendered).entries())
      expect(ran, rendered[at]).toBe(false);
  },
  TIMEOUT_MS,
);
