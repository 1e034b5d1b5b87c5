#!/usr/bin/env node
/**
 * Starts the command from V8's code cache, since compiling it takes longer than a fully cached run does. Node 20 keeps
 * no such cache of its own. Ours is a folder beside the code, so a new build or install starts with an empty one. If
 * that folder cannot be written, the command just starts more slowly.
 */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";

const CODE = `${__dirname}/command`;
const CACHE = `${__dirname}/cache/${process.version}-${process.arch}`;

const modules = new Map<string, { exports: unknown }>();
const uncached = new Map<string, Script>();

function readCache(name: string): Buffer | undefined {
  try {
    return readFileSync(`${CACHE}/${name}`);
  } catch {
    return undefined;
  }
}

/** Stands in for `require` in the bundle's chunks, which are all in one folder and name each other as `./NAME`. */
function load(id: string): unknown {
  if (!id.startsWith("./")) return require(id);
  const name = id.slice(2);
  const known = modules.get(name);
  if (known) return known.exports;
  const module = { exports: {} };
  const filename = `${CODE}/${name}`;
  const cachedData = readCache(name);
  modules.set(name, module);
  const script = new Script(`(function (exports, require, module, __filename) {${readFileSync(filename, "utf8")}\n})`, {
    filename,
    cachedData,
  });
  if (!cachedData || script.cachedDataRejected) uncached.set(name, script);
  script.runInThisContext()(module.exports, load, module, filename);
  return module.exports;
}

// V8 compiles a function when it is first called. The cache is therefore written at exit, and only by a successful
// `run`, which calls more of the code than any other command.
process.on("exit", (code) => {
  if (uncached.size === 0 || code !== 0 || process.argv[2] !== "run") return;
  try {
    mkdirSync(CACHE, { recursive: true });
    for (const [name, script] of uncached) {
      writeFileSync(`${CACHE}/${process.pid}`, script.createCachedData(), { flush: true });
      renameSync(`${CACHE}/${process.pid}`, `${CACHE}/${name}`);
    }
  } catch {
    // The folder is read-only or full.
  }
});

load("./main.cjs");
