import type { Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import { suggestion } from "../util/spelling.ts";
import { someOf } from "../util/words.ts";
import type { CheckedModule } from "./check/context.ts";
import { type CheckedExpression, checkExpression, checkModule } from "./check/module.ts";
import { withPlainNewlines } from "./data/decode.ts";
import { DISK } from "./disk.ts";
import type { Scope } from "./eval/code.ts";
import { compileExpr, instantiate } from "./eval/compile.ts";
import { execsOf, outlineOf, UNNAMED } from "./eval/outline.ts";
import type { Frame, Lazy } from "./eval/site.ts";
import { Loader } from "./loader.ts";
import { programPath } from "./module-paths.ts";
import type { SourceFiles } from "./source-files.ts";
import { loadRegexpEngine } from "./stdlib/text/regexps.ts";
import { type Diagnostic, Refusal } from "./syntax/diagnostic.ts";
import { Source, type Span } from "./syntax/source.ts";
import { boundNames } from "./syntax/tree.ts";

/** Something to evaluate in a program's scope. */
export interface Goal {
  readonly type: Type;
  readonly span: Span;
  evaluate(scope: Scope, frame: Frame): Lazy;
}

/** A checked module with its imports. A method that finds an error in it throws a `ProgramError` or a `Refusal`. */
export class Program {
  /** Absolute. Undefined where there is only an expression. */
  readonly file: string | undefined;
  readonly module: CheckedModule;
  /** The warnings that have not been shown yet. Whoever shows them empties the array. */
  readonly warnings: Diagnostic[];
  readonly #loader: Loader;
  /** Declarations that were added in the REPL. */
  readonly #additions: CheckedModule[] = [];
  readonly #expressions: CheckedExpression[] = [];
  #usesRegexps = false;

  constructor(
    file: string | undefined,
    readonly cwd: string,
    files: SourceFiles = DISK,
  ) {
    this.#loader = new Loader(files, cwd);
    this.file = file === undefined ? file : programPath(files, cwd, file);
    const { importer, diagnostics } = this.#loader;
    this.module =
      file === undefined ? checkModule(new Source("", "", cwd), importer, diagnostics) : this.#loader.load(file);
    this.warnings = this.#loader.takeWarnings();
  }

  /** The latest of the REPL's additions, or else the module itself. Its scope holds every visible name. */
  get innermost(): CheckedModule {
    return this.#additions.at(-1) ?? this.module;
  }

  get sources(): { readonly path: string; readonly text: string }[] {
    return Array.from(this.#loader.sources, ([path, { text }]) => ({ path, text }));
  }

  /** The task names of all execs in the module, its imports, and the expressions that were checked in its scope. */
  get execNames(): string[] {
    const inExpressions = this.#expressions.flatMap(({ expr, analysis }) => [
      ...outlineOf([expr], analysis, UNNAMED).execs,
    ]);
    return [...new Set([...execsOf(this.module), ...inExpressions])];
  }

  /** One of the module's own values. */
  named(name: string): Goal {
    const { analysis, tree, type } = this.module;
    const declaration = tree.declarations.findLast(
      (each) => each.kind === "value" && boundNames(each.pattern).includes(name),
    );
    const binding = this.module.scope.lookup(name);
    if (declaration?.kind !== "value" || !binding) {
      const declared = tree.declarations.flatMap((each) => (each.kind === "value" ? boundNames(each.pattern) : []));
      const exported = type.fields.map((field) => field.name);
      const others = exported.length > 0 ? `; declare it, or choose one of ${someOf(exported)} with -e` : "";
      throw new Refusal(`${analysis.source.name} declares no ${name}${suggestion(name, declared) || others}`);
    }
    return {
      type: binding.type,
      span: analysis.source.span(declaration.pattern),
      evaluate: (scope) => present(scope.lookup(name)),
    };
  }

  expression(text: string, name = "<expression>"): Goal {
    const source = this.#sourceOf(text, name);
    const checked: CheckedExpression | undefined = checkExpression(
      source,
      this.#loader.importer,
      this.#loader.diagnostics,
      this.innermost.scope,
    );
    if (checked) this.#loader.noteAmbiguousImports(checked.analysis);
    this.warnings.push(...this.#loader.takeWarnings());
    if (!checked) throw new Refusal("the expression does not parse");
    this.#expressions.push(checked);
    this.#usesRegexps ||= checked.analysis.usesRegexps;
    return {
      type: checked.type,
      span: source.span(checked.expr),
      evaluate: compileExpr(checked.expr, checked.analysis, UNNAMED),
    };
  }

  /** Adds declarations after all the others. */
  add(text: string, name: string): CheckedModule {
    const added = checkModule(
      this.#sourceOf(text, name),
      this.#loader.importer,
      this.#loader.diagnostics,
      this.innermost.scope,
    );
    this.#loader.noteAmbiguousImports(added.analysis);
    this.warnings.push(...this.#loader.takeWarnings());
    this.#usesRegexps ||= added.analysis.usesRegexps;
    this.#additions.push(added);
    return added;
  }

  dropLastAddition(): void {
    this.#additions.pop();
  }

  /** Loads the code that the program needs and that is loaded only on demand. Await this before `instantiate`. */
  async prepare(): Promise<void> {
    this.#usesRegexps ||= this.#loader.usesRegexps;
    if (this.#usesRegexps) await loadRegexpEngine();
  }

  /** Does the plain computation of every declaration. `beforeEach` is told which addition comes next. */
  instantiate(params: ReadonlyMap<string, Lazy>, frame: Frame, beforeEach?: (addition: CheckedModule) => void): Scope {
    let scope = instantiate(this.module, params, frame);
    for (const addition of this.#additions) {
      beforeEach?.(addition);
      scope = instantiate(addition, new Map(), frame, scope);
    }
    return scope;
  }

  #sourceOf(text: string, name: string): Source {
    return new Source(name, withPlainNewlines(text), this.module.analysis.source.folder);
  }
}
