/** What all runtimes share: the paths inside, which are Reflow's, and the wrapper that runs the script there. */
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import type { TaskFailure } from "../../failure.ts";
import { tailOf } from "../../files/tail.ts";
import { STRICT } from "../bash.ts";
import { assumeSignal, decodeStatus } from "../exit-status.ts";
import { readNote, SCRATCH } from "../folder.ts";
import { isNamed, NOTES_FOLDER, SCRIPT, STDERR, WORK } from "../layout.ts";
import { RUNTIME_VIEW, waitCommand, writeWaitScript } from "../leftovers/notes.ts";
import { noteWorkCode } from "../measuring/notes.ts";
import { forEachNamedOutput } from "../named-outputs.ts";
import { COPY_LINKS } from "./copy-links.ts";
import type { Launch, Runtime } from "./runtime.ts";

export const INSIDE = {
  script: "/millrace/script",
  work: "/millrace/work",
  scratch: "/tmp",
  wrapper: `/millrace/${NOTES_FOLDER}/wrapper`,
};

/** Each of the task's own paths, with where it is seen inside. */
export const mountsOf = (folder: string): [outside: string, inside: string][] => [
  [`${folder}/arg`, "/arg"],
  [`${folder}/return`, "/return"],
  [`${folder}/${SCRATCH}`, INSIDE.scratch],
  [`${folder}/${WORK}`, INSIDE.work],
  [`${folder}/${SCRIPT}`, INSIDE.script],
  [`${folder}/${NOTES_FOLDER}`, `/millrace/${NOTES_FOLDER}`],
];

/** Holds a link to the source of each mount, whose own path may have any characters. */
const MOUNTS_FOLDER = "mounts";

/** Like `mountsOf`, for the shared inputs. These must be mounted after those, and read-only. */
export const inputMountsOf = ({ plainFolder, mounts }: Launch): [outside: string, inside: string][] =>
  mounts.map(({ path }, index) => [
    `${plainFolder}/${MOUNTS_FOLDER}/${index}`,
    `${isNamed(path) ? "/millrace" : ""}/${path}`,
  ]);

/**
 * Runs inside, as `bash wrapper [-l]`, where `-l` gives the script a login shell. In order, the wrapper:
 *
 * 1. runs the script, and keeps what bash prints about its end, which tells a signal from an exit;
 * 2. waits for background processes that may still write an output, and notes the processor time;
 * 3. kills all other processes, if its own low process id shows that it has a namespace to itself;
 * 4. notes whether the kernel killed anything for lack of memory;
 * 5. replaces links in the outputs with copies, because outside they would lead somewhere else;
 * 6. notes the script's status, since the runtime's own exit status cannot tell the script's failure from its own.
 */
const WRAPPER = `notes=/millrace/${NOTES_FOLDER}
: >$notes/started
{ "$BASH" "$@" ${STRICT} ${INSIDE.script} 2>&3 3>&-; } 3>&2 2>$notes/signal
status=$?
if ((status == 0)) && { (($$ > 2)) || kill -0 -1 2>/dev/null; }; then
  ${waitCommand(RUNTIME_VIEW, "")}
  status=$?
fi
${noteWorkCode("$notes")}
(($$ <= 2)) && kill -KILL -1 2>/dev/null
for events in /sys/fs/cgroup/memory.events /sys/fs/cgroup/memory/memory.oom_control; do
  [[ -r $events && $(<$events) =~ oom_kill\\ [1-9] ]] && : >$notes/oom
done
${COPY_LINKS}
if ((status == 0)); then
  copy_links /return
  ${forEachNamedOutput("$notes", "copy_links")}
fi
echo $status >$notes/status
`;

/** Adds the wrapper to a task's folder, and gives the command that starts the task in the runtime. */
export function prepareLaunch(runtime: Runtime, launch: Launch): Promise<string[]> {
  const { folder, mounts } = launch;
  if (mounts.length > 0) mkdirSync(`${folder}/${MOUNTS_FOLDER}`);
  for (const [index, { source }] of mounts.entries()) symlinkSync(source, `${folder}/${MOUNTS_FOLDER}/${index}`);
  mkdirSync(`${folder}/arg`, { recursive: true });
  writeWaitScript(folder);
  writeFileSync(`${folder}/${NOTES_FOLDER}/wrapper`, WRAPPER);
  return runtime.command(launch);
}

/** Undefined if the wrapper left no such note. */
export const noteOf = (folder: string, name: "started" | "status" | "signal" | "oom"): string | undefined =>
  readNote(`${folder}/${NOTES_FOLDER}/${name}`);

/** How the script ended, by the wrapper's notes. If the wrapper did not finish, how the runtime's `program` ended. */
export function notedFailure(
  folder: string,
  program: string,
  ending: TaskFailure | undefined,
): TaskFailure | undefined {
  if (ending?.kind === "timeout") return ending;
  const status = noteOf(folder, "status");
  if (status) return decodeStatus(Number(status), noteOf(folder, "signal"));
  if (noteOf(folder, "started") === undefined) {
    const lastLine = tailOf(`${folder}/${STDERR}`).split("\n").at(-1);
    return { kind: "refused", problem: `${program} failed: ${lastLine || "it did not say why"}` };
  }
  return ending ? assumeSignal(ending) : { kind: "lost", problem: `${program} ended before the script did` };
}
