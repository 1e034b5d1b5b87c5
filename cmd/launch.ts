#!/usr/bin/env node
/**
 * Starts the command from V8's code cache, since compiling it takes longer than a cached run does. Node 20 has no
 * such cache of its own. It lives beside the code, so a new build or install starts it afresh; where that folder
 * cannot be written, the command just starts more slowly.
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

/** The bundle's chunks are all in one folder. */
function load(id: string): unknown {
  if (!id.startsWith("./")) return require(id);
  const name = id.slice(2);
  const known = modules.get(name);
  if (known) return known.exports;
  const [module, filename, cachedData] = [{ exports: {} }, `${CODE}/${name}`, readCache(name)];
  modules.set(name, module);
  const script = new Script(`(function (exports, require, module, __filename) {${readFileSync(filename, "utf8")}\n})`, {
    filename,
    cachedData,
  });
  if (!cachedData || script.cachedDataRejected) uncached.set(name, script);
  script.runInThisContext()(module.exports, load, module, filename);
  return module.exports;
}

// At the end, the cache also holds the functions that were compiled on the way, and a run compiles the most.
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
