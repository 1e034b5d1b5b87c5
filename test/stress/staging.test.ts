import { utimesSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";
import { missingSandbox } from "../support/services.ts";

const CASES = LONG ? 400 : 20;
const TIMEOUT_MS = LONG ? 3_600_000 : 240_000;
/** Just over what is copied for one task. It is a gzip file, so that it can be decompressed too. */
const BIG = gzipSync(Buffer.alloc(2 ** 24), { level: 0 });
/** Shared inputs have this mtime, and copies a recent one. */
const SHARED_MTIME = 946_684_800;

/** In each, `@` is the input's path. */
const READS = ["head -c 20 @ | cksum", "wc -c < @", "cp @ $tmp/c; wc -c < $tmp/c", "test -f @", "ln -sf @ $tmp/s"];
const CHANGES = [
  "echo more >> @",
  "echo less > @",
  "printf X 1<> @",
  "truncate -s 9 @",
  "cp @ $tmp/c; echo more >> $tmp/c; wc -c < $tmp/c",
  "mv @ $tmp/m; wc -c < $tmp/m",
  "mv @ @.old",
  "ln @ @.link",
  "rm @",
  "gunzip @",
  "gzip -1 -S .z @",
  "chmod u+w @; echo more >> @",
  "touch @",
  "sed -i 1q @",
  "echo index > @.idx; cat @.idx",
];
/** These leave no trace, so only the script's text can show them. */
const LOOKS = ["stat -c %a @", "test -w @", "test -x @"];

/** How a script goes on after a command fails, if it does. */
const GUARDS = [
  "#",
  "{ #; } || echo failed",
  "if #; then echo yes; else echo no; fi",
  "{ #; } | cat || :",
  "{ #; } 2>$tmp/log || echo failed",
];
const SILENT_GUARDS = ["{ #; } 2>/dev/null || echo failed", "if { #; } >/dev/null 2>&1; then echo yes; fi"];

/** Each sets `$f`, and gives another way to write the same path. */
const INPUTS = [
  ['f={{big named "in.gz"}}', "in.gz"],
  ['f={{made named "sub/in.gz"}}', "{{made}}"],
  ['f={{folder named "d"}}/in.gz', "d/in.gz"],
  ['f={{dirs.Make(["a/in.gz": made])}}/a/in.gz', '"$f"'],
] as const;

/** So that there is a second run, whatever is generated. */
const RUNS_AGAIN = `: > {{mtime}}; $BASH -c 'echo more >> $0; wc -c < $0' {{big}} > {{out}}`;

function generateScript({ pick, below }: ReturnType<typeof randomSource>): string {
  const [setUp, path] = pick(INPUTS);
  const step = (): string => {
    const isHidden = below(2) === 0;
    const command = pick(pick([READS, CHANGES, isHidden ? CHANGES : LOOKS]));
    const code = isHidden
      ? `${pick(["bash", "$BASH"])} -ec '${command.replaceAll("@", "$0")}' ${path}`
      : command.replaceAll("@", pick([path, "$f"]));
    return pick(below(4) === 0 ? SILENT_GUARDS : GUARDS).replace("#", () => code);
  };
  const steps = Array.from({ length: 1 + below(3) }, step);
  return [setUp, "date -r $f +%s > {{mtime}}", "exec > {{out}}", ...steps, "wc -c < $f || echo gone"].join("\n");
}

type Outcome = [printed: string, mtime: string];

for (const [executor, missing] of [
  ["host", undefined],
  ["sandbox", missingSandbox],
] as const) {
  describeNeeding(executor, missing, () => {
    test(
      "auto and copy agree on scripts that read, append to, move, compress and delete their inputs",
      async () => {
        const random = randomSource();
        const scripts = [RUNS_AGAIN, ...Array.from({ length: CASES }, () => generateScript(random))];
        const cases = scripts.map((script) => `read(try(exec() (out, mtime file) {"\n${script}\n"}))`);
        const project = Project.create({
          big: BIG,
          "folder/in.gz": BIG,
          "main.rf": `val (files, dirs, big, folder) = (make("$/files"), make("$/dirs"), file("big"), dir("folder"))
val made = exec() (out file) {" { cat {{big}}; echo | gzip -n; } > {{out}} "}
func read(tried #Ok((out, mtime file)) | #Err({message string})) = switch tried {
  case #Ok((out, mtime)): (files.Read(out), files.Read(mtime))
  case #Err(_): ("failed", "")
}
val Main = [${cases.join(",\n")}]`,
        });
        for (const name of ["big", "folder/in.gz"]) utimesSync(project.path(name), SHARED_MTIME, SHARED_MTIME);
        const run = (stage: string): Promise<{ value: Outcome[]; stderr: string }> =>
          project.run(["--executor", executor, "--stage", stage, "--store", stage, "-j", "1"]);
        const [copy, auto] = [await run("copy"), await run("auto")];

        for (const [at, script] of scripts.entries()) expect(auto.value[at]?.[0], script).toBe(copy.value[at]?.[0]);
        expect(auto.value.some(([, mtime]) => Number(mtime) === SHARED_MTIME)).toBe(true);
        expect(auto.stderr).toContain("its own copy");
        expect(await project.millrace(["verify", "--store", "auto"])).toMatchObject({ code: 0 });
        expect((await project.shell("cmp big folder/in.gz && gzip -t < big")).code).toBe(0);
      },
      TIMEOUT_MS,
    );
  });
}
