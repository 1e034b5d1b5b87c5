import type { Env } from "../../values/env.ts";
import type { Analysis } from "../check/context.ts";
import type { Range, Span } from "../syntax/source.ts";
import type { Expr } from "../syntax/tree.ts";
import type { CodePart, DeferredCode } from "./outline.ts";
import type { Frame, Lazy } from "./site.ts";

export type Scope = Env<Lazy>;

/** A compiled expression. Compiling happens once, so running the expression looks up no type. */
export type Code = (scope: Scope, frame: Frame) => Lazy;

/** What the rules for particular expressions need of the compiler. */
export interface Compiler {
  readonly analysis: Analysis;
  /** The name of the declaration that is being compiled, such as `align` or `align.bam`. */
  readonly name: string;
  expr(expr: Expr): Code;
  /** `parts` is called only if the code is asked for, which only `--until` does. */
  deferred(parts: () => readonly CodePart[]): (scope: Scope) => DeferredCode;
  span(range: Range): Span;
}
