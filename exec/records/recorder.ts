import { dirname, relative } from "node:path";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash } from "../../values/file.ts";
import type { RunEvent, Task, TaskEvent } from "../events.ts";
import type { Outcome, RowOutcome, RunStart } from "../session.ts";
import type { Store } from "../store/store.ts";
import type { Position, TaskRequest } from "../task.ts";
import { describe, inputsOf, treeEntries, treeHash } from "../task-key.ts";
import type { EndingRecord, OutcomeRecord, ProgressRecord, StartRecord, TaskRecord } from "./model.ts";
import { inputRecord } from "./sources.ts";
import { hashesInValue, storeValue } from "./stored-value.ts";
import { isTaskEvent, stateAfter, Tally } from "./tally.ts";

/** How the store knows a program: by its path from the store's own folder, so that the two can move together. */
export const programName = (storeRoot: string, file: string | undefined): string =>
  file === undefined ? "" : relative(dirname(storeRoot), file);

/** Writing 100,000 tasks in one commit would hold up the run for seconds. */
const TASKS_PER_PART = 2000;
/** After this many tasks, a task is described only once it starts, since each description costs a page of the index. */
const DESCRIBED_AHEAD = 2000;

const emptyPart = (): ProgressRecord => ({ sites: [], inputs: [], tasks: [], reads: [] });

/** Writes a run's record from its events, a part with each commit, so that a killed run leaves all but its last moment. */
export class Recorder {
  readonly #number: number;
  readonly #program: string;
  readonly #tally = new Tally();
  readonly #tasks: TaskRecord[] = [];
  readonly #sites = new Map<Position, Map<string | undefined, number>>();
  readonly #inputs = new Map<Content, number>();
  /** Changed records. One whose task has started goes in the next commit, and the rest as there is time. */
  readonly #urgent = new Set<TaskRecord>();
  readonly #backlog = new Set<TaskRecord>();
  readonly #undescribed = new Map<TaskRecord, Task>();
  readonly #reads = new Set<ContentHash>();
  #siteCount = 0;
  /** The sites, inputs and reads that are new since the last part of the record was written. */
  #nextPart = emptyPart();
  #ending: Outcome | undefined;

  constructor(
    private readonly store: Store,
    { command, ...start }: RunStart,
    cwd: string,
  ) {
    const record: StartRecord = { ...start, cwd };
    this.#program = programName(store.root, start.file);
    this.#number = store.runs.begin(
      { id: store.owner, command, program: this.#program, counts: this.#tally.counts },
      record,
    );
  }

  note(event: RunEvent): void {
    if (isTaskEvent(event)) this.#noteTask(event);
    else if (event.kind === "read" && !this.#reads.has(event.hash)) {
      this.#reads.add(event.hash);
      this.#nextPart.reads.push(event.hash);
    } else if (event.kind === "kept") {
      this.#nextPart.kept ??= [];
      for (const hash of event.hashes) this.#nextPart.kept.push(hash);
    } else return;
    this.store.commits.beforeNext(this.#write);
  }

  finish(outcome: Outcome, rows?: readonly RowOutcome[]): void {
    const outcomes = rows?.map((row) => row.outcome) ?? [outcome];
    const ending: EndingRecord = {
      type: outcomes.find((each) => each.state === "done")?.type,
      outcome: outcomeRecord(outcome, !rows),
      rows: rows?.map((row) => ({ id: row.id, ...outcomeRecord(row.outcome, true) })),
    };
    this.store.runs.addPart(this.store.owner, "ending", ending);
    this.#ending = outcome;
    this.store.commits.beforeNext(this.#write);
  }

  /** Adds the next part to the coming commit, or once the run has ended, all parts that are left. */
  readonly #write = (): "done" | "more" => {
    const { runs, owner } = this.store;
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
      const part: ProgressRecord = { ...this.#nextPart, tasks };
      if (tasks.length + part.reads.length > 0 || part.kept) runs.addPart(owner, "progress", part);
      this.#nextPart = emptyPart();
    } while (this.#ending && this.#backlog.size > 0);
    const ending = this.#ending;
    runs.update({
      id: owner,
      counts: this.#tally.counts,
      state: ending?.state ?? "running",
      endedAt: ending && Date.now(),
      digest: ending?.state === "done" ? ending.digest : undefined,
    });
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
      const { cpu, mem, stage } = task.request.settings;
      Object.assign(record, { cause: event.cause, from: undefined, cpu, mem, stage });
      this.#undescribed.set(record, task);
    } else if (event.kind === "task-started") record.running = { startedAt: event.at, folder: event.folder };
    else if (event.kind === "task-attempted")
      Object.assign(record, { running: undefined, attempts: [...(record.attempts ?? []), event.attempt] });
    else if (event.kind === "task-failed") record.failure = event.failure;
  }

  #newRecord({ id, key, request }: Task): TaskRecord {
    const site = this.#siteNumber(request);
    const inputs = inputsOf(request.script).map((content) => this.#inputNumber(content));
    return { id, key, site, inputs, label: request.site.label, row: request.site.row, state: "waiting" };
  }

  /** Tasks of one exec with one image share a site, which is written once and then referred to by its number. */
  #siteNumber({ site: { label, row, ...site }, settings: { image } }: TaskRequest): number {
    const byImage = this.#sites.get(site.position) ?? new Map<string | undefined, number>();
    let number = byImage.get(image);
    if (number === undefined) {
      number = this.#siteCount++;
      this.#sites.set(site.position, byImage.set(image, number));
      this.#nextPart.sites.push({ ...site, image });
    }
    return number;
  }

  /** An input too is written once, however many tasks take it. */
  #inputNumber(content: Content): number {
    let number = this.#inputs.get(content);
    if (number === undefined) {
      number = this.#inputs.size;
      this.#inputs.set(content, number);
      this.#nextPart.inputs.push(inputRecord(content));
    }
    return number;
  }

  /** A task that was cached here has a description already, unless `gc` has forgotten it. */
  #skipDescribed(records: readonly TaskRecord[]): void {
    const cached = records.filter(({ from }) => from === "store");
    if (cached.length === 0) return;
    const undescribed = this.store.descriptions.undescribed(cached.map(({ key }) => key));
    for (const [at, record] of cached.entries()) if (!undescribed.has(at)) this.#undescribed.delete(record);
  }

  #describeOnce(record: TaskRecord): void {
    const task = this.#undescribed.get(record);
    const isIdle = (record.state === "waiting" || record.state === "skipped") && !record.attempts && !record.running;
    if (!task || (isIdle && record.id > DESCRIBED_AHEAD)) return;
    this.#undescribed.delete(record);
    const { key, request, toolchain } = task;
    const { descriptions } = this.store;
    const { name, label } = request.site;
    descriptions.save(
      { key, name, label, program: this.#program, runNumber: this.#number },
      describe(request, toolchain),
    );
    for (const input of inputsOf(request.script))
      if (input instanceof Dir) descriptions.saveTree(treeHash(input), () => treeEntries(input));
  }
}

function outcomeRecord(outcome: Outcome, withValue: boolean): OutcomeRecord {
  if (outcome.state === "stopped") return { ...outcome, state: "interrupted" };
  if (outcome.state !== "done") return outcome;
  const { state, digest } = outcome;
  if (!withValue) return { state, digest };
  const value = storeValue(outcome.value, outcome.type);
  return value === undefined ? { state, digest, files: [...hashesInValue(outcome)] } : { state, digest, value };
}
