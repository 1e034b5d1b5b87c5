/**
 * The cache against its model: whatever was edited, run, forced, collected, damaged or killed before, a run gives what a
 * run on an empty store gives, writes the same files as copies or as links, prunes all others, and changes no file of the user's.
 */
import { chmodSync, readdirSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";
import { LONG, randomSource } from "../support/seeded.ts";

const { next, below, pick } = randomSource();
const WORDS = ["a", "b", "a b", "", "$x", "a\\x03"];
const STEPS = 7;
const RANDOM = "od -An -N8 -tx8 /dev/urandom";

/** Few choices, so that a pipeline often comes back to something that it has been. Every step's value is a file. */
function randomStep(at: number) {
  const input = () => pick([`file("in/f${below(3)}")`, ...Array.from({ length: at }, (_, earlier) => `s${earlier}`)]);
  const word = () => `"${pick(WORDS)}"`;
  const task = (body: string) => `exec(env := ["V": ${word()}]) (out file) {" { ${body}; } > {{out}} "}`;
  /** Its dir is always the same for the same input, and its log never is. */
  const tree = () =>
    `exec() (tree dir, log file) {" mkdir {{tree}}/sub; cp {{${input()}}} {{tree}}/sub/x; ${RANDOM} > {{log}} "}`;
  const picky = (from: string, retries: number) =>
    `exec(retries := ${retries}) (out file) {" grep 1 {{${from}}} > {{out}} "}`;
  const value = pick([
    () => task(`cat {{${input()}}} {{${input()}}}`),
    () => task(`cat {{[${input()}, ${input()}]}} | wc -c`),
    () => task(`cd {{dir("in/d")}}; grep -r . | sort`),
    () => task(`printf '<%s>' {{${word()}}} "{{${word()}}}" {{${below(2)}}}`),
    () => task(`printf '<%s>' {{[${word()}, ${word()}]}} {{raw("${pick(["a", "a b"])}")}} "$V"`),
    () => task(`echo {{len(${input()})}} {{if ${below(2)} == 0 { id } else { "all rows" } }}`),
    () => `{ val (tree, _) = ${tree()}; ${task(`cd {{tree + dir("in/d")}}; find . -type f | sort | xargs cat`)} }`,
    () => `{ val (tree, _) = ${tree()}; dirs.Files(tree)[0] }`,
    () => {
      const from = input();
      const fallback = `switch try(${picky(from, 1)}) { case #Ok(f): f; case #Err(_): ${input()} }`;
      return `switch try(${picky(from, 0)}) { case #Ok(f): f; case #Err(_): ${fallback} }`;
    },
  ])();
  return `val s${at} = ${value}`;
}

/** The coin differs from one making to the next, so the result holds only whether all who used it saw the same. */
const program = (steps: string[], salt: number) => `param (id = "one"; copies string)
val (files, dirs) = (make("$/files"), make("$/dirs"))
${steps.join("\n")}
val coin = exec(nondeterministic := true) (out file) {" ${RANDOM} > {{out}} "}
val twin = exec(nondeterministic := true) (out file) {" ${RANDOM} > {{out}} "}
func echo(f file, note string) = exec() (out file) {" rev {{f}} > {{out}} # {{note}} "}
val Main = {
  f0: s${below(STEPS)}, f1: s5, f2: s6,
  d: dirs.Make(["x": s4, "mine": file("in/f0")]),
  parts: dirs.Sum([dirs.Under("p${below(3)}", dirs.Make(["a": s0])), dirs.Make(["q${below(2)}/r": s1]) + dirs.Make(["${pick(["r", "s"])}": s2])]),
  agree: echo(coin, id) == echo(twin, "${salt}"),
  copied: [
    files.Copy(s3, copies + "/" + id + "/s3"),
    dirs.Copy(dir("in/d") + dirs.Make(["s2": s2]), copies + "/" + id + "/d"),
    files.Copy(echo(coin, id + "${salt}"), copies + "-coins/" + id),
  ],
}`;

const filesIn = (project: Project, folder: string): string[] =>
  (project.exists(folder) ? readdirSync(project.path(folder), { recursive: true, encoding: "utf8" }) : [])
    .filter((path) => statSync(project.path(`${folder}/${path}`)).isFile())
    .sort();

/** The paths that the program's `Copy`s write, which `--prune` leaves. */
const COPIED = /^\w+\/(s3|d\/([xyz]|s2))$/;
const EDIT = "#";

/** Changes a file's first byte, and neither its size nor its mtime. For a link, that is the store's object too. */
function editQuietly(path: string): void {
  const { mode, size, mtimeMs } = statSync(path);
  if (size === 0) return;
  chmodSync(path, mode | 0o200);
  writeFileSync(path, EDIT, { flag: "r+" });
  utimesSync(path, mtimeMs / 1000, mtimeMs / 1000);
}

/** Everything about the user's files that a careless write would change. */
function snapshot(project: Project) {
  const paths = readdirSync(project.path("in"), { recursive: true }).map((path) => `in/${path}`);
  return [...paths, "main.rf", "rows.csv"].sort().map((path) => {
    const stat = statSync(project.path(path));
    return stat.isFile() ? [path, project.read(path), stat.ino, stat.mode, stat.nlink, stat.mtimeMs] : [path];
  });
}

test("after any history, a run equals a run on an empty store, and the user's files are untouched", {
  timeout: 7_200_000,
}, async () => {
  const steps = Array.from({ length: STEPS }, (_, at) => randomStep(at));
  const project = Project.create({ "in/f0": "0", "in/f1": "1", "in/f2": "2", "in/d/x": "x", "rows.csv": "id\na\n" });
  let inner = "in/d/x";
  const overwrite = (name: string) => {
    project.write({ [name]: pick(["0", "1", "2"]) });
    utimesSync(project.path(name), 1000, 1000);
  };
  const edits = [
    () => overwrite(`in/f${below(3)}`),
    () => overwrite(inner),
    () => {
      const at = below(STEPS);
      steps[at] = randomStep(at);
    },
    () => {
      const renamed = `in/d/${pick(["x", "y", "z"])}`;
      renameSync(project.path(inner), project.path(renamed));
      inner = renamed;
    },
    () => project.write({ "rows.csv": `id\n${pick(["a", "a\nb", "b\nc", "a\nb\nc"])}\n` }),
  ];
  const mishaps = [
    async () => {},
    async (command: string[]) => {
      const running = project.start([...command, "--copies", "killed", "-o", "killed-out"]);
      await Promise.race([running.finished, sleep(150 + next() * 500)]);
      await running.signal(pick(["SIGKILL", "SIGINT"]));
    },
    async () => {
      const names = project.exists(".millrace/objects")
        ? readdirSync(project.path(".millrace/objects"), { recursive: true }).filter(({ length }) => length > 2)
        : [];
      if (names.length === 0) return;
      const path = project.path(`.millrace/objects/${pick(names.sort())}`);
      chmodSync(path, 0o644);
      writeFileSync(path, `${EDIT} damage`);
    },
    async ([name]: string[]) => {
      const paths = filesIn(project, `cached-${name}`);
      if (paths.length > 0) editQuietly(project.path(`cached-${name}/${pick(paths)}`));
    },
    // The result has the inputs' names, so this is refused unless it would change none of them.
    () =>
      project.millrace([
        "run",
        "main.rf",
        "--copies",
        "killed",
        "-e",
        '{f0: s5, f1: s6, f2: (file("in/f0") ~> file("in/f1") ~> file("in/f2") ~> s4)}',
        "-o",
        "in",
      ]),
  ];

  const seen = { hits: 0, batches: 0, forced: 0, remade: 0, pruned: 0, linked: 0 };
  const rounds = LONG ? 300 : 20;
  for (let round = 0; round < rounds; round++) {
    for (let count = 1 + below(2); count > 0; count--) pick(edits)();
    project.write({ "main.rf": program(steps, below(2) === 0 ? round : 0) });
    const before = snapshot(project);
    const command = pick([
      ["run", "main.rf"],
      ["batch", "main.rf", "rows.csv"],
    ]);
    const [prune, link] = [below(2) === 0, below(2) === 0];
    command.push(...(prune ? ["--prune"] : []), ...(link ? ["--out-mode", "link"] : []));
    const out = `cached-${command[0]}`;
    await pick(mishaps)(command);
    if (below(2) === 0) await project.millrace(["gc", ...pick([[], ["--keep-runs", "0"], ["--max-size", "0"]])]);

    const force = pick([[], [], ["--force", pick(["twin", "coin", `s${below(STEPS)}`])]]);
    const [cached, fresh] = await Promise.all([
      project.millrace([...command, "--json", "--copies", out, "-o", out, ...force]),
      project.millrace([...command, "--json", "--copies", "fresh", "-o", "fresh", "--store", "empty"]),
    ]);
    const story = `round ${round}: ${[...command, ...force].join(" ")}\n${project.read("main.rf")}\n${cached.stderr}${fresh.stderr}`;
    expect([cached.code, fresh.code], story).toEqual([0, 0]);
    const { digest, tasks, rows = [{ id: "one" }] } = JSON.parse(cached.stdout);
    expect(digest, story).toBe(JSON.parse(fresh.stdout).digest);
    // The cached side's folder is kept, so that its files are replaced. It may therefore hold more.
    const { stdout } = await project.shell(`diff -r ${out} fresh | grep -v '^Only in cached'`);
    expect(stdout, story).toBe("");
    const isStale = (path: string) =>
      !project.exists(`fresh/${path}`) && !COPIED.test(path) && !project.read(`${out}/${path}`).startsWith(EDIT);
    const stale = filesIn(project, out).filter(isStale);
    if (prune) expect(stale, story).toEqual([]);
    else if (stale.length > 0) expect(cached.stderr, story).toContain("from an earlier run");
    const linked = filesIn(project, "fresh").filter((path) => statSync(project.path(`${out}/${path}`)).nlink > 1);
    if (!link)
      expect(
        linked.filter((path) => !COPIED.test(path)),
        story,
      ).toEqual([]);
    expect(
      filesIn(project, "killed-out").filter((path) => path.includes(".millrace-")),
      story,
    ).toEqual([]);
    expect(new Set(rows.map(({ id }) => project.read(`${out}-coins/${id}`))).size, story).toBe(1);
    expect(snapshot(project), story).toEqual(before);
    for (const folder of ["empty", "fresh"]) rmSync(project.path(folder), { recursive: true });

    seen.pruned += Number(/\bremoved \d+ files? of an earlier run/.test(cached.stderr));
    seen.linked += linked.length;
    seen.hits += tasks.cached;
    seen.batches += Number(rows.length > 1);
    seen.forced += Number(force.length > 0);
    seen.remade += Number(force.length === 0 && round > 0 && / start {2}(coin|twin)/m.test(cached.stderr));
  }
  expect(seen.hits).toBeGreaterThan(rounds);
  expect(Object.entries(seen).filter(([, count]) => count === 0)).toEqual([]);
});
