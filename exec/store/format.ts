import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statfsSync,
  writeFileSync,
} from "node:fs";
import { StoreError } from "../failure.ts";
import { errorCode } from "../files/errors.ts";
import { makeFolders } from "../files/make-folders.ts";
import { WalDatabase } from "./checkpoints.ts";
import { Database, type DatabaseOptions } from "./database.ts";
import { storeFault } from "./faults.ts";
import { createDatabaseFile, shareDatabaseLike } from "./modes.ts";

/** Raise this only together with a migration from every earlier format. docs/cache.md describes it. */
const FORMAT = 1;

const FOLDERS = ["objects", "owners", "work"];
/** In the order written. `format` comes last, since it is what makes the folder a store. */
const FIRST_FILES = new Map([
  [".gitignore", "*\n"],
  ["format", `millrace store ${FORMAT}\n`],
]);
/** Each of those is written under its name plus its writer's id, and then renamed. */
const DRAFT_SUFFIX = /\.[0-9a-f]{12}$/;
const BUSY_TIMEOUT_MS = 120_000;

const SCHEMA = `
CREATE TABLE results (key TEXT PRIMARY KEY, result TEXT NOT NULL, run TEXT, made_at INTEGER NOT NULL);
CREATE TABLE claims (key TEXT PRIMARY KEY, owner TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE local_files (path TEXT PRIMARY KEY, stamp TEXT NOT NULL, hash TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE urls (url TEXT PRIMARY KEY, version TEXT NOT NULL, hash TEXT NOT NULL, size INTEGER NOT NULL);
CREATE TABLE tasks (
  key TEXT PRIMARY KEY, name TEXT NOT NULL, label TEXT NOT NULL, program TEXT NOT NULL, run_number INTEGER NOT NULL,
  script TEXT NOT NULL, description TEXT NOT NULL);
CREATE INDEX tasks_by_name ON tasks (name);
CREATE TABLE scripts (hash TEXT PRIMARY KEY, fragments TEXT NOT NULL);
CREATE TABLE trees (hash TEXT PRIMARY KEY, entries TEXT NOT NULL);
CREATE TABLE runs (
  number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, command TEXT NOT NULL, program TEXT NOT NULL,
  state TEXT NOT NULL, started_at INTEGER NOT NULL, ended_at INTEGER, counts TEXT NOT NULL, digest TEXT);
CREATE TABLE run_parts (number INTEGER PRIMARY KEY, run TEXT NOT NULL, kind TEXT NOT NULL, body TEXT NOT NULL);
CREATE INDEX run_parts_by_run ON run_parts (run, kind);
PRAGMA user_version = ${FORMAT};`;

/** False if there is no store here yet. Refuses one that this version cannot read. */
export function storeExists(root: string): boolean {
  let text: string;
  try {
    text = readFileSync(`${root}/format`, "utf8");
  } catch (error) {
    if (errorCode(error) === "ENOENT") return false;
    if (errorCode(error) === "ENOTDIR") throw new StoreError(`${root} cannot be a store: it is not a folder`);
    throw storeFault(root, error);
  }
  const format = Number(/^millrace store (\d+)\s*$/.exec(text)?.[1]);
  if (format === FORMAT) return true;
  throw new StoreError(
    format > FORMAT
      ? `the store ${root} has format ${format}, and this Millrace reads up to format ${FORMAT}. ` +
          "Upgrade Millrace, or choose another store with --store."
      : `${root}/format does not name a store format. If this is a store, that file should read "millrace store ${FORMAT}".`,
  );
}

/** Safe to repeat, to do in several processes at once, and to be killed in. */
export function layOutStore(root: string, owner: string): void {
  if (!storeExists(root)) createStore(root, owner);
  for (const folder of FOLDERS) mkdirSync(`${root}/${folder}`, { recursive: true });
}

function createStore(root: string, owner: string): void {
  makeFolders(root);
  // `gc` deletes below this folder, so it must not be one that holds anything else.
  const names = readdirSync(root);
  const foreignFile = names.find((name) => name !== "lost+found" && !isFirstFile(root, name));
  // Another process may have made the store meanwhile, and begun to fill it.
  if (storeExists(root)) return;
  if (foreignFile !== undefined) {
    const repair = names.includes("index.db")
      ? ` If it is a store that has lost its file \`format\`, write "millrace store ${FORMAT}" to that file.`
      : "";
    throw new StoreError(
      `${root} is not a store, and holds other files (${foreignFile}). Name a new or empty folder.${repair}`,
    );
  }
  for (const [name, text] of FIRST_FILES) {
    writeFileSync(`${root}/${name}.${owner}`, text, { flush: true });
    renameSync(`${root}/${name}.${owner}`, `${root}/${name}`);
  }
}

/** Whether `createStore` wrote this, going by its content as well as its name. A draft may be cut short. */
function isFirstFile(root: string, name: string): boolean {
  const text = FIRST_FILES.get(name.replace(DRAFT_SUFFIX, ""));
  if (text === undefined) return false;
  try {
    const stat = lstatSync(`${root}/${name}`);
    if (!stat.isFile() || stat.size > text.length) return false;
    const found = readFileSync(`${root}/${name}`, "utf8");
    return DRAFT_SUFFIX.test(name) ? text.startsWith(found) : found === text;
  } catch (error) {
    // The draft has just been renamed.
    if (errorCode(error) === "ENOENT") return true;
    throw error;
  }
}

/**
 * `read` changes nothing, and takes a missing store as empty. The others make the store if it is missing.
 * `exclusive` keeps every other process out of the index until this one ends, and in return needs no free space to open it.
 */
export type Access = "read" | "write" | "exclusive";

/**
 * A reader of a store that has no index yet gets an empty one, in memory.
 * @package
 */
export function openIndex(root: string, access: Access): Database {
  const readOnly = access === "read";
  const path = `${root}/index.db`;
  const options = { readOnly, timeoutMs: BUSY_TIMEOUT_MS, fault: (error: unknown) => storeFault(root, error) };
  if (!readOnly) return openForWriting(root, options, access === "exclusive");
  if (existsSync(path)) {
    // To read in WAL mode, SQLite must make files beside the index, unless a writer has them there already.
    const immutable = !isWritable(root) && !existsSync(`${path}-wal`);
    const index = new Database(path, { ...options, immutable });
    if (hasSchema(index)) return index;
    index.close();
  }
  const empty = new Database(undefined, options);
  empty.exec(SCHEMA);
  return empty;
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

const hasSchema = (index: Database): boolean => index.pragma("user_version") !== 0;

function openForWriting(root: string, options: DatabaseOptions, isExclusive: boolean): Database {
  const path = `${root}/index.db`;
  createDatabaseFile(path);
  shareDatabaseLike(path, `${root}/format`);
  // WAL needs memory shared between the processes, which a network file system does not give.
  const onNetwork = isOnNetwork(root);
  const index = onNetwork || isExclusive ? new Database(path, options) : new WalDatabase(path, options);
  try {
    if (isExclusive) index.exec("PRAGMA locking_mode = EXCLUSIVE");
    setJournalMode(index, onNetwork ? "delete" : "wal");
    // With WAL, NORMAL can lose the last commits to a power cut but never harms the index, and saves an fsync on each.
    index.exec(`PRAGMA synchronous = ${onNetwork ? "FULL" : "NORMAL"}`);
    if (!hasSchema(index)) index.transaction(() => hasSchema(index) || index.exec(SCHEMA));
    return index;
  } catch (error) {
    index.close();
    throw error;
  }
}

/** SQLite does not wait for the lock that a change of mode needs, so processes that start together take turns here. */
function setJournalMode(index: Database, mode: string): void {
  const deadline = performance.now() + BUSY_TIMEOUT_MS;
  for (;;) {
    try {
      index.exec(`PRAGMA journal_mode = ${mode}`);
      return;
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5 + Math.random() * 20);
    }
  }
}

const isBusy = (error: unknown): boolean =>
  error instanceof StoreError && (errorCode(error.cause)?.startsWith("SQLITE_BUSY") ?? false);

/** Linux's numbers for NFS, SMB, CIFS, SMB2, Lustre, GPFS, BeeGFS, CephFS, PanFS, AFS, 9P, GFS2, OCFS2 and FUSE. */
const NETWORK_FILE_SYSTEMS = new Set([
  0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x0bd00bd0, 0x47504653, 0x19830326, 0x00c36400, 0xaad7aaea, 0x5346414f,
  0x01021997, 0x01161970, 0x7461636f, 0x65735546,
]);

const isOnNetwork = (root: string): boolean => NETWORK_FILE_SYSTEMS.has(statfsSync(root).type >>> 0);
