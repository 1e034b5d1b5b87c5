import { basename, dirname, extname, join } from "node:path";
import { displayPath } from "../exec/files/location.ts";
import { suggestion } from "../util/spelling.ts";
import { ValueError } from "../values/error.ts";
import type { Analysis, CheckedModule, Importer } from "./check/context.ts";
import { checkModule } from "./check/module.ts";
import { decodeText, withPlainNewlines } from "./data/decode.ts";
import { findImport, linkAdvice, programPath } from "./module-paths.ts";
import type { SourceFiles } from "./source-files.ts";
import { isSystemModuleName } from "./stdlib/modules.ts";
import { type Diagnostic, type Note, ProgramError, Refusal } from "./syntax/diagnostic.ts";
import { Source } from "./syntax/source.ts";

const LEGACY: Readonly<Record<string, string>> = {
  ".reflow": "legacy .reflow scripts are not supported; rewrite it as an .rf module",
  ".rfx": "Reflow's .rfx bundles are not supported; run the .rf modules that it was made from",
};
const MAX_NESTED_IMPORTS = 100;
const MAX_DIAGNOSTICS = 100;

/** Reads a program's text. `path` is absolute, and `cwd` is what names are shown relative to. */
export function readSource(files: SourceFiles, path: string, cwd: string): Source {
  const name = displayPath(path, cwd);
  try {
    const legacy = LEGACY[extname(path)];
    if (legacy) throw new ValueError(legacy);
    const { text } = decodeText(files.read(path), false);
    return new Source(name, withPlainNewlines(text), dirname(path));
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    throw new Refusal(`cannot read ${name}: ${error.message}${files.exists(path) ? "" : suggestFile(files, path)}`);
  }
}

function suggestFile(files: SourceFiles, path: string): string {
  if (files.exists(`${path}.rf`)) return `; did you mean ${basename(path)}.rf?`;
  return suggestion(basename(path), files.list(dirname(path)));
}

/** Reads and checks modules, each once. It reaches the outside only through `files`. */
export class Loader {
  /** By absolute path. */
  readonly sources = new Map<string, Source>();
  readonly diagnostics: Diagnostic[] = [];
  readonly #ambiguousImports: Note[] = [];
  readonly #modules = new Map<string, CheckedModule>();
  /** The modules that are being checked, outermost first. */
  readonly #open = new Map<string, Source>();

  constructor(
    private readonly files: SourceFiles,
    readonly cwd: string,
  ) {}

  /** Throws a `Refusal` if the file cannot be read. What is wrong inside it goes to `diagnostics`. */
  load(file: string): CheckedModule {
    const path = programPath(this.files, this.cwd, file);
    // Links to one folder give the same module. A link to a file does not, because its imports start from the link's folder.
    const folder = this.files.exists(path) ? this.files.realPath(dirname(path)) : undefined;
    const identity = folder === undefined ? path : join(folder, basename(path));
    const known = this.#modules.get(identity);
    if (known) return known;
    const again = this.#open.get(identity);
    if (again) {
      const names = [...this.#open.values(), again].map(({ name }) => name);
      throw new Refusal(`these modules import each other: ${names.slice(names.indexOf(again.name)).join(" -> ")}`);
    }
    if (this.#open.size === MAX_NESTED_IMPORTS)
      throw new Refusal(`imports can nest ${MAX_NESTED_IMPORTS} deep at most`);
    const source = readSource(this.files, path, this.cwd);
    this.sources.set(path, source);
    this.#open.set(identity, source);
    try {
      const module = checkModule(source, this.importer, this.diagnostics);
      this.noteAmbiguousImports(module.analysis);
      this.#modules.set(identity, module);
      return module;
    } finally {
      this.#open.delete(identity);
    }
  }

  get usesRegexps(): boolean {
    return [...this.#modules.values()].some(({ analysis }) => analysis.usesRegexps);
  }

  readonly importer: Importer = (path, from) => {
    if (path.includes("\0")) return { problem: "a path cannot hold a NUL" };
    const target = findImport(this.files, path, from, this.cwd).path;
    try {
      return this.load(target);
    } catch (error) {
      if (error instanceof RangeError) return { problem: "imports and expressions nest too deeply here" };
      if (!(error instanceof Refusal)) throw error;
      if (isSystemModuleName(`$/${path}`)) return { problem: `${error.message}; the system module is "$/${path}"` };
      const advice = this.files.exists(target) ? undefined : linkAdvice(this.files, path, from, this.cwd);
      return { problem: advice ? `${error.message}; ${advice}` : error.message };
    }
  };

  /** For a module or an expression that has just been checked. */
  noteAmbiguousImports({ imports, source }: Analysis): void {
    for (const { path } of imports.keys()) {
      const { ambiguity } = findImport(this.files, path.text, source, this.cwd);
      if (ambiguity) this.#ambiguousImports.push({ message: ambiguity, span: source.span(path) });
    }
  }

  /** Takes the diagnostics so far, in order of position. Throws a `ProgramError` if any of them is an error. */
  takeWarnings(): Diagnostic[] {
    const ambiguous = this.#ambiguousImports.splice(0);
    const found = [
      ...this.diagnostics.splice(0),
      ...ambiguous.map((note): Diagnostic => ({ ...note, severity: "warning" })),
    ];
    const errors = found.filter(({ severity }) => severity === "error");
    const sources = [...new Set(found.map(({ span }) => span.source))];
    const shown = (errors.length > 0 ? errors : found)
      .sort((a, b) => sources.indexOf(a.span.source) - sources.indexOf(b.span.source) || a.span.start - b.span.start)
      .slice(0, MAX_DIAGNOSTICS);
    if (errors.length === 0) return shown;
    // A module with errors must be reported again if it is imported again.
    this.#modules.clear();
    // Warnings are left out when there are errors. Ambiguous imports are kept as notes, since they may have caused them.
    throw new ProgramError(
      shown.map((error, at) => (at === 0 ? { ...error, notes: [...(error.notes ?? []), ...ambiguous] } : error)),
    );
  }
}
