/** The rules for `exec`, `make` and `@requires`, which all take named arguments. */
import { EXEC_SETTINGS, type SettingDefinition } from "../../exec/exec-settings.ts";
import { contentKindOf, type OutputKind } from "../../exec/task.ts";
import { isSubtype } from "../../types/subtype.ts";
import { BOOL, FLOAT, INT, type Type } from "../../types/type.ts";
import { suggestion } from "../../util/spelling.ts";
import { someOf } from "../../util/words.ts";
import { optionalElement } from "../../values/convert.ts";
import { ValueError } from "../../values/error.ts";
import { SYSTEM_MODULE_NAMES, systemModuleType } from "../stdlib/modules.ts";
import type { Note } from "../syntax/diagnostic.ts";
import { argumentName, type Exec, type Expr, type Make, type ValueDeclaration, withoutParens } from "../syntax/tree.ts";
import { type Binding, type Context, type Scope, shown } from "./context.ts";
import { foreignSettingHint } from "./foreign-settings.ts";
import { checkHoles } from "./holes.ts";
import { requireDistinct, resolveType } from "./resolve-type.ts";
import { warnOfShebang } from "./shebang.ts";

/** What a named argument may be. */
interface Slot {
  /** Any of these types is accepted. The error for another type names the first. */
  readonly types: readonly [Type, ...Type[]];
  readonly notes?: readonly Note[];
  /** Throws a `ValueError` for a value of the right type that is not allowed. */
  readonly convert?: SettingDefinition["form"]["convert"];
}

const SETTINGS = new Map<string, Slot>(Object.entries(EXEC_SETTINGS).map(([name, { form }]) => [name, form]));

const RESOURCE_NAMES = ["cpu", "mem", "disk", "cpufeatures"] as const;

const REQUIREMENTS = new Map<string, Slot>([
  ...RESOURCE_NAMES.map((name): [string, Slot] => [name, EXEC_SETTINGS[name].form]),
  ["wide", { types: [BOOL] }],
]);

function checkArguments(
  context: Context,
  args: readonly ValueDeclaration[],
  scope: Scope,
  noun: "setting" | "requirement" | "param",
  slots?: ReadonlyMap<string, Slot>,
): void {
  requireDistinct(
    context,
    args.map((arg) => ({ ...arg.pattern, text: argumentName(arg) })),
    noun,
  );
  for (const arg of args) {
    const name = argumentName(arg);
    const type = context.declared(arg, scope);
    const slot = slots?.get(name);
    if (arg.pattern.kind !== "bind") context.error(arg.pattern, `a ${noun} is given by its name, not by a pattern`);
    else if (slot) {
      const wanted = slot.types.find((each) => isSubtype(type, each)) ?? slot.types[0];
      context.require(arg.value, type, wanted, name, slot.notes);
      if (isSubtype(type, wanted)) checkLiteral(context, withoutParens(arg.value), name, slot);
    } else if (slots) {
      const known = [...slots.keys()];
      const spare = known.filter((each) => !args.some((other) => argumentName(other) === each));
      const foreign = noun === "param" ? "" : foreignSettingHint(name, known);
      const hint = foreign || suggestion(name, spare) || (known.length > 0 ? `; there are ${someOf(known, 12)}` : "");
      context.error(arg.pattern, `there is no ${noun} ${name}${hint}`);
    }
  }
}

/** The checker warns of such a setting, as of `mem := 8`. Any other gets its warnings when a task uses it. */
export function isIntLiteral(expr: Expr): boolean {
  const bare = withoutParens(expr);
  return bare.kind === "literal" && typeof bare.value === "bigint";
}

/** Reports a mistake such as `mem := "8 gigs"` before anything runs. */
function checkLiteral(context: Context, value: Expr, name: string, { convert }: Slot): void {
  if (value.kind !== "literal") return;
  try {
    convert?.(value.value, { name, warn: (message) => isIntLiteral(value) && context.warn(value, message) });
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    // A released program may have a number out of range in an exec that it never runs.
    if (typeof value.value === "string") context.error(value, error.message);
  }
}

export function checkRequirements(context: Context, args: readonly ValueDeclaration[], scope: Scope): void {
  checkArguments(context, args, scope, "requirement", REQUIREMENTS);
}

export function checkMake(context: Context, make: Make, scope: Scope): Type {
  const { path, args } = make;
  if (path.text.startsWith("$/")) {
    context.analysis.usesRegexps ||= path.text === "$/regexp";
    checkArguments(context, args, scope, "param", new Map());
    const hint = suggestion(path.text, SYSTEM_MODULE_NAMES) || `; there are ${SYSTEM_MODULE_NAMES.join(", ")}`;
    return systemModuleType(path.text) ?? context.error(path, `there is no system module ${path.text}${hint}`);
  }
  const module = context.importer(path.text, context.analysis.source);
  const isWhole = !("problem" in module) && module.tree.declarations.every(({ kind }) => kind !== "broken");
  if ("problem" in module || !isWhole) {
    checkArguments(context, args, scope, "param");
    return "problem" in module ? context.error(path, module.problem) : { kind: "bottom" };
  }
  context.analysis.imports.set(make, module);
  const slots = module.params.map(({ name, type, node }): [string, Slot] => [
    name,
    {
      // Released programs can give an int for `param cpu = 0.5`, as they can for the exec setting of that name.
      types: name === "cpu" && type === FLOAT ? [FLOAT, INT] : [type],
      notes: [{ span: module.analysis.source.span(node.name), message: `${name} is declared here` }],
    },
  ]);
  checkArguments(context, args, scope, "param", new Map(slots));
  const given = new Set(args.map(argumentName));
  const missing = module.params.filter(({ name, node }) => !node.default && !given.has(name));
  if (missing.length > 0)
    context.error(path, `${path.text} needs ${someOf(missing.map(({ name, type }) => `${name} ${shown(type)}`))}`);
  return module.type;
}

export function checkExec(context: Context, exec: Exec, scope: Scope): Type {
  checkArguments(context, exec.settings, scope, "setting", SETTINGS);
  const type = markOutputs(resolveType(context, exec.outputs, scope));
  const outputs = outputsOf(type);
  const written = exec.outputs.kind === "tuple-type" ? exec.outputs.items : [];
  requireDistinct(
    context,
    written.flatMap(({ name }) => name ?? []),
    "output",
  );

  const inScript = scope.push();
  const bindings = outputs.map((output, at): Binding => {
    const binding: Binding = { type: output, role: "output", isUsed: false };
    if (output.label !== undefined) inScript.bind(output.label, binding);
    if (output.kind !== "bottom" && (output.label === undefined || !outputKindOf(output))) {
      context.error(
        written[at]?.type ?? exec.outputs,
        "an exec's outputs are labelled files and dirs, as in (out file) or (out #Some(file) | #None)",
      );
    }
    return binding;
  });
  warnOfShebang(context, exec.script);
  checkHoles(context, exec.script, inScript, bindings);
  for (const [at, { type: output, isUsed }] of bindings.entries()) {
    const kind = outputKindOf(output);
    if (isUsed || kind === undefined || kind === "dir" || output.label === undefined) continue;
    context.warn(
      written[at]?.name ?? exec.outputs,
      `the script never names {{${output.label}}}, so it cannot make that ${contentKindOf(kind)}`,
    );
  }
  return type;
}

export const outputsOf = (type: Type): readonly Type[] => (type.kind === "tuple" ? type.items : [type]);

/** Undefined for a type that no output can have. */
export function outputKindOf(type: Type): OutputKind | undefined {
  const element = optionalElement(type);
  const { kind } = element ?? type;
  if (kind !== "file" && kind !== "dir") return undefined;
  return element ? `optional ${kind}` : kind;
}

function markOutputs(type: Type): Type {
  const mark = (output: Type): Type => (output.kind === "sum" ? { ...output, isOutput: true } : output);
  return type.kind === "tuple" ? { ...type, items: type.items.map(mark) } : mark(type);
}
