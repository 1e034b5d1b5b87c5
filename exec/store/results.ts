import type { TaskKey } from "../task.ts";
import { type Commits, insertion } from "./commits.ts";
import type { Database } from "./database.ts";
import type { TaskResult } from "./result.ts";

const SAVE = insertion("REPLACE", "results", ["key", "result", "run", "made_at"]);
const LOOK_UP = `
  SELECT '[' || group_concat('[' || wanted.key || ',' || result || ']') || ']'
  FROM json_each(?) AS wanted JOIN results ON results.key = wanted.value`;
const KEYS_PER_CALL = 2000;

interface Question {
  readonly key: TaskKey;
  resolve(result: TaskResult | undefined): void;
  reject(error: unknown): void;
}

/** The cache itself: what each task gave. A result stays known after its bytes are collected. */
export class Results {
  #questions: Question[] = [];

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {}

  get(key: TaskKey): TaskResult | undefined {
    return this.index.json("SELECT result FROM results WHERE key = ?", key);
  }

  /** As `get`, but all who ask in one turn of the event loop share a query. */
  lookUp(key: TaskKey): Promise<TaskResult | undefined> {
    return new Promise((resolve, reject) => {
      if (this.#questions.push({ key, resolve, reject }) === 1) setImmediate(() => this.#answer());
    });
  }

  /** `run` is the one that made it, or null if it came from a remote cache. */
  save(key: TaskKey, result: TaskResult, run: string | null): void {
    this.commits.add(SAVE, [key, JSON.stringify(result), run, Date.now()]);
  }

  #answer(): void {
    const questions = this.#questions.splice(0, KEYS_PER_CALL);
    if (this.#questions.length > 0) setImmediate(() => this.#answer());
    try {
      const keys = JSON.stringify(questions.map(({ key }) => key));
      const found = new Map(this.index.json<[number, TaskResult][]>(LOOK_UP, keys));
      for (const [at, { resolve }] of questions.entries()) resolve(found.get(at));
    } catch (error) {
      for (const { reject } of questions) reject(error);
    }
  }
}
