/** Lists what is installed in a conda environment or a `site-packages`, from the installers' records. */
import { readdirSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { ContentHash } from "../../../values/file.ts";
import { InputError } from "../../failure.ts";
import { sha256 } from "../../files/hash.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import type { Package } from "../../task-key.ts";
import { ifReadable, type Snapshot } from "./snapshot.ts";

export type HashFile = (path: string) => Promise<ContentHash>;

/** A Python installer's record of one package, such as `numpy-2.1.0.dist-info`. */
export const METADATA = /\.(dist|egg)-info$/;
/** Leaves out what a package writes as it runs, which is bytecode and logs, and also hidden files and backups. */
const CONTENT = /^(?!\.|__pycache__$|.*(\.pyc|\.log|~)$)/;
const MODULE = /^[^.].*\.(py|so)$/;
const IDENTIFIER = /^(?!__pycache__$)[\p{L}_][\p{L}\d_]*$/u;
/** Lines of a RECORD that differ between two installs of one wheel: scripts, bytecode and the installer's notes. */
const VARYING_RECORDS = /^"?((\.\.\/)+bin\/|[^/\n]*\.dist-info\/|.*\.pyc"?,).*\r?\n?/gm;
/** How far below a source folder packages are looked for, as in `src/company/package`. */
const NAMESPACE_DEPTH = 2;

/** Short, because a description holds one for each package. */
export const fingerprint = (text: string): string => sha256(text).slice(0, 16);

export async function condaPackages(snapshot: Snapshot, folder: string): Promise<Package[]> {
  const packages: Package[] = [];
  for (const file of snapshot.list(folder, /\.json$/)) {
    if (shouldYield()) await yieldToEventLoop();
    const [, name = file, version = ""] = /^(.+)-([^-]+-[^-]+)\.json$/.exec(file) ?? [];
    packages.push([name, version, fingerprint(archiveHash(snapshot.text(`${folder}/${file}`) ?? ""))]);
  }
  return packages;
}

/** Much else in a conda record tells where and how the package was installed. */
function archiveHash(record: string): string {
  try {
    const fields: { sha256?: unknown; md5?: unknown } = JSON.parse(record);
    return String(fields.sha256 ?? fields.md5);
  } catch {
    return record;
  }
}

/** Reads one folder on Python's path, and those that its `.pth` files and editable installs lead to. */
export class PythonPackages {
  readonly #packages: Package[] = [];
  readonly #visited = new Set<string>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly hashFile: HashFile,
  ) {}

  /** The system's own folders are large and hold nothing of the user's, so only their records are read. */
  async read(site: string): Promise<Package[]> {
    await (/^\/usr\/lib(64)?\//.test(site) ? this.#addRecorded(site) : this.#addSite(site));
    return this.#packages;
  }

  /** For a folder of the user's own modules, which no installer has recorded. */
  async readSources(folder: string): Promise<Package[]> {
    await this.#addSources(folder, NAMESPACE_DEPTH, "");
    return this.#packages;
  }

  /** Gives the names in the folder that the packages own. */
  async #addRecorded(site: string): Promise<Set<string>> {
    const owned = new Set<string>();
    for (const entry of this.snapshot.list(site, METADATA)) {
      if (shouldYield()) await yieldToEventLoop();
      const [name = entry, version = ""] = entry.replace(METADATA, "").split("-");
      const read = (file: string): string | undefined => this.snapshot.text(`${site}/${entry}/${file}`);
      // A RECORD has each file's hash, so it also tells two builds of one version apart.
      const record = read("RECORD")?.replace(VARYING_RECORDS, "");
      for (const [top] of (record ?? read("top_level.txt") ?? "").matchAll(/^[^/,\r\n]+/gm)) owned.add(top);
      const text = record || (read("METADATA") ?? read("PKG-INFO") ?? this.snapshot.text(`${site}/${entry}`));
      this.#packages.push([name, version, fingerprint(text ?? "")]);
    }
    return owned;
  }

  async #addSite(site: string): Promise<void> {
    if (!this.#isNew(site)) return;
    const owned = await this.#addRecorded(site);
    for (const name of this.snapshot.list(site, CONTENT)) {
      if (METADATA.test(name)) continue;
      const path = `${site}/${name}`;
      if (name.endsWith(".pth")) {
        const text = this.snapshot.text(path) ?? "";
        // Conda writes the environment's own path into such files.
        if (!owned.has(name)) this.#addFiles(name, text.replaceAll(resolve(site, "../../.."), "\0"));
        for (const folder of pathEntries(text)) await this.#addEntry(resolve(site, folder));
        continue;
      }
      if (!owned.has(name)) this.#addFiles(name, await this.#hashTree(path));
      if (/^_.*editable.*\.py$/.test(name))
        for (const source of mappedSources(this.snapshot.text(path) ?? "")) await this.#addMapped(source);
    }
  }

  async #addEntry(path: string): Promise<void> {
    const found = this.snapshot.resolve(path);
    if (!found) return;
    if (!found.stat.isDirectory()) this.#addFiles(basename(path), await this.#hashTree(path));
    else if (this.snapshot.list(path, /\.dist-info$/).length > 0) await this.#addSite(found.path);
    else await this.#addSources(found.path, NAMESPACE_DEPTH, "");
  }

  /** An editable install maps a name to a package's folder, its `__init__.py`, or a module without the suffix. */
  async #addMapped(source: string): Promise<void> {
    const path = source.replace(/\/__init__\.py$/, "");
    const found = this.snapshot.resolve(path) ?? this.snapshot.resolve(`${path}.py`);
    if (!found) return;
    const name = basename(found.path);
    if (found.stat.isFile() || this.snapshot.resolve(`${path}/__init__.py`))
      this.#addFiles(name, await this.#hashTree(found.path));
    else await this.#addSources(found.path, NAMESPACE_DEPTH, `${name}/`);
  }

  /** A source folder is often a whole project, with its data and results. Only its modules and packages count. */
  async #addSources(folder: string, depth: number, prefix: string): Promise<void> {
    if (!this.#isNew(folder)) return;
    for (const name of this.snapshot.list(folder, MODULE))
      this.#addFiles(prefix + name, await this.#hashTree(`${folder}/${name}`));
    const entries = ifReadable(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    const names = entries.flatMap((entry) => (!entry.isFile() && IDENTIFIER.test(entry.name) ? entry.name : []));
    for (const name of names.sort()) {
      const path = `${folder}/${name}`;
      // Not through the snapshot, so that a folder of results may be replaced while a task runs.
      const inside = ifReadable(() => readdirSync(path)) ?? [];
      if (inside.includes("__init__.py")) this.#addFiles(prefix + name, await this.#hashTree(path));
      else if (depth > 0 && holdsModules(path, inside, depth))
        await this.#addSources(path, depth - 1, `${prefix}${name}/`);
    }
  }

  #addFiles(name: string, content: string): void {
    this.#packages.push([name, "", fingerprint(content)]);
  }

  async #hashTree(path: string, above: readonly string[] = []): Promise<string> {
    const found = this.snapshot.resolve(path);
    if (found?.stat.isFile())
      return this.hashFile(found.path).catch((error) =>
        error instanceof InputError ? "unreadable" : Promise.reject(error),
      );
    if (!found || above.includes(found.path)) return "nothing";
    const entries = this.snapshot
      .list(found.path, CONTENT)
      .map(async (name) => [name, await this.#hashTree(`${found.path}/${name}`, [...above, found.path])]);
    return sha256(JSON.stringify(await Promise.all(entries)));
  }

  #isNew(folder: string): boolean {
    if (this.#visited.has(folder)) return false;
    this.#visited.add(folder);
    return true;
  }
}

/** Whether a folder with these names has a module within `depth` levels below it. */
function holdsModules(folder: string, names: readonly string[], depth: number): boolean {
  if (names.some((name) => MODULE.test(name))) return true;
  const holds = (path: string): boolean => holdsModules(path, ifReadable(() => readdirSync(path)) ?? [], depth - 1);
  return depth > 0 && names.some((name) => IDENTIFIER.test(name) && holds(`${folder}/${name}`));
}

/** The folders that a `.pth` file adds to Python's path. A line that starts with `import` is code. */
const pathEntries = (text: string): string[] =>
  text.split("\n").flatMap((line) => {
    if (/^import\s/.test(line)) return /addsitedir\(["']([^"']+)["']/.exec(line)?.[1] ?? [];
    return line.startsWith("#") || line.trim() === "" ? [] : line.trimEnd();
  });

/** The absolute paths in the import hook that an editable install writes. */
const mappedSources = (code: string): string[] =>
  Array.from(code.matchAll(/(?<=')\/[^'\n]+(?=')|(?<=")\/[^"\n]+(?=")/g), ([path]) => path);
