import { type ChildProcess, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { removeTree } from "../../exec/files/remove.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BINARY = join(ROOT, "dist/millrace.cjs");

export type Files = Record<string, string | Uint8Array>;

export interface Launch {
  /** Relative to the project. */
  cwd?: string;
  env?: Record<string, string | undefined>;
  input?: string;
}

export interface Finished {
  code: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** A process under way, in a group of its own like a shell's job. */
export class Running {
  stdout = "";
  stderr = "";
  readonly finished: Promise<Finished>;

  constructor(readonly child: ChildProcess) {
    child.stdout?.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    child.stderr?.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    this.finished = new Promise((done, fail) => {
      child.on("error", fail);
      child.on("close", (code, signal) => done({ code, signal, stdout: this.stdout, stderr: this.stderr }));
    });
  }

  /** Signals the whole group, as a terminal does. */
  signal(name: NodeJS.Signals) {
    const { pid, exitCode, signalCode } = this.child;
    if (pid !== undefined && exitCode === null && signalCode === null) process.kill(-pid, name);
    return this.finished;
  }
}

/** A temporary folder in which the built binary runs. Paths are relative to it. */
export class Project {
  readonly root: string;
  readonly store: string;
  private readonly started: Running[] = [];

  /** A project that is removed when the current test ends. */
  static create(files: Files = {}, prefix?: string) {
    const project = new Project(files, prefix);
    onTestFinished(() => project.remove());
    return project;
  }

  /** For `beforeAll`; call `remove` afterwards. */
  constructor(files: Files = {}, prefix = "millrace-test-") {
    this.root = realpathSync(mkdtempSync(join(tmpdir(), prefix)));
    this.store = join(this.root, ".millrace");
    // With a store of its own, a project never finds one that somebody left further up.
    if (existsSync(join(tmpdir(), ".millrace"))) mkdirSync(this.store);
    this.write(files);
  }

  path(name: string) {
    return resolve(this.root, name);
  }

  /** `@ROOT@` in a text stands for the project's folder, so that a script can leave signs of life there. */
  write(files: Files) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), typeof content === "string" ? content.replaceAll("@ROOT@", this.root) : content);
    }
  }

  read(name: string) {
    return readFileSync(this.path(name), "utf8");
  }

  exists(name: string) {
    return existsSync(this.path(name));
  }

  /** Starts `millrace ARGS`. */
  start(args: string[], launch: Launch = {}) {
    return this.spawn(process.execPath, [BINARY, ...args], launch);
  }

  /** Runs `millrace ARGS` to its end, however that goes. */
  millrace(args: string[], launch: Launch = {}) {
    return this.start(args, launch).finished;
  }

  /** The stdout of a command that must succeed. */
  async output(args: string[], launch: Launch = {}) {
    const { code, stdout, stderr } = await this.millrace(args, launch);
    if (code !== 0) throw new Error(`millrace ${args.join(" ")} exited with ${code}\n${stderr}`);
    return stdout;
  }

  /** The parsed `--json` of a command that must succeed. */
  async json(args: string[], launch: Launch = {}) {
    return JSON.parse(await this.output([...args, "--json"], launch));
  }

  /** Runs `main.rf`, which must succeed, and gives its JSON with the titles of the tasks that were started. */
  async run(args: string[] = [], launch: Launch = {}) {
    const { code, stdout, stderr } = await this.millrace(["run", "main.rf", "--json", ...args], launch);
    if (code !== 0) throw new Error(`the run exited with ${code}\n${stderr}`);
    return { ...JSON.parse(stdout), stderr, started: startedIn(stderr) };
  }

  /** The content of the last run's result, or of a part of it. */
  cat(...path: string[]) {
    return this.output(["cat", "last", ...path]);
  }

  objectPath(digest: string) {
    const hash = digest.replace("sha256:", "");
    return join(this.store, "objects", hash.slice(0, 2), hash);
  }

  /** Runs a bash script in which `millrace` is the built binary. */
  shell(script: string, launch: Launch = {}) {
    const prelude = `millrace() { "${process.execPath}" "${BINARY}" "$@"; }`;
    return this.spawn("bash", ["-c", `${prelude}\n${script}`], launch).finished;
  }

  async remove() {
    await Promise.all(this.started.map((running) => running.signal("SIGKILL")));
    await removeTree(this.root);
  }

  private spawn(program: string, args: string[], { cwd = ".", env, input = "" }: Launch) {
    const inherited = Object.entries(process.env).filter(([name]) => !/^(MILLRACE_|NODE_EXTRA_CA_CERTS)/.test(name));
    const child = spawn(program, args, {
      cwd: this.path(cwd),
      env: { ...Object.fromEntries(inherited), ...env },
      detached: true,
    });
    child.stdin.on("error", () => {}).end(input);
    const running = new Running(child);
    this.started.push(running);
    return running;
  }
}

export const startedIn = (stderr: string) =>
  Array.from(stderr.matchAll(/^[\d :+-]*start {2}(.*)$/gm), ([, title]) => title).sort();

export const sha256 = (content: string | Uint8Array) => createHash("sha256").update(content).digest("hex");

/** Whether a process that a task started is still there. */
export const isAlive = (pid: string | number) => {
  try {
    return !/^\d+ \(.*\) Z/.test(readFileSync(`/proc/${Number(pid)}/stat`, "utf8"));
  } catch {
    return false;
  }
};

/** Waits until something holds. The test's own time limit catches a wait that never ends. */
export async function until(holds: () => unknown) {
  let over = false;
  onTestFinished(() => {
    over = true;
  });
  while (!over && !(await holds())) await sleep(20);
}
