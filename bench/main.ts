/** `npm run bench [-- NAME...]`: runs Millrace and its peers in turn on the same work, and prints a Markdown table. */

import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { present } from "../util/present.ts";
import { formatSize, withCommas } from "../util/words.ts";
import { type Contender, isInstalled, MILLRACE, race, shell, type Timing, writeFiles } from "./measure.ts";
import { chain, fanOut, MAP_ANSWER, MAP_WORK, SHARED_DIR, SHARED_FILE } from "./workloads.ts";

type Timings = ReadonlyMap<string, Timing>;

const seconds = (timings: Timings, name: string): number => timings.get(name)?.seconds ?? Number.NaN;
const shown = (time: number): string =>
  time < 1 ? `${Math.round(time * 1000)} ms` : `${time.toFixed(time < 10 ? 2 : 1)} s`;
const megabytes = (timings: Timings, name = "Millrace"): number =>
  Math.round(timings.get(name)?.megabytes ?? Number.NaN);

function report(work: string, timings: Timings, ratio: string, target: string, isMet: boolean): void {
  const medians = Array.from(timings, ([name, timing]) => `${name} ${shown(timing.seconds)}`).join(", ");
  const verdict = ratio.includes("NaN") ? "no peer installed" : isMet ? "met" : "**missed**";
  console.log(`| ${work} | ${medians} | ${ratio} | ${target} | ${verdict} |`);
}

function reportAtMost(work: string, timings: Timings, peer: string, most: number, ours = "Millrace"): void {
  const ratio = seconds(timings, ours) / seconds(timings, peer);
  report(work, timings, `${ratio.toFixed(2)} × ${peer}`, `at most ${most}`, ratio <= most);
}

const run = (args: string, more: Partial<Contender> = {}): Contender => ({
  name: "Millrace",
  command: `${MILLRACE} run --json -j 2 ${args}`,
  ...more,
});
const cold = (tasks: number): Contender => run("main.rf", { prepare: "rm -rf .millrace", expect: `"ran":${tasks},` });
const cached = (tasks: number): Contender => run("main.rf", { expect: `"ran":0,"cached":${tasks},` });

const MAKE = { name: "make", command: "make -j2", prepare: "rm -rf made; mkdir made" };
const NINJA = { name: "ninja", command: "ninja --quiet -j2" };
const SNAKEMAKE = { name: "Snakemake", command: "snakemake --quiet all --cores 2" };

function cachedFanOut(folder: string, count: number, least: number): void {
  writeFiles(folder, fanOut(count));
  shell(folder, `${run("main.rf").command} 2>&1; ${isInstalled("ninja") ? NINJA.command : ""}`);
  // Snakemake would take many minutes to run these, so its outputs are made for it. That leaves it no metadata to check.
  shell(folder, `mkdir snake; for ((i = 0; i < ${count}; i++)); do echo $i > snake/$i.txt; done; touch snake/all`);
  const timings = race(folder, 5, [cached(count + 1), SNAKEMAKE, NINJA]);
  const ratio = seconds(timings, "Snakemake") / seconds(timings, "Millrace");
  report(
    `${count.toLocaleString("en")} tasks, all cached`,
    timings,
    `${ratio.toFixed(1)} × faster than Snakemake`,
    `at least ${least}`,
    ratio >= least,
  );
}

const makeTree = (folder: string, folders: number): string =>
  shell(
    folder,
    `for ((d = 0; d < ${folders}; d++)); do mkdir -p tree/$d; for ((f = 0; f < 1000; f++)); do echo $d $f > tree/$d/$f; done; done; sleep 2.1`,
  );

const BENCHMARKS: Readonly<Record<string, (folder: string) => void>> = {
  cold: (folder) => {
    writeFiles(folder, fanOut(1000));
    reportAtMost(
      "1,000 tasks, cold",
      race(folder, 5, [cold(1001), MAKE, { ...NINJA, prepare: "rm -rf ninja .ninja_log" }]),
      "make",
      1.3,
    );
  },
  peers: (folder) => {
    writeFiles(folder, fanOut(1000));
    const timings = race(folder, 1, [
      cold(1001),
      { name: "cwltool", command: "cwltool --quiet --parallel --no-container main.cwl" },
      SNAKEMAKE,
    ]);
    console.log(
      `| 1,000 tasks, cold, one round | ${Array.from(timings, ([name, timing]) => `${name} ${shown(timing.seconds)}`).join(", ")} | | | |`,
    );
  },
  cached: (folder) => cachedFanOut(folder, 1000, 6),
  "cached-10k": (folder) => cachedFanOut(folder, 10_000, 8),
  scale: (folder) => {
    const sized = (count: number): [Timing, Timing] => {
      const own = join(folder, String(count));
      writeFiles(own, { "main.rf": present(fanOut(count)["main.rf"]) });
      const only = (rounds: number, contender: Contender): Timing =>
        present(race(own, rounds, [contender]).get("Millrace"));
      return [only(1, cold(count + 1)), only(3, cached(count + 1))];
    };
    const small = sized(10_000);
    const large = sized(100_000);
    for (const at of [0, 1] as const) {
      const timings = new Map([
        ["100,000:", large[at]],
        ["10,000:", small[at]],
      ]);
      const ratio = large[at].seconds / small[at].seconds;
      const peak = megabytes(timings, "100,000:");
      report(
        `100,000 tasks, ${at === 0 ? "cold" : "cached"}`,
        timings,
        `${ratio.toFixed(1)} × 10,000; ${peak} MB`,
        "at most 12; under 1 GB",
        ratio <= 12 && peak < 1000,
      );
    }
  },
  chain: (folder) => {
    writeFiles(folder, chain(1000));
    reportAtMost("A chain of 1,000 tasks", race(folder, 3, [cold(1000), MAKE]), "make", 1.5);
  },
  start: (folder) => {
    writeFiles(folder, { "main.rf": "val Main = 1\n" });
    reportAtMost(
      "`run` of `val Main = 1`",
      race(folder, 21, [
        run("main.rf", { expect: '"value":1,' }),
        { name: "node -e 0", command: `${process.execPath} -e 0` },
      ]),
      "node -e 0",
      3.5,
    );
  },
  map: (folder) => {
    writeFiles(folder, MAP_WORK);
    const plain = { name: "JavaScript", command: `${process.execPath} plain.mjs`, expect: MAP_ANSWER };
    reportAtMost(
      "A map of 200,000 strings: build, look up a third, fold",
      race(folder, 7, [run("main.rf", { expect: MAP_ANSWER }), plain]),
      "JavaScript",
      6,
    );
    reportAtMost(
      "The same, and enumerate the map",
      race(folder, 7, [run("enumerate.rf", { expect: MAP_ANSWER }), plain]),
      "JavaScript",
      6,
    );
  },
  hash: (folder) => {
    shell(folder, "head -c 2G /dev/urandom > a; { echo; cat a; } | head -c 2G > b; sleep 2.1");
    const hashing = (name: string, expression: string): Contender =>
      run(`-e '${expression}'`, { name, prepare: "rm -rf .millrace" });
    const one = hashing("Millrace", 'len(file("a"))');
    const two = hashing("two files", 'len(file("a")) + len(file("b"))');
    const timings = race(folder, 3, [{ name: "openssl", command: "openssl dgst -sha256 a" }, two, one]);
    const ratio = seconds(timings, "Millrace") / seconds(timings, "openssl");
    const peak = megabytes(timings);
    const only = (...names: string[]): Timings =>
      new Map(names.flatMap((name) => [...timings].filter(([each]) => each === name)));
    report(
      "Hash a 2 GiB file",
      only("Millrace", "openssl"),
      `${ratio.toFixed(2)} × openssl; ${peak} MB`,
      "at most 1.25; under 200 MB",
      ratio <= 1.25 && peak < 200,
    );
    reportAtMost(
      "Hash two such files",
      new Map([
        ...only("two files"),
        ...Array.from(only("Millrace").values(), (timing) => ["one file", timing] as const),
      ]),
      "one file",
      1.3,
      "two files",
    );
    const again = race(folder, 5, [{ ...one, prepare: undefined }]);
    const share = seconds(again, "Millrace") / seconds(timings, "Millrace");
    report("That file, unchanged", again, `${share.toFixed(2)} × the first time`, "not read again", share < 0.25);
  },
  out: (folder) => {
    writeFiles(folder, { "main.rf": 'val Main = exec() (out file) {" head -c 2G /dev/urandom > {{out}} "}\n' });
    shell(folder, `${run("main.rf").command} 2>&1`);
    const timings = race(folder, 3, [
      run("main.rf -o res", { name: "first", prepare: "rm -rf res" }),
      run("main.rf -o res", { name: "second" }),
      run("main.rf", { name: "no `-o`" }),
    ]);
    // A shell's count of bytes read includes those of the children that it has waited for.
    const bytesRead = (args: string): number =>
      Number(shell(folder, `${run(args).command} >/dev/null 2>&1; read -r _ count < /proc/$$/io; echo $count`));
    const extra = Math.max(0, bytesRead("main.rf -o res") - bytesRead("main.rf"));
    const ratio = seconds(timings, "second") / seconds(timings, "first");
    report(
      "A second `-o` of an unchanged 2 GiB result",
      timings,
      `${ratio.toFixed(2)} × the first; reads ${formatSize(extra)} more than with no \`-o\``,
      "reads none of it",
      extra < 2 ** 20,
    );
  },
  dir: (folder) => {
    makeTree(folder, 100);
    const ours = run(`-e 'len(dir("tree"))'`, { expect: '"value":100000,' });
    shell(folder, ours.command);
    const timings = race(folder, 7, [
      ours,
      run("-e 1", { name: "its start-up" }),
      { name: "find", command: "find tree -printf %s" },
    ]);
    const ratio = (seconds(timings, "Millrace") - seconds(timings, "its start-up")) / seconds(timings, "find");
    report(
      "An unchanged dir of 100,000 files",
      timings,
      `${ratio.toFixed(2)} × find, start-up aside`,
      "at most 3",
      ratio <= 3,
    );
  },
  "staged-file": (folder) => {
    writeFiles(folder, SHARED_FILE);
    shell(folder, "head -c 1G /dev/urandom > reference; sleep 2.1");
    for (const [stage, most] of [
      ["auto", 1.1 * 2 ** 30],
      ["link", 32 * 2 ** 20],
    ] as const) {
      const ours = run(`main.rf --stage ${stage}`, { prepare: "rm -rf .millrace", expect: '"ran":20,' });
      const timings = race(folder, 3, [ours]);
      // A shell's count of bytes written includes those of the children that it has waited for.
      const counted = `rm -rf .millrace; ${ours.command} >/dev/null 2>&1; sed -n 's/^wchar: //p' /proc/$$/io`;
      const written = Number(shell(folder, `${counted}; :`));
      const work = `20 tasks on one 1 GiB file, \`--stage ${stage}\``;
      report(work, timings, `writes ${withCommas(written)} bytes`, `at most ${formatSize(most)}`, written <= most);
    }
    const hashed = `rm -rf .millrace; ${run(`-e 'len(file("reference"))'`).command} 2>&1`;
    const linked = run("main.rf --stage link", { prepare: hashed, expect: '"ran":20,' });
    const timings = race(folder, 5, [linked, { ...SNAKEMAKE, prepare: "rm -rf snake .snakemake" }]);
    reportAtMost("The same with `link`, the file's hash known", timings, "Snakemake", 1);
  },
  "staged-dir": (folder) => {
    writeFiles(folder, { "main.rf": SHARED_DIR, "small/0/0": "0 0\n" });
    makeTree(folder, 10);
    const places = [
      ["on the host", "--stage auto"],
      ["with `link`", "--stage link"],
      ...(isInstalled("bwrap") ? [["in the sandbox", "--executor sandbox"]] : []),
    ];
    for (const [where, args] of places) {
      // What is done once for the dir is timed apart, in a run of one task.
      const sharing = (name: string, tasks: number, dir: string): Contender =>
        run(`main.rf --tasks ${tasks} --folder ${dir} ${args}`, {
          name,
          prepare: "rm -rf .millrace",
          expect: `"ran":${tasks},`,
        });
      const timings = race(folder, 3, [
        sharing("10,000 files:", 1000, "tree"),
        sharing("one such task:", 1, "tree"),
        sharing("one file:", 1000, "small"),
      ]);
      const ratio =
        (seconds(timings, "10,000 files:") - seconds(timings, "one such task:")) / seconds(timings, "one file:");
      const measured = `${ratio.toFixed(2)} × a dir of one file, the first task aside`;
      report(`1,000 tasks on one dir of 10,000 files, ${where}`, timings, measured, "at most 1.5", ratio <= 1.5);
    }
  },
  "shared-dir": (folder) => {
    // A dry run makes and looks up the same keys that a cached run does.
    makeTree(folder, 10);
    writeFiles(folder, { "main.rf": SHARED_DIR });
    const dry = (tasks: number, name: string): Contender =>
      run(`-n main.rf --tasks ${tasks}`, { name, expect: `"toRun":${tasks},` });
    shell(folder, `${run(`-e 'len(dir("tree"))'`).command}`);
    const timings = race(folder, 5, [dry(1000, "1,000 tasks:"), dry(1, "one task:")]);
    const ratio = seconds(timings, "1,000 tasks:") / seconds(timings, "one task:");
    report(
      "One dir of 10,000 files in the keys of 1,000 tasks, dry run",
      timings,
      `${ratio.toFixed(2)} × one task`,
      "its digest is computed once",
      ratio < 2,
    );
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const root = mkdtempSync(join(tmpdir(), "millrace-bench-"));
console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${process.version}\n\n| Work | Medians | Ratio | Target | |\n|---|---|---|---|---|`,
);
try {
  for (const name of chosen) {
    const benchmark = BENCHMARKS[name];
    const folder = join(root, name);
    if (!benchmark) throw new Error(`there is no benchmark ${name}; there are ${Object.keys(BENCHMARKS).join(", ")}`);
    mkdirSync(folder);
    benchmark(folder);
    rmSync(folder, { recursive: true });
  }
} finally {
  rmSync(root, { recursive: true, force: true });
}
