import type { Place } from "../task.ts";

/** The place of a task that uses this machine's own programs. A cluster's nodes are taken to be like this machine. */
export const machinePlace = (kind: "host" | "sandbox"): Place => ({
  kind,
  system: process.platform,
  architecture: process.arch,
});
