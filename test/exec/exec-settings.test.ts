import { expect, test } from "vitest";
import { DEFAULT_EXEC_SETTINGS, EXEC_SETTINGS, type SettingTable } from "../../exec/exec-settings.ts";
import { differences } from "../../exec/history/differences.ts";
import { FLAG, TEXT_LIST } from "../../exec/setting-forms.ts";
import type { TaskRequest } from "../../exec/task.ts";
import { type Description, describe, keyOf } from "../../exec/task-key.ts";

const EXTENDED: SettingTable = {
  ...EXEC_SETTINGS,
  keyedList: { form: TEXT_LIST, default: [], inKey: true, help: "" },
  unkeyedFlag: { form: FLAG, default: false, inKey: false, help: "" },
};

/** Describes one fixed task, which gives these settings and leaves the others at the table's defaults. */
function taskWith(given: Readonly<Record<string, unknown>>, table: SettingTable = EXTENDED): Description {
  const defaults = Object.fromEntries(Object.entries(table).map(([name, definition]) => [name, definition.default]));
  const request: TaskRequest = {
    script: { fragments: ["true"], holes: [] },
    outputs: ["file"],
    settings: { ...DEFAULT_EXEC_SETTINGS, ...defaults, ...given },
    site: { name: "t", label: "", position: { file: "m.rf", line: 1, column: 1 }, holeNames: [], outputNames: ["out"] },
    reuse: "cached",
  };
  return describe(request, { place: { kind: "host", system: "linux", architecture: "x64" }, tools: [] }, table);
}

test("a new keyed setting leaves the key as it was while it has its default", () => {
  const before = taskWith({}, EXEC_SETTINGS);
  expect(JSON.stringify(before)).not.toContain("settings");
  expect(keyOf(taskWith({}))).toBe(keyOf(before));
  expect(keyOf(taskWith({ keyedList: [] }))).toBe(keyOf(before));
});

test("each other value of a keyed setting gives another key", () => {
  const keys = [[], ["a"], ["b"]].map((keyedList) => keyOf(taskWith({ keyedList })));
  expect(new Set(keys).size).toBe(3);
});

test("an unkeyed setting never changes the key", () => {
  expect(keyOf(taskWith({ unkeyedFlag: true, cpu: 8 }))).toBe(keyOf(taskWith({})));
});

test("why names the keyed setting that changed", () => {
  const found = differences(taskWith({}), taskWith({ keyedList: ["a"], unkeyedFlag: true }), {
    site: { holeNames: [] },
    oldSite: undefined,
    inputs: [],
    tree: () => undefined,
  });
  expect(found).toMatchObject([{ kind: "setting", name: "keyedList" }]);
});
