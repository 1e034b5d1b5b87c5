/** What containers and the sandbox share: a file system of their own, with Reflow's paths. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import type { TaskFailure } from "../../failure.ts";
import { tailOf } from "../../files/tail.ts";
import type { Place } from "../../task.ts";
import { STRICT, signalFailure } from "../bash.ts";
import { SCRATCH_NAMES, type Variables, wholeCpus } from "../environment.ts";
import type { Job } from "../executor.ts";
import { SCRATCH, WORK } from "../folder.ts";
import { NOTES_FOLDER, SCRIPT, STDERR } from "../layout.ts";
import { RUNTIME_VIEW, waitCommand, writeWaitScript } from "../leftovers/notes.ts";

export interface Launch {
  readonly job: Job;
  /** The task's folder, by a path with no special characters. */
  readonly folder: string;
  /** Unique among all that run anywhere. */
  readonly name: string;
  /** Give the user a shell in place of the script. */
  readonly interactive: boolean;
}

export interface Runtime {
  place(image: string | undefined): Promise<Place>;
  /** The environment that `command` runs in. */
  readonly env: Variables;
  command(launch: Launch): Promise<string[]>;
  /** The command that ends what was started under this name, where killing its client does not. */
  removal?(name: string): string[];
  /** What went wrong, given how the command itself ended. */
  failure(job: Job, folder: string, ending: TaskFailure | undefined): TaskFailure | undefined;
}

export const INSIDE = {
  script: "/millrace/script",
  work: "/millrace/work",
  wrapper: `/millrace/${NOTES_FOLDER}/wrapper`,
};

/** Each of the task's own paths, with where it is seen inside. */
export const mountsOf = (folder: string): [outside: string, inside: string][] => [
  [`${folder}/arg`, "/arg"],
  [`${folder}/return`, "/return"],
  [`${folder}/${SCRATCH}`, "/tmp"],
  [`${folder}/${WORK}`, INSIDE.work],
  [`${folder}/${SCRIPT}`, INSIDE.script],
  [`${folder}/${NOTES_FOLDER}`, `/millrace/${NOTES_FOLDER}`],
];

/** As `NAME=value`, but for those that the user hands on. */
export const ownAssignments = ({ settings: { resources } }: Job, passed: Variables): string[] => [
  ...SCRATCH_NAMES.filter((name) => !(name in passed)).map((name) => `${name}=/tmp`),
  `MILLRACE_CPUS=${wholeCpus(resources)}`,
  `MILLRACE_MEM=${resources.mem}`,
];

/**
 * Runs inside, as `wrapper [-l]`. It notes how the script ended, since an exit status alone cannot tell the script's
 * failure from the engine's, nor a signal from an exit: bash reports only a signal on its own stderr.
 * Then it waits for what may still write an output, and kills all else if its low process id shows that it has a namespace
 * of its own. Last, it replaces links in the outputs with copies, because outside they would lead somewhere else.
 */
const WRAPPER = `notes=/millrace/${NOTES_FOLDER}
: >$notes/started
{ "$BASH" "$@" ${STRICT} ${INSIDE.script} 2>&3 3>&-; } 3>&2 2>$notes/signal
status=$?
if ((status == 0)) && { (($$ > 2)) || kill -0 -1 2>/dev/null; }; then
  ${waitCommand(RUNTIME_VIEW, "")}
  status=$?
fi
(($$ <= 2)) && kill -KILL -1 2>/dev/null
for events in /sys/fs/cgroup/memory.events /sys/fs/cgroup/memory/memory.oom_control; do
  [[ -r $events && $(<$events) =~ oom_kill\\ [1-9] ]] && : >$notes/oom
done
shopt -s dotglob nullglob
copy_links() {
  local path
  for path in "$1"/*; do
    if [[ -L $path ]]; then
      cp -RL -- "$path" "$path.millrace-copy" 2>/dev/null && rm -- "$path" && mv -- "$path.millrace-copy" "$path"
    elif [[ -d $path ]]; then copy_links "$path"; fi
  done
}
((status == 0)) && copy_links /return
echo $status >$notes/status
`;

export function prepareForRuntime(folder: string): void {
  mkdirSync(`${folder}/arg`, { recursive: true });
  writeWaitScript(folder);
  writeFileSync(`${folder}/${NOTES_FOLDER}/wrapper`, WRAPPER);
}

/** Undefined if there is no such file. */
export function readNote(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return undefined;
  }
}

export const noteOf = (folder: string, name: "started" | "status" | "signal" | "oom"): string | undefined =>
  readNote(`${folder}/${NOTES_FOLDER}/${name}`);

/** `report` is what bash said on its own stderr as the script ended. */
function failureFrom(status: number, report: string | undefined): TaskFailure | undefined {
  if (status === 0) return undefined;
  return status > 128 && report ? signalFailure(status - 128) : { kind: "exit", status };
}

/** How the script ended by the wrapper's notes, or else how `program` did. */
export function notedFailure(
  folder: string,
  program: string,
  ending: TaskFailure | undefined,
): TaskFailure | undefined {
  if (ending?.kind === "timeout") return ending;
  const status = noteOf(folder, "status");
  if (status) return failureFrom(Number(status), noteOf(folder, "signal"));
  if (noteOf(folder, "started") === undefined) {
    return {
      kind: "refused",
      problem: `${program} failed: ${tailOf(`${folder}/${STDERR}`).split("\n").at(-1) || "it did not say why"}`,
    };
  }
  return ending?.kind === "exit" && ending.status > 128
    ? signalFailure(ending.status - 128)
    : (ending ?? { kind: "lost", problem: `${program} ended before the script did` });
}
