import { STRING } from "../../types/type.ts";
import { someOf } from "../../util/words.ts";
import { type Dir, DirBuilder, type DirEntry, dirFrom, sumDirs } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { mapFrom } from "../../values/map.ts";
import { asDir, asFile, asList, asMap, asString, itemOf } from "../../values/narrow.ts";
import type { Value } from "../../values/value.ts";
import { copyTo } from "./files.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";
import { quoted } from "./strings.ts";
import { compileGlob } from "./text/glob.ts";
import { captures, compileRegexp } from "./text/regexps.ts";

const fromPairs = (pairs: readonly Value[]): Dir =>
  dirFrom(pairs.map((pair) => [asString(itemOf(pair, 0)), asFile(itemOf(pair, 1))]));

function noMatch(dir: Dir, pattern: string): never {
  const paths = dir.entries().map(([path]) => path);
  throw new ValueError(
    `no path matches ${quoted(pattern)}; the dir ${paths.length === 0 ? "is empty" : `has ${someOf(paths)}`}`,
  );
}

function pick(dir: Dir, glob: string): Value {
  const matches = compileGlob(glob, false);
  const [path, file] = dir.entries().find(([each]) => matches(each)) ?? noMatch(dir, glob);
  return [file, path];
}

function glob(dir: Dir, pattern: string): Dir {
  const matches = compileGlob(pattern, true);
  const entries = dir.entries().filter(([path]) => matches(path));
  return entries.length > 0 ? dirFrom(entries) : noMatch(dir, pattern);
}

function groups(dir: Dir, pattern: string): Value {
  const regexp = compileRegexp(pattern);
  if (regexp.groupCount() !== 1)
    throw new ValueError(`${quoted(pattern)} must have one capture group, but has ${regexp.groupCount()}`);
  const builders = new Map<string, DirBuilder>();
  for (const [path, file] of dir.entries()) {
    const [key] = captures(regexp, path) ?? [];
    if (key !== undefined) builders.set(key, (builders.get(key) ?? new DirBuilder()).add(path, file));
  }
  return mapFrom(
    Array.from(builders, ([key, builder]) => [key, builder.build()]),
    STRING,
  );
}

/** Empty, or ending in one slash. */
const asFolder = (prefix: string): string => (prefix === "" || prefix.endsWith("/") ? prefix : `${prefix}/`);

const under = (folder: string, dir: Dir): Dir => dirFrom(dir.entries().map(([path, file]) => [folder + path, file]));

const sub = (dir: Dir, folder: string): Dir =>
  dirFrom(
    dir
      .entries()
      .flatMap(([path, file]): DirEntry[] => (path.startsWith(folder) ? [[path.slice(folder.length), file]] : [])),
  );

export const DIRS: PerFunction<"$/dirs", Implementation> = {
  Make: ([files]) => fromPairs(asMap(files).table.values()),
  FromList: ([pairs]) => fromPairs(asList(pairs)),
  Sum: ([dirs]) => sumDirs(asList(dirs).map(asDir)),
  Files: ([dir]) =>
    asDir(dir)
      .entries()
      .map(([, file]) => file),
  Pick: ([dir, pattern]) => pick(asDir(dir), asString(pattern)),
  Glob: ([dir, pattern]) => glob(asDir(dir), asString(pattern)),
  Groups: ([dir, pattern]) => groups(asDir(dir), asString(pattern)),
  Under: ([prefix, dir]) => under(asFolder(asString(prefix)), asDir(dir)),
  Sub: ([dir, prefix]) => sub(asDir(dir), asFolder(asString(prefix))),
  Copy: ([dir, destination], { site }) => copyTo(asDir(dir), asString(destination), site),
};
