import { expect, test } from "vitest";
import { layOut } from "../../../exec/executors/layout.ts";
import { type Need, needOf } from "../../../exec/script/input-needs.ts";
import type { Hole } from "../../../exec/task.ts";

const HOLES: Record<string, Hole<string>> = {
  "{{f}}": { kind: "inputs", inputs: ["f"] },
  "{{named}}": { kind: "parts", parts: [{ kind: "input", input: "f", name: "a.gz" }] },
  "{{out}}": { kind: "output", index: 0 },
};
const HELPERS: Record<string, string> = {
  "append.sh": '#!/bin/sh\nfile=$1; echo 2>/dev/null >> "$file"',
  "align.sh": '#!/bin/sh\nbwa mem "$1" 2>/dev/null > "$2"',
  "shifts.sh": 'cat "$1"; shift; echo > "$1"',
  "unzip.sh": "gunzip -q a.gz",
  "loop.sh": 'bash loop.sh "$@"',
  "tool.py": "#!/usr/bin/python3\nx = y >> $1",
};
const HOLE = /\{\{\w+\}\}/g;

function needsOf(text: string): Need[] {
  const script = { fragments: text.split(HOLE), holes: (text.match(HOLE) ?? []).flatMap((hole) => HOLES[hole] ?? []) };
  return [false, true].map((isMounted) => needOf(script, layOut(script).inputs, isMounted, (_, name) => HELPERS[name]));
}

test.each([
  "bwa mem {{f}} 2>log | gzip > {{out}}",
  "gunzip -c {{f}} | tee {{out}} 2>/dev/null",
  "ln -s {{f}} ref.fa; samtools faidx ref.fa; t=$(mktemp); echo > $t 2>&1; rm $t",
  "echo index > {{f}}.idx",
  "stat -c '%s %h' {{f}} > {{out}}; ls -l; tar xf {{f}}; tar czf {{out}} results",
  "command -v pigz >/dev/null 2>&1 || true; head {{f}} > $tmp/x",
  "grep -q x {{f}} 2>/dev/null || true",
  "cp {{f}} {{out}}",
  "bwa mem {{f}} 2>&1 | tee log",
  "bwa mem {{f}} > log 2>&1 || { cat log; exit 1; }",
  "./append.sh {{out}} {{f}}",
  "bash shifts.sh {{f}} {{out}}",
  "bash loop.sh {{f}}",
  "./tool.py {{f}}",
  ": {{named}}; tar czf {{out}} results",
  "dd if={{f}} of={{out}} 2>/dev/null",
])("shares with %s", (text) => {
  expect(needsOf(text)).toEqual(["none", "none"]);
});

test.each([
  "echo >> {{f}}",
  ": {{named}}; gunzip *.gz",
  'f() { local g={{f}}; truncate -s 0 "$g"; }; f',
  "ln -s {{f}} ref; chmod +x ./ref",
  "dd if=/dev/zero of={{f}} count=1",
  "cp {{f}} c; { echo >> c; } 2>/dev/null || :",
  "find {{f}} -name '*.gz' | xargs gunzip 2>/dev/null",
  "find {{f}} -exec xz {} +",
  "cd {{f}}; tar cf {{out}} .",
  "[[ -w {{f}} ]]",
  "tar -C{{f}} -cf {{out}} .",
  "cp {{f}} pack/x; tar cf {{out}} pack",
  ": {{named}}; zip -r {{out}} .",
  "./append.sh {{f}}",
  ": {{named}}; bash -eo pipefail unzip.sh",
  "m=$(bash -c 'echo >> $1; true' - {{f}} 2>&1)",
  'sh -c "[ -w {{f}} ]"',
  "exec 2>/dev/null\ntool {{f}} || true",
  'python3 -c \'open("{{f}}", "a")\' 2>/dev/null || true',
])("copies for %s", (text) => {
  expect(needsOf(text)).toEqual(["copies", "copies"]);
});

test.each(["mv {{f}} x", "rm -f {{named}}", "sed -i s/a/b/ {{f}}", "[ -x {{f}} ]"])("cannot mount for %s", (text) => {
  expect(needsOf(text)).toEqual(["none", "copies"]);
});

test("notes a program whose errors are thrown away", () => {
  expect(needsOf("bwa mem {{f}} 2>/dev/null > {{out}}")).toEqual(["silenced", "silenced"]);
  expect(needsOf("./align.sh {{f}} {{out}}")).toEqual(["silenced", "silenced"]);
});
