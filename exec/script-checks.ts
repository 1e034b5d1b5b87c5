/** What the evaluator checks in a script before it asks for the task. The rest of `script/` is private to `exec/`. */
export { HostPathFinder } from "./script/host-paths.ts";
export { foldersAbove, nameProblem, showName } from "./script/names.ts";
export { findRefusal } from "./script/refusals.ts";
export { standsAlone } from "./script/render.ts";
