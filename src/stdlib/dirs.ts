import { STRING } from "../../types/type.ts";
import { lookalikeHint } from "../../util/spelling.ts";
import { someOf } from "../../util/words.ts";
import { type Dir, DirBuilder, type DirEntry, dirFrom, sumDirs } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import type { FileValue } from "../../values/file.ts";
import { mapFrom } from "../../values/map.ts";
import { asDir, asFile, asList, asMap, asString, itemOf } from "../../values/narrow.ts";
import { compareStrings } from "../../values/strings.ts";
import type { Value } from "../../values/value.ts";
import type { Site } from "../eval/site.ts";
import { copyTo } from "./files.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";
import { compileGlob } from "./text/glob.ts";
import { compileMates } from "./text/mates.ts";
import { quoted } from "./text/quoted.ts";
import { captures, compileRegexp } from "./text/regexps.ts";

const entriesOf = (pairs: readonly Value[]): DirEntry[] =>
  pairs.map((pair) => [asString(itemOf(pair, 0)), asFile(itemOf(pair, 1))]);

/** The paths among the entries at which `dir` has other content. */
const differingPaths = (entries: readonly DirEntry[], dir: Dir): string[] =>
  entries.filter(([path, file]) => (dir.get(path) ?? file).hash !== file.hash).map(([path]) => path);

function warnOfDropped(paths: readonly string[], site: Site, advice: string): void {
  if (paths.length === 0) return;
  const shown = someOf([...new Set(paths)].map(quoted));
  site.warnOnce(site.span, `files with different content have the path ${shown}, and only the last is kept; ${advice}`);
}

function fromList(entries: readonly DirEntry[], site: Site): Dir {
  const dir = dirFrom(entries);
  warnOfDropped(differingPaths(entries, dir), site, "give each a path of its own");
  return dir;
}

function sum(dirs: readonly Dir[], site: Site): Dir {
  const total = sumDirs(dirs);
  // Each dir is compared with the sum, but a fold that adds one small dir at a time must not read the large one each time.
  const largest = dirs.reduce((most, dir) => (dir.length > most.length ? dir : most), dirFrom([]));
  const others = dirs.filter((dir) => dir !== largest).flatMap((dir) => dir.entries());
  const dropped = [...differingPaths(others, total), ...differingPaths(others, largest)];
  warnOfDropped(dropped, site, "keep them apart with dirs.Under, or use + to replace one on purpose");
  return total;
}

/** Makes a test of paths from a glob or a regular expression. */
type Matcher = (pattern: string) => (path: string) => unknown;

/** Says so if the pattern would match with its accents encoded the other way. */
function unicodeHint(paths: readonly string[], pattern: string, matcher: Matcher): string {
  const others = [pattern.normalize("NFC"), pattern.normalize("NFD")].filter((other) => other !== pattern);
  try {
    return lookalikeHint(quoted(pattern), others.filter((other) => paths.some(matcher(other))).map(quoted));
  } catch (error) {
    // A range of accented letters may be no range in the other form.
    if (error instanceof ValueError) return "";
    throw error;
  }
}

function describeNoMatch(dir: Dir, pattern: string, matcher: Matcher): string {
  const paths = dir.entries().map(([path]) => path);
  const listing = `; the dir ${paths.length === 0 ? "is empty" : `has ${someOf(paths)}`}`;
  return `no path matches ${quoted(pattern)}${unicodeHint(paths, pattern, matcher) || listing}`;
}

function noMatch(dir: Dir, pattern: string, matcher: Matcher): never {
  throw new ValueError(describeNoMatch(dir, pattern, matcher));
}

const regexpMatcher: Matcher = (pattern) => {
  const regexp = compileRegexp(pattern);
  return (path) => captures(regexp, path);
};

function pick(dir: Dir, glob: string): Value {
  const matches = compileGlob(glob, false);
  const [path, file] =
    dir.entries().find(([each]) => matches(each)) ?? noMatch(dir, glob, (other) => compileGlob(other, false));
  return [file, path];
}

function glob(dir: Dir, pattern: string): Dir {
  const matches = compileGlob(pattern, true);
  const entries = dir.entries().filter(([path]) => matches(path));
  return entries.length > 0 ? dirFrom(entries) : noMatch(dir, pattern, (other) => compileGlob(other, true));
}

function groups(dir: Dir, pattern: string, site: Site): Value {
  const regexp = compileRegexp(pattern);
  if (regexp.groupCount() !== 1)
    throw new ValueError(`${quoted(pattern)} must have one capture group, but has ${regexp.groupCount()}`);
  const builders = new Map<string, DirBuilder>();
  for (const [path, file] of dir.entries()) {
    const [key] = captures(regexp, path) ?? [];
    if (key !== undefined) builders.set(key, (builders.get(key) ?? new DirBuilder()).add(path, file));
  }
  if (builders.size === 0) site.warnOnce(site.span, describeNoMatch(dir, pattern, regexpMatcher));
  return mapFrom(
    Array.from(builders, ([key, builder]) => [key, builder.build()]),
    STRING,
  );
}

function pairs(dir: Dir, pattern: string): Value {
  const mateAt = compileMates(pattern);
  const found = new Map<string, { readonly path: string; readonly files: readonly FileValue[] }>();
  const missing: string[] = [];
  for (const [path, file] of dir.entries()) {
    const mate = mateAt(path);
    if (!mate) continue;
    const other = dir.get(mate.otherPath);
    if (!other) missing.push(`${path} has no mate ${mate.otherPath}`);
    if (!other || !mate.isFirst) continue;
    const namesake = found.get(mate.name);
    if (namesake) {
      throw new ValueError(
        `the pairs of ${namesake.path} and ${path} would both be called ${quoted(mate.name)}; let a * before the braces match what differs`,
      );
    }
    found.set(mate.name, { path, files: [file, other] });
  }
  if (missing.length > 0) throw new ValueError(someOf(missing));
  if (found.size === 0) noMatch(dir, pattern, compileMates);
  return [...found].sort(([a], [b]) => compareStrings(a, b)).map(([name, { files }]) => [name, ...files]);
}

/** Empty, or ending in one slash. */
export const asFolder = (prefix: string): string => (prefix === "" || prefix.endsWith("/") ? prefix : `${prefix}/`);

const under = (folder: string, dir: Dir): Dir => dirFrom(dir.entries().map(([path, file]) => [folder + path, file]));

const sub = (dir: Dir, folder: string): Dir =>
  dirFrom(
    dir
      .entries()
      .flatMap(([path, file]): DirEntry[] => (path.startsWith(folder) ? [[path.slice(folder.length), file]] : [])),
  );

export const DIRS: PerFunction<"$/dirs", Implementation> = {
  Make: ([files]) => dirFrom(entriesOf(asMap(files).table.values())),
  FromList: ([files], { site }) => fromList(entriesOf(asList(files)), site),
  Sum: ([dirs], { site }) => sum(asList(dirs).map(asDir), site),
  Files: ([dir]) =>
    asDir(dir)
      .entries()
      .map(([, file]) => file),
  Pick: ([dir, pattern]) => pick(asDir(dir), asString(pattern)),
  Glob: ([dir, pattern]) => glob(asDir(dir), asString(pattern)),
  Groups: ([dir, pattern], { site }) => groups(asDir(dir), asString(pattern), site),
  Pairs: ([dir, pattern]) => pairs(asDir(dir), asString(pattern)),
  Under: ([prefix, dir]) => under(asFolder(asString(prefix)), asDir(dir)),
  Sub: ([dir, prefix]) => sub(asDir(dir), asFolder(asString(prefix))),
  Copy: ([dir, destination], { site }) => copyTo(asDir(dir), asString(destination), site),
};
