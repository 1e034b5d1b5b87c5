import { describe, expect, test } from "vitest";
import { LANGUAGE_ENTRIES } from "../../../src/doc/keywords.ts";
import { referencePages } from "../../../src/doc/pages.ts";
import { KEYWORDS } from "../../../src/syntax/lexer.ts";
import { evaluate } from "../../support/evaluate.ts";

const execWith = (settings: string, script = "") => `val A = exec(${settings}) (out file) {"${script}\n: > {{out}} "}`;
const refusal = async (program: string) => (await evaluate("1", program)).refused;
const warnings = async (program: string) => (await evaluate("1", program)).warnings;

test.each([
  ["threads := 4", "did you mean cpu, as in cpu := 4?"],
  ['memory := "8 GB"', 'did you mean mem, as in mem := "8 GiB"?'],
  ["mem_mb := 8000", "did you mean mem,"],
  ["maxRetries := 2", "did you mean retries,"],
  ['time := "2h"', "did you mean timeout,"],
  ['container := "ubuntu"', "did you mean image,"],
  ['publishDir := "out"', "results are written with -o"],
  ['imgae := "ubuntu"', "did you mean image?"],
])("exec(%s) gets advice", async (setting, advice) => {
  expect(await refusal(execWith(setting))).toContain(advice);
});

test.each([
  ["mem := 8", 'mem counts bytes, so this asks for 8 bytes; give a unit, as in mem := "8 GiB"'],
  ["disk := 64000", 'as in disk := "64000 MiB"'],
])("exec(%s) is a warning", async (setting, warning) => {
  expect(await warnings(execWith(setting))).toContain(warning);
});

test.each(['mem := "8 GB"', "mem := 8*GiB", "mem := 0", "cpu := 8", "timeout := 0"])(
  "exec(%s) passes",
  async (setting) => {
    expect(await warnings(execWith(setting))).toBe("");
  },
);

test.each([
  ['"-V " + file("a")', 'a tuple puts a flag before it: {{("-V", f)}}'],
  ['file("a") + ".bai"', '{{f named "a.bam"}}'],
  ['dir("a") + "/b"', "{{d}}/name"],
])("%s gets advice on paths", async (sum, advice) => {
  const message = await refusal(execWith("", `echo {{${sum}}}`));
  expect(message).toContain(advice);
  expect(message).not.toContain("Read");
});

test.each([
  ["#!/usr/bin/env python3", "`python3 code`"],
  ["\n\t#!/usr/bin/env -S Rscript --vanilla", "`Rscript --vanilla code`"],
  [" #! /usr/bin/awk -f", "`/usr/bin/awk -f code`"],
  ["#!/bin/zsh", "`/bin/zsh code`"],
  ['#!{{"python"}}', "to use the interpreter"],
])("the first line %j is a warning", async (line, advice) => {
  expect(await warnings(execWith("", line))).toContain(advice);
});

test.each(["#!/bin/bash", "#!/usr/bin/env bash", "#!/bin/sh -e", "cat <<E\n#!/usr/bin/perl\nE"])(
  "the script %j gets no warning",
  async (script) => {
    expect(await warnings(execWith("", script))).toBe("");
  },
);

test("a missing column's suggestion is never the column of another field", async () => {
  const read = async (header: string) =>
    (await evaluate(`data.CSV(files.Create("${header}\\na,b\\n")) as [{read1, read2 string}]`)).failed;
  expect(await read("read1,other")).toContain("there is no column read2; it has read1, other");
  expect(await read("read1,reed_2")).toContain("did you mean reed_2?");
});

describe("a name that differs only in Unicode is spelled out", () => {
  const DIR = 'dirs.Make(["Jose\\u0301_1.fq": files.Create("")])';
  test.each([
    ['["Jose\\u0301": 1]["José"]', '"Jose\\u0301", not "Jos\\u00e9"'],
    ['["5 \\u00b5g": 1]["5 \\u03bcg"]', '"5 \\u00b5g", not "5 \\u03bcg"'],
    ['["é a\\u200b": 1]["é a"]', '"é a\\u200b", not "é a"'],
    [`map(${DIR})["José_1.fq"]`, '"Jose\\u0301_1.fq", not "Jos\\u00e9_1.fq"'],
    [`dirs.Pick(${DIR}, "José*")`, '"Jose\\u0301*", not "Jos\\u00e9*"'],
    ['data.CSV(files.Create("anne\\u0301e\\n1\\n")) as [{année int}]', "anne\\u0301e, not ann\\u00e9e"],
  ])("%s", async (expression, spellings) => {
    expect((await evaluate(expression)).failed).toContain(`looks the same but differs in Unicode: ${spellings}`);
  });
});

test("every keyword has help, and its example is true", async () => {
  const entries = [...LANGUAGE_ENTRIES, ...referencePages().flatMap(({ declarations }) => declarations)];
  expect([...KEYWORDS].filter((word) => !entries.some(({ name }) => name === word))).toEqual([]);
  for (const { example, result } of LANGUAGE_ENTRIES)
    if (example) expect(await evaluate(example), example).toMatchObject({ value: result });
});
