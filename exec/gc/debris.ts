/** What `gc` clears outside `objects/`. Anything that is not known to be ours stays. */
import { lstatSync, mkdirSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import { dirname } from "node:path";
import { removeTree } from "../files/remove.ts";
import { entriesOf, isAbsent, tryCleaning } from "../store/entries.ts";
import type { Store } from "../store/store.ts";
import { isTaskKey } from "../task.ts";
import { damagedObjects } from "./inventory.ts";
import { hasItsHash } from "./verify.ts";

const JOB_LIFETIME_MS = 30 * 86_400_000;
/** A job's folder is `jobs/KEY/NAME`, or `jobs/NAME/NAME` if no later run may adopt it. */
const JOB_NAME = /^millrace-[0-9a-f]{16}$/;

/** Deletes what `verify` set aside. Release 0.1 also set aside what it could not read, so a sound object is put back. */
export async function clearDamaged(store: Store): Promise<void> {
  const { objects } = damagedObjects(store);
  for (const object of objects) {
    await tryCleaning(async () => {
      const home = store.objects.path(object.hash);
      if (isAbsent(home) && (await hasItsHash(store, object))) {
        mkdirSync(dirname(home), { recursive: true });
        renameSync(object.path, home);
      } else unlinkSync(object.path);
    });
  }
  if (objects.length > 0) await tryCleaning(() => rmdirSync(`${store.root}/damaged`));
}

/** Deletes the folders of Slurm jobs that no run has come back for. */
export async function clearOldJobs({ root }: Store): Promise<void> {
  for (const { name } of entriesOf(`${root}/jobs`)) {
    if (!isTaskKey(name) && !JOB_NAME.test(name)) continue;
    const home = `${root}/jobs/${name}`;
    await tryCleaning(async () => {
      if (lstatSync(home).mtimeMs >= Date.now() - JOB_LIFETIME_MS) return;
      for (const job of entriesOf(home))
        if (job.isDirectory() && JOB_NAME.test(job.name)) await removeTree(`${home}/${job.name}`);
      rmdirSync(home);
    });
  }
}
