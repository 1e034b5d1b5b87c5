import { dirname, relative } from "node:path";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash } from "../../values/file.ts";
import type { RunEvent, Task, TaskEvent } from "../events.ts";
import { sha256 } from "../files/hash.ts";
import type { Outcome, RowOutcome, RunStart } from "../session.ts";
import { insertion } from "../store/commits.ts";
import type { Store } from "../store/store.ts";
import type { Position } from "../task.ts";
import { describe, inputsOf, scriptHash, treeEntries, treeHash } from "../task-key.ts";
import type { EndingRecord, OutcomeRecord, ProgressRecord, StartRecord, TaskRecord } from "./model.ts";
import { inputRecord } from "./sources.ts";
import { hashesInValue, storeValue } from "./stored-value.ts";
import { isTaskEvent, stateAfter, Tally } from "./tally.ts";

const ADD_PART = insertion("INSERT OR IGNORE", "run_parts", ["run", "kind", "body"]);
const ADD_TASK = insertion("INSERT OR IGNORE", "tasks", [
  "key",
  "name",
  "label",
  "program",
  "run_number",
  "script",
  "description",
]);
const ADD_SCRIPT = insertion("INSERT OR IGNORE", "scripts", ["hash", "fragments"]);
const ADD_TREE = insertion("INSERT OR IGNORE", "trees", ["hash", "entries"]);
const UPDATE_RUN = `
  UPDATE runs SET counts = value->>1, state = value->>2, ended_at = value->>3, digest = value->>4
  FROM json_each(?) WHERE runs.id = value->>0`;

/** How the store knows a program: by its path from the store's own folder, so that the two can move together. */
export const programName = (storeRoot: string, file: string | undefined): string =>
  file === undefined ? "" : relative(dirname(storeRoot), file);

/** To write 100,000 tasks in one commit would hold up the run for seconds. */
const TASKS_PER_PART = 2000;
/** Past so many, a task is described only once it starts, since each description costs a page of the index. */
const DESCRIBED_AHEAD = 2000;

const nothingNew = (): ProgressRecord => ({ sites: [], inputs: [], tasks: [], reads: [] });

/** Writes a run's record from its events, a part with each commit, so that a killed run leaves all but its last moment. */
export class Recorder {
  readonly #number: number;
  readonly #program: string;
  readonly #tally = new Tally();
  readonly #tasks: TaskRecord[] = [];
  readonly #sites = new Map<Position, Map<string | undefined, number>>();
  readonly #inputs = new Map<Content, number>();
  readonly #described = new Set<string>();
  /** Changed records. One whose task has started goes in the next commit, and the rest as there is time. */
  readonly #urgent = new Set<TaskRecord>();
  readonly #backlog = new Set<TaskRecord>();
  readonly #undescribed = new Map<TaskRecord, Task>();
  readonly #reads = new Set<ContentHash>();
  #siteCount = 0;
  #fresh = nothingNew();
  #ending: Outcome | undefined;

  constructor(
    private readonly store: Store,
    { command, ...start }: RunStart,
    cwd: string,
  ) {
    const { index, owner } = store;
    const record: StartRecord = { ...start, cwd };
    this.#program = programName(store.root, start.file);
    this.#number = index.transaction(() => {
      const sql =
        "INSERT INTO runs (id, command, program, state, started_at, counts) VALUES (?, ?, ?, 'running', ?, ?)";
      index.run(sql, owner, command, this.#program, Date.now(), JSON.stringify(this.#tally.counts));
      index.run("INSERT INTO run_parts (run, kind, body) VALUES (?, 'start', ?)", owner, JSON.stringify(record));
      return index.json<number>("SELECT number || '' FROM runs WHERE id = ?", owner) ?? 0;
    });
  }

  note(event: RunEvent): void {
    if (isTaskEvent(event)) this.#noteTask(event);
    else if (event.kind === "read" && !this.#reads.has(event.hash)) {
      this.#reads.add(event.hash);
      this.#fresh.reads.push(event.hash);
    } else return;
    this.store.commits.beforeNext(this.#write);
  }

  finish(outcome: Outcome, rows?: readonly RowOutcome[]): void {
    const [first] = (rows?.map((row) => row.outcome) ?? [outcome]).filter((each) => each.state === "done");
    const ending: EndingRecord = {
      type: first?.type,
      outcome: outcomeRecord(outcome, !rows),
      rows: rows?.map((row) => ({ id: row.id, ...outcomeRecord(row.outcome, true) })),
    };
    this.store.commits.add(ADD_PART, [this.store.owner, "ending", JSON.stringify(ending)]);
    this.#ending = outcome;
    this.store.commits.beforeNext(this.#write);
  }

  readonly #write = (): "done" | "more" => {
    const { commits, owner } = this.store;
    do {
      const tasks = [...this.#urgent];
      this.#urgent.clear();
      for (const record of this.#backlog) {
        if (tasks.length >= TASKS_PER_PART) break;
        this.#backlog.delete(record);
        tasks.push(record);
      }
      this.#skipDescribed(tasks);
      for (const record of tasks) this.#describeOnce(record);
      const part: ProgressRecord = { ...this.#fresh, tasks };
      if (tasks.length + part.reads.length > 0) commits.add(ADD_PART, [owner, "progress", JSON.stringify(part)]);
      this.#fresh = nothingNew();
    } while (this.#ending && this.#backlog.size > 0);
    const ending = this.#ending;
    const digest = ending?.state === "done" ? ending.digest : null;
    commits.add(UPDATE_RUN, [
      owner,
      JSON.stringify(this.#tally.counts),
      ending?.state ?? "running",
      ending ? Date.now() : null,
      digest,
    ]);
    return this.#backlog.size > 0 ? "more" : "done";
  };

  #noteTask(event: TaskEvent): void {
    const { task } = event;
    const record = this.#tasks[task.id - 1] ?? this.#newRecord(task);
    this.#tasks[task.id - 1] = record;
    const isUrgent = event.kind === "task-started" || record.running !== undefined || record.attempts !== undefined;
    if (isUrgent) this.#backlog.delete(record);
    (isUrgent ? this.#urgent : this.#backlog).add(record);
    this.#tally.note(event);
    record.state = stateAfter(event);
    if (event.kind === "task-cached") {
      record.from = event.from;
      this.#undescribed.set(record, task);
    } else if (event.kind === "task-missed") {
      const { cpu, mem } = task.request.settings;
      Object.assign(record, { cause: event.cause, from: undefined, cpu, mem });
      this.#undescribed.set(record, task);
    } else if (event.kind === "task-started") record.running = { startedAt: event.at, folder: event.folder };
    else if (event.kind === "task-attempted")
      Object.assign(record, { running: undefined, attempts: [...(record.attempts ?? []), event.attempt] });
    else if (event.kind === "task-failed") record.failure = event.failure;
  }

  #newRecord({ id, key, request }: Task): TaskRecord {
    const { label, ...site } = request.site;
    const byImage = this.#sites.get(site.position) ?? new Map<string | undefined, number>();
    if (!byImage.has(request.settings.image)) {
      this.#sites.set(site.position, byImage.set(request.settings.image, this.#siteCount++));
      this.#fresh.sites.push({ ...site, image: request.settings.image });
    }
    const inputs = inputsOf(request.script).map((content) => {
      if (!this.#inputs.has(content)) {
        this.#inputs.set(content, this.#inputs.size);
        this.#fresh.inputs.push(inputRecord(content));
      }
      return this.#inputs.get(content) ?? 0;
    });
    return { id, key, site: byImage.get(request.settings.image) ?? 0, inputs, label, state: "waiting" };
  }

  /** A task that was cached here has a description already, unless `gc` has forgotten it. */
  #skipDescribed(records: readonly TaskRecord[]): void {
    const cached = records.filter(({ from }) => from === "store");
    if (cached.length === 0) return;
    const undescribed = this.store.catalog.undescribed(cached.map(({ key }) => key));
    for (const [at, record] of cached.entries()) if (!undescribed.has(at)) this.#undescribed.delete(record);
  }

  /** Scripts, lists of packages and trees are shared by many tasks, so each is written once, under its hash. */
  #describeOnce(record: TaskRecord): void {
    const task = this.#undescribed.get(record);
    const isIdle = (record.state === "waiting" || record.state === "skipped") && !record.attempts && !record.running;
    if (!task || (isIdle && record.id > DESCRIBED_AHEAD)) return;
    this.#undescribed.delete(record);
    const { key, request, toolchain } = task;
    const { commits } = this.store;
    const once = (sql: string, hash: string, body: () => unknown): void => {
      if (!this.#described.has(hash)) commits.add(sql, [hash, JSON.stringify(body())]);
      this.#described.add(hash);
    };
    const { script, environments, ...rest } = describe(request, toolchain);
    const packagesHash = environments && sha256(JSON.stringify(environments));
    if (packagesHash) once(ADD_SCRIPT, packagesHash, () => environments);
    const hash = scriptHash(script.fragments);
    once(ADD_SCRIPT, hash, () => script.fragments);
    for (const input of inputsOf(request.script))
      if (input instanceof Dir) once(ADD_TREE, treeHash(input), () => treeEntries(input));
    const { name, label } = request.site;
    commits.add(ADD_TASK, [
      key,
      name,
      label,
      this.#program,
      this.#number,
      hash,
      JSON.stringify({ ...rest, environments: packagesHash, holes: script.holes }),
    ]);
  }
}

function outcomeRecord(outcome: Outcome, withValue: boolean): OutcomeRecord {
  if (outcome.state !== "done") return outcome;
  const { state, digest } = outcome;
  if (!withValue) return { state, digest };
  const value = storeValue(outcome.value, outcome.type);
  return value === undefined ? { state, digest, files: [...hashesInValue(outcome)] } : { state, digest, value };
}
