/** What `run`, `test` and `batch` each ask of a program. */
import { ValueError } from "../../values/error.ts";
import { fileNameFor } from "../../values/layout.ts";
import type { Scope } from "../eval/code.ts";
import { type Frame, RowFrame } from "../eval/site.ts";
import type { Goal, Program } from "../program.ts";
import { outSourcesOf } from "./invocation.ts";
import { checkParams, type GivenParams, paramValues } from "./params.ts";
import type { Target } from "./run-request.ts";
import type { SheetRows } from "./sheet-rows.ts";

/** What a run evaluates: the expression if one was given, or else `Main`. */
export const goalOf = (program: Program, expression: string | undefined): Goal =>
  expression === undefined ? program.named("Main") : program.expression(expression);

export function singleTarget(program: Program, goal: Goal, params: GivenParams, out?: string): Target {
  checkParams(program.module, params);
  const evaluate: Target["evaluate"] = (root) =>
    goal.evaluate(program.instantiate(paramValues(program.module, params, root), root), root);
  return {
    name: "Main",
    type: goal.type,
    span: goal.span,
    out: out === undefined ? undefined : { folder: out, sources: outSourcesOf(program.file, undefined, program.cwd) },
    evaluate,
  };
}

/** Every exported bool whose name starts with `Test`. They share one instance of the module. */
export function testTargets(program: Program, params: GivenParams): Target[] {
  checkParams(program.module, params);
  const instances = new WeakMap<Frame, Scope>();
  const instance = (root: Frame): Scope => {
    const scope = instances.get(root) ?? program.instantiate(paramValues(program.module, params, root), root);
    instances.set(root, scope);
    return scope;
  };
  return program.module.type.fields
    .filter(({ name, type }) => name.startsWith("Test") && (type.kind === "bool" || type.kind === "bottom"))
    .map(({ name }) => {
      const goal = program.named(name);
      return {
        ...goal,
        name,
        evaluate: (root) => goal.evaluate(instance(root), root),
        judge: (value) => (value === true ? undefined : new ValueError(`${name} is false`)),
      };
    });
}

export function rowTargets(
  program: Program,
  goal: Goal,
  sheet: SheetRows,
  shared: GivenParams,
  out?: string,
): Target[] {
  const sources = outSourcesOf(program.file, sheet.source, program.cwd);
  return sheet.rows.map((row, at) => ({
    name: row.name,
    type: goal.type,
    span: goal.span,
    out: out === undefined ? undefined : { folder: out, sources, row: fileNameFor(row.name) },
    evaluate: (root) => {
      const frame = new RowFrame(root, row.name, at);
      const params = new Map([...paramValues(program.module, shared, frame), ...sheet.values(row, frame)]);
      return goal.evaluate(program.instantiate(params, frame), frame);
    },
  }));
}
