import { setTimeout } from "node:timers/promises";
import type { TaskKey } from "../task.ts";
import type { Commits } from "./commits.ts";
import type { Database } from "./database.ts";
import type { Owners } from "./owners.ts";

const POLL_MS = 100;
const TAKE = "INSERT OR IGNORE INTO claims (key, owner) VALUES (?, ?)";
const RELEASE = "DELETE FROM claims WHERE (key, owner) IN (SELECT value->>0, value->>1 FROM json_each(?))";

/** Which process is running which task, so that the others wait for it. A claim counts only while its owner lives. */
export class Claims {
  #poll: Promise<ReadonlySet<string>> | undefined;

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
    private readonly owners: Owners,
    private readonly owner: string,
  ) {}

  /** False if a live process holds the claim. After taking one, look for a result again: the last holder may just have saved it. */
  take(key: TaskKey): boolean {
    if (this.index.run(TAKE, key, this.owner) > 0) return true;
    this.#dropDeadClaims();
    return this.index.run(TAKE, key, this.owner) > 0;
  }

  isOwn(key: TaskKey): boolean {
    return this.index.rows("SELECT 1 FROM claims WHERE key = ? AND owner = ?", key, this.owner).length > 0;
  }

  /** Takes effect with the next commit, and so never before a result that was saved. */
  release(key: TaskKey): void {
    this.commits.add(RELEASE, [key, this.owner]);
  }

  /** Resolves when nobody holds the claim, or `stop` has fired. One poll serves all who wait. */
  async released(key: TaskKey, stop: AbortSignal): Promise<void> {
    do {
      this.#poll ??= setTimeout(POLL_MS).then(() => {
        this.#poll = undefined;
        return this.#dropDeadClaims();
      });
    } while ((await this.#poll).has(key) && !stop.aborted);
  }

  /** Drops the claims of processes that have died, and gives the keys that are still claimed. */
  #dropDeadClaims(): Set<string> {
    for (const owner of this.index.column<string>("SELECT DISTINCT owner FROM claims")) {
      if (owner !== this.owner && !this.owners.isAlive(owner))
        this.index.run("DELETE FROM claims WHERE owner = ?", owner);
    }
    return new Set(this.index.json<string[]>("SELECT json_group_array(key) FROM claims"));
  }
}
