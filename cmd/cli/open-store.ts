import { isStoreFull, storeFault } from "../../exec/store/faults.ts";
import { storeExists } from "../../exec/store/format.ts";
import { Store } from "../../exec/store/store.ts";
import { CommandError } from "./errors.ts";
import { resolveStore } from "./settings.ts";

/**
 * `gc` must work on a full disk, where there is no room for `index.db-shm`, through which processes share the index.
 * Exclusive access needs no such file.
 */
function openStore(root: string, mode: "read" | "write"): Store {
  try {
    return new Store(root, mode);
  } catch (error) {
    if (mode === "read" || !isStoreFull(error)) throw error;
    return new Store(root, "exclusive");
  }
}

export async function withStore<T>(
  given: string | undefined,
  mode: "read" | "write",
  use: (store: Store) => Promise<T>,
): Promise<T> {
  const root = await resolveStore(given);
  if (!storeExists(root)) throw new CommandError(`there is no store at ${root}`);
  const store = openStore(root, mode);
  try {
    return await use(store);
  } catch (error) {
    throw storeFault(root, error);
  } finally {
    await store.close();
  }
}
