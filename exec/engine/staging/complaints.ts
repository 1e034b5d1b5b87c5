/** Looks through what a task printed for a program's complaint about a file that was shared, and so read-only. */
import { constants, type Dirent, lstatSync, readdirSync, type Stats, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { abridged } from "../../../util/words.ts";
import { SCRATCH } from "../../executors/folder.ts";
import { STDERR, STDOUT, WORK } from "../../executors/layout.ts";
import { hasErrorCode, isScriptsDoing } from "../../files/errors.ts";
import { isInside } from "../../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { isWriteProtected } from "../../files/permissions.ts";
import { readAt } from "../../files/tail.ts";
import type { Place, Script } from "../../task.ts";

/** The words of gzip, pigz, bzip2 and xz. */
const LINKED = "has \\d+ other link|more than one hard link|are the same file";
const DENIED = "permission denied(?! \\((publickey|password))|\\bEACCES\\b|readonly database|not writ(e?)able";
const MOUNTED = "read-only file ?system|resource busy|cross-device link|\\bE(ROFS|BUSY|XDEV)\\b";
/** Some programs do not give the system's reason. These words count only in a log, or after a failure. */
const UNWRITTEN = "(cannot|can't|could ?not|couldn't|unable to|failed to) write to(?! (std|standard))";
/** As from `samtools index`, `tabix` and SQLite. Only in a mounted dir can sharing stop a file from being made. */
const UNMADE =
  "(cannot|can't|could ?not|couldn't|unable to|failed to) (create|write|save|build)|index_build\\d? failed|unable to open database file";
const OTHER_REASON = /no space|quota|no such file|broken pipe|a directory|file exists|too large|memory|thread/i;
const LOG_NAME = /(log|err|out)[^/]*$/i;

const CHUNK_BYTES = 2 ** 20;
/** So that a line which spans two chunks is seen whole. */
const OVERLAP_BYTES = 4096;
/** Of a longer log, half of this is read at each end. */
const MAX_LOG_BYTES = 64 * 2 ** 20;
/** The same for a file that the script may have sent its errors to. */
const MAX_FILE_BYTES = 2 * CHUNK_BYTES;
const MAX_FILES = 200;

export interface Scene {
  readonly folder: string;
  readonly script: Script<unknown>;
  /** The paths of the task's inputs, relative to its folder. */
  readonly inputs: ReadonlySet<string>;
  readonly place: Place["kind"];
  readonly hasMountedDir: boolean;
  readonly hasFailed: boolean;
}

/** The first line that sharing may have caused. A script can go on after an error, so one that succeeded counts too. */
export async function findComplaint(scene: Scene): Promise<string | undefined> {
  const { folder, script, place, hasMountedDir, hasFailed } = scene;
  const isIsolated = place !== "host";
  const modesBind = isIsolated || process.geteuid?.() !== 0;
  const refusals = [LINKED, ...(modesBind ? [DENIED] : []), ...(isIsolated ? [MOUNTED] : [])];
  const hints = hasMountedDir ? [UNMADE] : modesBind && hasFailed ? [UNWRITTEN] : [];
  const refusal = new RegExp(refusals.join("|"), "gi");
  const refusalOrHint = new RegExp([...refusals, ...hints].join("|"), "gi");
  const redirectsErrors = script.fragments.some((text) => /2>|&>|\|&/.test(text));
  // A program may keep a log of its own, though the script's text does not show it.
  const files = writtenFiles(scene).filter((path) => redirectsErrors || hasFailed || LOG_NAME.test(path));
  const maxBytesOf = (path: string): number =>
    path === STDERR || (path === STDOUT && redirectsErrors) ? MAX_LOG_BYTES : MAX_FILE_BYTES;
  for (const path of [STDERR, STDOUT, ...files]) {
    const pattern = hasFailed || LOG_NAME.test(path) ? refusalOrHint : refusal;
    for (const text of chunksOf(`${folder}/${path}`, maxBytesOf(path))) {
      for (const { index } of text.matchAll(pattern)) {
        const end = text.indexOf("\n", index);
        const line = text.slice(text.lastIndexOf("\n", index) + 1, end < 0 ? undefined : end);
        const message = line.replace(/^\S*script: line \d+: /, "").trim();
        const isMereHint = message.search(refusal) < 0;
        if (isMereHint ? OTHER_REASON.test(message) : hasOtherCause(message, scene)) continue;
        return abridged(message.replaceAll(`${folder}/`, ""), 200);
      }
      if (shouldYield()) await yieldToEventLoop();
    }
  }
  return undefined;
}

/** Whether the message is about a file that would have been refused to a task with copies too. */
function hasOtherCause(message: string, { folder, place }: Scene): boolean {
  if (new RegExp(LINKED).test(message)) return false;
  // As in `cp: cannot create 'PATH': Permission denied`, and Python's `Permission denied: 'PATH'`.
  const [, after, before] =
    /(?:denied|system|busy): '([^']+)'|([^\s'"`‘]+?)['"’]?(?::| \() ?(?:permission denied|read-only file)(?!.*: ')/i.exec(
      message,
    ) ?? [];
  const subject = after ?? before;
  if (!subject?.includes("/")) return false;
  // In a container a script can link to an input from anywhere, while the sandbox's own root is read-only.
  if (place === "image") return /^\/(proc|sys|dev|etc)\//.test(subject);
  if (place === "sandbox") return subject.startsWith("/") && !/^\/(arg|return|tmp|millrace)\//.test(subject);
  const path = resolve(`${folder}/${WORK}`, subject);
  try {
    const stat = statSync(path, { throwIfNoEntry: false });
    if (stat) return !mayBeCopyOfInput(stat);
    return !isInside(path, folder) && isWriteProtected(dirname(path), statSync(dirname(path)));
  } catch (error) {
    if (!isScriptsDoing(error)) throw error;
    return hasErrorCode(error, ["EACCES"]);
  }
}

/** A `cp` of a shared input is read-only and executable, and the script may since have changed one of the two. */
function mayBeCopyOfInput(stat: Stats): boolean {
  const hasItsMode = (stat.mode & constants.S_IXUSR) !== 0 || (stat.mode & constants.S_IWUSR) === 0;
  return stat.isFile() && stat.uid === process.geteuid?.() && hasItsMode;
}

/** The files that the script made, relative to the task's folder, those nearest the top first. */
function writtenFiles({ folder, inputs }: Scene): string[] {
  const files: string[] = [];
  const folders = ["return", WORK, SCRATCH];
  for (const each of folders) {
    for (const entry of entriesIn(`${folder}/${each}`)) {
      const path = `${each}/${entry.name}`;
      if (inputs.has(path)) continue;
      if (entry.isDirectory() && folders.length < MAX_FILES) folders.push(path);
      else if (entry.isFile() && files.push(path) === MAX_FILES) return files;
    }
  }
  return files;
}

function entriesIn(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isScriptsDoing(error)) return [];
    throw error;
  }
}

function* chunksOf(path: string, maxBytes: number): Generator<string> {
  try {
    const stat = lstatSync(path);
    for (let at = 0; stat.isFile() && at < stat.size; at += CHUNK_BYTES) {
      if (at >= maxBytes / 2) at = Math.max(at, stat.size - maxBytes / 2);
      yield readAt(path, at, Math.min(stat.size - at, CHUNK_BYTES + OVERLAP_BYTES)).toString();
    }
  } catch (error) {
    if (!isScriptsDoing(error)) throw error;
  }
}
