/**
 * Faults of an earlier release that could put a wrong result in the cache. A task that one of them may have spoiled has
 * the fault's name in its description, and so a new key: it runs once more, and every other task still hits.
 * The names are hashed, so none may ever change.
 */
export const CORRECTIONS = {
  "background-writers": "did not wait for what a script leaves running in the background",
  "enclosing-repository": "let git find the repository around the store",
  "relative-path": "could run another program than the one that it hashed, with a relative folder on the PATH",
  "string-quoting": "could quote a string or list wrongly in this script",
} as const;

export type Correction = keyof typeof CORRECTIONS;
