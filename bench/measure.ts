import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { present } from "../util/present.ts";

export const MILLRACE = `${process.execPath} ${resolve("dist/millrace.cjs")}`;

/** A shell command to time. `prepare` runs before each timing, and is not timed. */
export interface Contender {
  readonly name: string;
  readonly command: string;
  readonly prepare?: string;
  /** What its output must hold, so that a quick failure cannot pass for speed. */
  readonly expect?: string;
}

export interface Timing {
  readonly seconds: number;
  readonly megabytes: number;
}

// It slows Node's start, for every contender that is written for Node.
const { NODE_EXTRA_CA_CERTS: _, ...ENV } = process.env;

export function shell(folder: string, command: string): string {
  const { status, stdout, stderr } = spawnSync("bash", ["-c", command], {
    cwd: folder,
    env: ENV,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });
  if (status !== 0) throw new Error(`${command} exited with ${status}\n${stderr.slice(-2000)}`);
  return stdout;
}

export function writeFiles(folder: string, files: Readonly<Record<string, string>>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

export const isInstalled = (program: string): boolean =>
  spawnSync("bash", ["-c", 'command -v "$1"', "-", program]).status === 0;

/** The clock is read by the shell, around the command alone. */
function timeOnce(folder: string, { command, prepare, expect = "" }: Contender): Timing {
  if (prepare) shell(folder, `${prepare}; sync`);
  const output = shell(
    folder,
    `a=$EPOCHREALTIME; /usr/bin/time -f %M -o .peak ${command} 2>.stderr || { tail .stderr >&2; exit 1; }; echo; echo $a $EPOCHREALTIME`,
  );
  if (!output.includes(expect)) throw new Error(`${command} did not print ${expect}, but ${output.slice(0, 500)}`);
  const [start, end] = present(output.trimEnd().split("\n").at(-1)).split(" ").map(Number);
  return {
    seconds: present(end) - present(start),
    megabytes: (Number(readFileSync(join(folder, ".peak"), "utf8")) * 1024) / 1e6,
  };
}

const median = (numbers: readonly number[]): number =>
  numbers.toSorted((a, b) => a - b)[numbers.length >> 1] ?? Number.NaN;

/** Runs the contenders in turn, so that a slow minute of the machine falls on all alike, and gives their medians. */
export function race(folder: string, rounds: number, contenders: readonly Contender[]): Map<string, Timing> {
  const installed = contenders.filter(({ command }) => isInstalled(present(command.split(" ")[0])));
  const timings = Array.from({ length: rounds }, () => installed.map((contender) => timeOnce(folder, contender)));
  return new Map(
    installed.map(({ name }, at) => {
      const own = timings.flatMap((round) => round[at] ?? []);
      return [
        name,
        {
          seconds: median(own.map(({ seconds }) => seconds)),
          megabytes: median(own.map(({ megabytes }) => megabytes)),
        },
      ];
    }),
  );
}
