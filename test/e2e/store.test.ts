import { cpSync, existsSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { describeNeeding, missingMounts } from "../support/needs.ts";
import { BINARY, Project, ROOT, sha256, until } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";

const CHAIN = `param last = "x"
val a = exec() (out file) {" cat {{file("in")}} {{file("in")}} > {{out}} "}
val b = exec() (out file) {" cat {{a}} {{a}} > {{out}} "}
val Main = exec() (out file) {" { wc -c < {{b}}; echo {{last}}; } > {{out}} "}`;
const INPUT = "i".repeat(1000);
const chain = () => Project.create({ "main.rf": CHAIN, in: INPUT });
const held = (project: Project) =>
  [1, 2, 4].map((times) => existsSync(project.objectPath(sha256(INPUT.repeat(times)))));

describe("gc", () => {
  test("drops copies of inputs, then intermediates, then older results, and the pipeline stays cached", async () => {
    const project = chain();
    const older = await project.run(["--last", "older"]);
    await project.run();
    expect(await project.json(["gc", "--dry-run", "--max-size", "0"])).toMatchObject({
      freed: { objects: 4 },
      kept: { objects: 1 },
    });
    expect(held(project)).toEqual([true, true, true]);
    expect(await project.output(["gc", "--max-size", "6500"])).toMatch(
      /^freed 1000 B in 1 object\n {2}copies of inputs/,
    );
    await project.output(["gc", "--max-size", "100"]);
    expect([...held(project), existsSync(project.objectPath(older.value.digest))]).toEqual([false, false, false, true]);
    expect((await project.millrace(["gc", "--max-size", "0"])).stderr).toContain("must stay");
    expect((await project.run()).tasks).toEqual({ ran: 0, cached: 3, failed: 0 });
  });

  test("--older-than and --keep-runs", async () => {
    const project = chain();
    await project.run(["--last", "older"]);
    await project.run();
    expect((await project.json(["gc", "--older-than", "1h"])).freed.objects).toBe(0);
    expect(await project.json(["gc", "--keep-runs", "1"])).toMatchObject({ runsForgotten: 1, freed: { objects: 1 } });
    expect(await project.json(["runs"])).toHaveLength(1);
    expect((await project.json(["gc", "--older-than", "0s"])).kept.objects).toBe(1);
    expect((await project.json(["gc", "--keep-runs", "0"])).kept.objects).toBe(0);
    expect((await project.run()).started).toEqual(["Main", "a", "b"]);
  });

  test("a changed step makes again just what it needs", async () => {
    const project = Project.create({
      "main.rf": `${CHAIN}\nval other = len(exec() (out file) {" echo other > {{out}} "})\nval Main = (Main, other)`,
      in: INPUT,
    });
    await project.run();
    await project.output(["gc"]);
    expect((await project.run(["--last", "y"])).started).toEqual(["Main", "a", "b"]);
  });

  test("where a task that is made again gives other bytes, all that follows agrees with the new ones", async () => {
    const project = Project.create({
      "main.rf": `param n = 1
val random = exec() (out file) {" echo $RANDOM$RANDOM$RANDOM > {{out}} "}
func copy(f file, n int) = exec() (out file) {" cat {{f}} > {{out}}; echo {{n}} >> {{out}} "}
func first(f file) = make("$/files").Lines(f)[0]
val Main = [first(copy(random, 0)), first(copy(copy(random, 9), n))]`,
    });
    const before = (await project.run()).value;
    await project.output(["gc", "--max-size", "0"]);
    const after = await project.run(["--n", "2"]);
    expect(after.stderr).toContain("random was run again and gave other bytes");
    expect([
      after.value[0] === after.value[1],
      after.value[0] === before[0],
      after.started.filter((name) => name === "random").length,
    ]).toEqual([true, false, 1]);
    expect(await project.run(["--n", "2"])).toMatchObject({ value: after.value, tasks: { ran: 0 } });
  });

  test("keeps what the program reads, and what a failed run needs to resume", async () => {
    const project = Project.create({
      "main.rf": 'val Main = make("$/files").Read(exec() (out file) {" echo read > {{out}} "})',
      "failing.rf":
        'val Main = exec() (out file) {" cat {{exec() (o file) {" echo half > {{o}} "}}} @ROOT@/fixed > {{out}} "}',
    });
    await project.run();
    await project.millrace(["run", "failing.rf"]);
    await project.output(["gc"]);
    project.write({ fixed: "" });
    expect([(await project.json(["resume"])).tasks.ran, (await project.run()).tasks.ran]).toEqual([1, 0]);
  });

  test("leaves a live run's objects alone", async () => {
    const project = Project.create({
      "main.rf": `${CHAIN}\nval Main = exec() (out file) {" : {{Main}}; until [ -e @ROOT@/go ]; do sleep .02; done; : > {{out}} "}`,
      in: INPUT,
    });
    const running = project.start(["run", "main.rf"]);
    await until(() => running.stderr.includes("start  Main[#2]"));
    expect((await project.json(["gc", "--keep-runs", "0"])).freed.objects).toBe(0);
    project.write({ go: "" });
    expect((await running.finished).code).toBe(0);
  });
});

test("verify finds damage, sets it aside, and the next run makes it again", async () => {
  const project = chain();
  const { digest } = (await project.run()).value;
  expect((await project.millrace(["verify"])).code).toBe(0);
  await project.shell(
    `f=${project.objectPath(digest)}; chmod u+w $f; cp -p $f t; printf 9 | dd of=$f conv=notrunc; touch -r t $f`,
  );
  expect(await project.millrace(["verify"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`damaged ${digest.slice(7)}`),
  });
  expect((await project.run()).started).toEqual(["Main"]);
  expect([await project.cat(), (await project.millrace(["verify"])).code]).toEqual(["4000\nx\n", 0]);
});

test.each<[string, (project: Project) => unknown, RegExp]>([
  [
    "a damaged index",
    (project) => writeFileSync(project.path(".millrace/index.db"), "not a database".repeat(100)),
    /index of the store .* is damaged.*move the files index\.db\*/,
  ],
  [
    "a torn index",
    (project) => project.shell("dd if=/dev/zero of=.millrace/index.db bs=4096 seek=1 count=20 conv=notrunc"),
    /is damaged/,
  ],
  [
    "a newer format",
    (project) => project.write({ ".millrace/format": "millrace store 2\n" }),
    /has format 2, and this Millrace reads up to format 1/,
  ],
])("%s is a clear error, and loses no object", async (_, harm, message) => {
  const project = chain();
  await project.run();
  await project.shell(
    `"${process.execPath}" -e 'new (require("${ROOT}node_modules/libsql"))(".millrace/index.db").exec("PRAGMA wal_checkpoint(TRUNCATE)")'`,
  );
  await harm(project);
  for (const args of [["run", "main.rf"], ["gc"], ["runs"]])
    expect(await project.millrace(args)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(held(project)).toEqual([true, true, true]);
});

test("a store where no folder can be made is an error", async () => {
  expect(await chain().millrace(["run", "main.rf", "--store", "/proc/a/b"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("cannot be used"),
  });
});

test("a folder that holds other files is not made a store", async () => {
  const project = chain();
  expect((await project.millrace(["run", "main.rf", "--store", "."])).stderr).toContain(
    "is not a store, and holds other files",
  );
});

describeNeeding("on a file system of its own", missingMounts(), () => {
  /** The mounts are private to the script, and end with it. */
  const withMounts = (project: Project, script: string) => {
    project.write({ "script.sh": `millrace() { "${process.execPath}" "${BINARY}" "$@"; }\n${script}` });
    return project.shell("unshare --mount --map-root-user bash script.sh");
  };

  test("a read-only store is a clear error to run in, and can still be read", async () => {
    const project = chain();
    await project.run();
    const { stdout, stderr } = await withMounts(
      project,
      "mount --bind -o ro .millrace .millrace; millrace run main.rf; echo $?; millrace cat last",
    );
    expect([stdout, stderr]).toEqual(["1\n4000\nx\n", expect.stringMatching(/is read-only for you.*--store/)]);
  });

  test("gc frees space on a disk that has none left", async () => {
    const project = Project.create({ "main.rf": CHAIN, in: "i".repeat(300_000) });
    const { stdout } = await withMounts(
      project,
      `mkdir s; mount -t tmpfs -o size=8m none s; export MILLRACE_STORE=s/store
      millrace run main.rf >/dev/null; cat /dev/zero > s/filler
      millrace gc && millrace cat last`,
    );
    expect(stdout).toMatch(/^freed .* in 3 objects\n.*\n1200000\nx\n$/s);
  });

  const { below } = randomSource();
  test.each([0, 40, 150, 400, 1200, 2500, ...Array.from({ length: LONG ? 100 : 0 }, () => below(3000))])(
    "with %i KiB free, a run says that the disk is full, and finishes once there is room",
    async (free) => {
      const project = Project.create({
        in: "i".repeat(300_000),
        "main.rf": `func grow(f file, i int) = exec() (out file) {" { cat {{f}}; echo {{i}}; } > {{out}} "}
val Main = len(fold(grow, range(0, 12), file("in")))`,
      });
      const { stdout, stderr } = await withMounts(
        project,
        `mkdir s; mount -t tmpfs -o size=16m none s; export MILLRACE_STORE=s/store
      millrace run -e 'make("$/files").Create("kept")' >/dev/null
      cat /dev/zero > s/filler 2>/dev/null; truncate -s -${free}K s/filler
      millrace run main.rf; echo $?
      rm s/filler; millrace run main.rf 2>/dev/null; millrace verify >/dev/null && millrace cat ${sha256("kept")}`,
      );
      expect(stderr).toMatch(/the disk that holds the store .* is full/);
      expect(stdout).toBe("1\n300026\nkept");
    },
  );
});

test("a store of format 1 opens whole, and its results still hit", async () => {
  const project = Project.create();
  cpSync(`${ROOT}test/e2e/fixtures/format-1`, project.root, { recursive: true });
  const args = ["--store", "store"];
  const [recorded] = await project.json(["runs", ...args]);
  expect(await project.output(["cat", recorded.run, '.tree["sub/upper"]', ...args])).toBe("ACGT\n");
  expect(await project.output(["logs", "upper", ...args])).toBe("a log\n");
  expect((await project.millrace(["verify", ...args])).code).toBe(0);
  // The place is part of a key, and the fixture was made on x64 Linux.
  const isSamePlace = process.platform === "linux" && process.arch === "x64";
  expect(await project.json(["resume", ...args])).toMatchObject({
    digest: recorded.digest,
    tasks: { cached: isSamePlace ? 2 : 0 },
  });
});
