import { statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { Store } from "../../exec/store/store.ts";
import type { TaskKey } from "../../exec/task.ts";
import { queryIndex } from "../support/index-file.ts";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { BINARY, Project, sha256, until } from "../support/project.ts";

/** The bytes that SQLite locks: in `index.db-shm` to write to the log, and in `index.db` to have it to itself. */
const WRITE_LOCK = 120;
const EXCLUSIVE_LOCK = 0x40000002;

/** Goes through a trace of system calls, and says under which lock each page was written to `index.db`. */
function locksAtCheckpoints(trace: string) {
  const held = { write: false, exclusive: false };
  const seen = new Set<string>();
  for (const line of trace.split("\n")) {
    const lock = /index\.db(-shm)?>, F_SETLK, \{l_type=(\w+), .*l_start=(\d+), l_len=(\d+)\}\) = 0/.exec(line);
    if (lock) {
      const [, isShm, type, start, length] = lock;
      const byte = isShm ? WRITE_LOCK : EXCLUSIVE_LOCK;
      if (Number(start) <= byte && (length === "0" || byte < Number(start) + Number(length)))
        held[isShm ? "write" : "exclusive"] = type === "F_WRLCK";
    } else if (/^p?write\w*\(\d+<.*\/index\.db>/.test(line)) {
      seen.add(held.exclusive ? "exclusive" : held.write ? "write" : "none");
    }
  }
  return [...seen].sort();
}

describeNeeding("the index", missingPrograms("strace"), () => {
  test("is checkpointed only under a lock that keeps every writer out", async () => {
    // Each description is 3 MB, so the log outgrows its limit while the run goes on.
    const project = Project.create({
      "main.rf": `func double(text string, i int) = text + text
val long = fold(double, range(0, 20), "abc")
func step(f file, i int) = exec() (out file) {" : {{f}} {{long}}; echo {{i}} > {{out}}; sleep .2 "}
val Main = fold(step, range(0, 4), make("$/files").Create(""))`,
    });
    for (const command of ["run main.rf", "gc --keep-runs 0"]) {
      const strace = "strace -y -s 0 -o trace -e trace=fcntl,pwrite64,write";
      expect((await project.shell(`${strace} "${process.execPath}" "${BINARY}" ${command}`)).code).toBe(0);
      const locks = locksAtCheckpoints(project.read("trace"));
      expect(locks).toContain("write");
      expect(locks).not.toContain("none");
    }
  });
});

const KEY = sha256("key") as TaskKey;
const resultOf = (text: string) => ({ outputs: [{ file: [sha256(text), text.length] }] }) as never;

function openStore(project: Project) {
  const store = new Store(project.store, "write");
  onTestFinished(() => store.close());
  return store;
}

test("the log stays short while a process keeps writing", async () => {
  const project = Project.create();
  const store = openStore(project);
  for (let round = 0; round < 24; round++) {
    store.known.saveUrl("url", String(round).padEnd(2 ** 20, String(round)), [sha256("") as never, 0]);
    await store.commits.flush();
  }
  expect(statSync(`${project.store}/index.db-wal`).size).toBeLessThan(8 * 2 ** 20);
});

test("a process sees its own result before the commit, and another's after it", async () => {
  const project = Project.create();
  const [mine, other] = [openStore(project), openStore(project)];
  mine.results.save(KEY, resultOf("mine"), mine.owner);
  expect([mine.results.get(KEY), await mine.results.lookUp(KEY)]).toEqual([resultOf("mine"), resultOf("mine")]);
  await mine.commits.flush();
  other.results.save(KEY, resultOf("forced"), other.owner);
  await other.commits.flush();
  expect(mine.results.get(KEY)).toEqual(resultOf("forced"));
});

test("a result from a shared cache does not replace one that was made meanwhile", async () => {
  const project = Project.create();
  const [fetching, forcing] = [openStore(project), openStore(project)];
  fetching.results.save(KEY, resultOf("shared"), null);
  forcing.results.save(KEY, resultOf("forced"), forcing.owner);
  await forcing.commits.flush();
  await fetching.commits.flush();
  expect(fetching.results.get(KEY)).toEqual(resultOf("forced"));
});

const OVER_DIR = `param note = ""
val Main = len(exec() (out file) {" ls {{dir("d")}} > {{out}}; : {{note}} "})`;

function rowsIn(project: Project) {
  const tables = ["results", "tasks", "scripts", "trees", "local_files"];
  return Object.fromEntries(tables.map((table) => [table, queryIndex(project, `SELECT 1 FROM ${table}`).length]));
}

test("gc forgets what no run needs and gives the space back, and a cached task is described again", async () => {
  const names = Array.from({ length: 400 }, (_, at) => `d/${String(at).padEnd(200, "x")}`);
  const project = Project.create({ "main.rf": OVER_DIR, ...Object.fromEntries(names.map((name) => [name, ""])) });
  for (const version of ["1", "2", "3"]) {
    project.write({ "d/edited": version });
    await project.run();
  }
  const size = () => statSync(`${project.store}/index.db`).size;
  const before = size();
  await project.output(["gc", "--keep-runs", "1"]);
  expect(rowsIn(project)).toMatchObject({ results: 3, tasks: 2, trees: 2 });
  expect(rowsIn(project).local_files).toBeGreaterThanOrEqual(400);
  expect(await project.output(["why"])).toContain("d/edited");

  await project.output(["gc", "--keep-runs", "0"]);
  expect(rowsIn(project)).toEqual({ results: 3, tasks: 0, scripts: 0, trees: 0, local_files: 0 });
  expect(size()).toBeLessThan(before / 4);
  expect((await project.run()).tasks).toMatchObject({ ran: 0, cached: 1 });
  expect((await project.json(["inspect", "Main"])).script).toContain("ls ");
  expect(rowsIn(project)).toMatchObject({ tasks: 1, scripts: 1, trees: 1 });
});

test("gc forgets nothing that a live run has described", async () => {
  const project = Project.create({
    "main.rf":
      'val Main = exec() (out file) {" until [ -e @ROOT@/go ]; do sleep .02; done; ls {{dir("d")}} > {{out}} "}',
    "d/f": "",
  });
  const running = project.start(["run", "main.rf"]);
  await until(async () => (await project.millrace(["inspect", "Main"])).code === 0);
  await project.output(["gc", "--keep-runs", "0"]);
  project.write({ go: "" });
  expect((await running.finished).code).toBe(0);
  expect(rowsIn(project)).toMatchObject({ tasks: 1, scripts: 1, trees: 1 });
});
