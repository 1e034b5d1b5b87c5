/** Turns an exec with its operands into a request for a task. */
import { convertSettings, EXEC_SETTINGS, isSettingName, type SettingName } from "../../exec/exec-settings.ts";
import { InputError } from "../../exec/failure.ts";
import { findRefusal, HostPathFinder, standsAlone } from "../../exec/script-checks.ts";
import {
  isOptional,
  type Script,
  type TaskNeeds,
  type TaskOutputs,
  type TaskRequest,
  type WrittenScript,
} from "../../exec/task.ts";
import { type Type, tupleOf } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { abridged } from "../../util/words.ts";
import { ValueError } from "../../values/error.ts";
import { asList, itemOf, mistyped } from "../../values/narrow.ts";
import { quoteString } from "../../values/print.ts";
import { type Value, Variant } from "../../values/value.ts";
import { isIntLiteral, outputKindOf, outputsOf } from "../check/effects.ts";
import { startsWithHere } from "../check/holes.ts";
import type { Source, Span } from "../syntax/source.ts";
import {
  argumentName,
  type Exec,
  type Expr,
  type ScriptText,
  type ValueDeclaration,
  withoutParens,
} from "../syntax/tree.ts";
import type { Code, Compiler } from "./code.ts";
import { complete } from "./complete.ts";
import { fillHoles } from "./holes.ts";
import { claimLabel, labelOutput, tentativeLabel, tidy } from "./labels.ts";
import { namingHint, noteOutputNames } from "./naming-hint.ts";
import { isPending, type MaybePending, Pending, settled } from "./pending.ts";
import { type Lazy, Site } from "./site.ts";

interface HoleCode {
  readonly span: Span;
  readonly code: Code;
  readonly type: Type;
  readonly isRaw: boolean;
  /** Absent where the checker has warned of the path already. */
  readonly hostPaths: HostPathFinder | undefined;
}

function compileHole(compiler: Compiler, written: Expr, at: number): HoleCode {
  const { analysis } = compiler;
  const hole = withoutParens(written);
  const isRaw =
    hole.kind === "call" &&
    hole.callee.kind === "name" &&
    hole.callee.name === "raw" &&
    analysis.builtins.has(hole.callee);
  const expr = isRaw ? present(hole.args[0]) : hole;
  return {
    span: compiler.span(hole),
    code: compiler.expr(expr),
    type: analysis.typeOf(expr),
    isRaw,
    hostPaths: startsWithHere(hole) ? undefined : new HostPathFinder(at),
  };
}

interface SettingCode {
  readonly name: SettingName;
  readonly code: Code;
  readonly type: Type;
  /** The checker has given its warnings already. */
  readonly isChecked: boolean;
}

/** The settings that an exec gives, as values of the language. */
type GivenSettings = ReadonlyMap<SettingName, Value>;

function compileSetting(compiler: Compiler, setting: ValueDeclaration): SettingCode {
  const name = argumentName(setting);
  return {
    name: isSettingName(name) ? name : mistyped("a setting"),
    code: compiler.expr(setting.value),
    type: compiler.analysis.typeOf(setting),
    isChecked: isIntLiteral(setting.value),
  };
}

function isCheckedAhead({ name }: SettingCode): boolean {
  const { inKey } = EXEC_SETTINGS[name];
  return typeof inKey === "object" && inKey.checkAhead;
}

/** Converts only the settings that decide the toolchain. Warnings, and errors in other settings, wait for the task. */
function needsOf(given: GivenSettings): TaskNeeds {
  const needs = [...given].filter(([name]) => typeof EXEC_SETTINGS[name].inKey === "object");
  return convertSettings(new Map(needs), () => {});
}

export function compileExec(compiler: Compiler, exec: Exec): Code {
  const { analysis, name } = compiler;
  const span = compiler.span({ start: exec.start, end: exec.outputs.end });
  const settingCodes = exec.settings.map((setting) => compileSetting(compiler, setting));
  const settingsType = tupleOf(...settingCodes.map(({ type }) => type));
  const holes = exec.script.holes.map((hole, at) => compileHole(compiler, hole, at));
  const holeTypes = holes.map(({ type }) => type);
  // A script can have more holes than a call can have arguments, so this does not spread them into `tupleOf`.
  const holesType: Type = { kind: "tuple", items: holeTypes };
  const outputs = outputsOf(analysis.typeOf(exec));
  const kinds = outputs.map((output) => present(outputKindOf(output)));
  const position = span.source.position(span.start);
  const textOf = (expr: Expr): string => tidy(span.source.slice(expr).replace(/\s+/g, " "), 60);
  const written = exec.script.holes.map(withoutParens);
  const holeNames = written.map((hole) => textOf(hole.kind === "named" ? hole.subject : hole));
  const holeTexts = written.some(({ kind }) => kind === "named") ? written.map(textOf) : undefined;
  const outputNames = outputs.map(({ label }) => label ?? "");
  const writtenScript = asWritten(exec.script, span.source);

  const tagAt = settingCodes.findIndex((setting) => setting.name === "tag");
  const checksAhead = settingCodes.some(isCheckedAhead);

  const start = (given: GivenSettings, values: readonly Value[], site: Site): Lazy => {
    const { rawStrings, sizer } = site.frame.evaluation.options;
    const filled = holes.map(({ type, isRaw }, at) => ({
      value: present(values[at]),
      type,
      isRaw: isRaw || rawStrings,
    }));
    const script = { fragments: exec.script.fragments, holes: fillHoles(filled, outputNames, site.frame) };
    const refusal = findRefusal(script);
    if (refusal)
      throw new Site(present(holes[refusal.hole]).span, site.frame).placeError(new InputError(refusal.message));
    warnOfShellSyntax(script, holes, site);
    const own = convertSettings(given, (settingName, message) => {
      const setting = settingCodes.find((each) => each.name === settingName);
      if (!setting?.isChecked) site.warnOnce(setting, message);
    });
    const label = claimLabel(name, own.tag, site.frame);
    const settings = sizer?.apply({ name, label }, own, given) ?? own;
    const request: TaskRequest = {
      script,
      outputs: kinds,
      settings,
      site: { name, label, row: site.frame.row(), position, holeNames, holeTexts, outputNames },
      written: writtenScript,
      reuse: settings.cache ? "cached" : "once-per-run",
      namingHint: namingHint(script, holeNames, holeTypes),
    };
    warnOfHostPaths(request, holes, site);
    const effect = site.effect<Lazy>(() => site.world.runTask(request).then((made) => resultOf(made, request, site)), {
      task: request,
    });
    site.supervisor?.noteTask(effect, request.site);
    return effect;
  };

  return (scope, frame) => {
    const site = new Site(span, frame);
    const lazySettings = settingCodes.map(({ code }) => code(scope, frame));
    const given = site.after<Value, GivenSettings>(
      complete(lazySettings, settingsType, site),
      (known) => new Map(settingCodes.map((setting, at) => [setting.name, itemOf(known, at)])),
    );
    const lazyValues = holes.map(({ code }) => code(scope, frame));
    const values = complete(lazyValues, holesType, site);
    // A missing image or tool is reported at once, and not hours later when the task's inputs are ready.
    const checked =
      checksAhead && isPending(values)
        ? site.after(given, (known) => site.effect(() => site.world.checkAhead(needsOf(known))))
        : undefined;
    const needs: readonly MaybePending<unknown>[] = [given, values, checked];
    const hooks = site.ifUndecided<Lazy>(() => ({
      what: "task",
      name,
      label: tentativeLabel(lazySettings[tagAt], frame),
    }));
    const pending = new Pending<Lazy>(
      site,
      needs.filter(isPending),
      () => start(settled(given), asList(settled(values)), site),
      hooks,
    );
    site.supervisor?.noteExec(pending, { site, name, tag: lazySettings[tagAt] });
    return pending;
  };
}

function resultOf(outputs: TaskOutputs, request: TaskRequest, site: Site): Lazy {
  const { label, outputNames } = request.site;
  noteOutputNames(request.script, outputs);
  const values = outputs.map((output, at): Lazy => {
    labelOutput(output?.origin, label);
    if (isOptional(present(request.outputs[at]))) return new Variant(output ? "Some" : "None", output);
    return (
      output ??
      site.effect<Lazy>(() => {
        throw new ValueError(`the output ${outputNames[at]} is needed, but the script never names it`);
      })
    );
  });
  return values.length === 1 ? present(values[0]) : values;
}

const SHELL_SYNTAX = /[$`*?|&;<>()'"\\[]|\{.*(,|\.\.).*\}|(^|\s)[~#]/;

function warnOfShellSyntax(script: Script, holes: readonly HoleCode[], { frame }: Site): void {
  for (const [at, hole] of script.holes.entries()) {
    const place = present(holes[at]);
    if (hole.kind !== "text" || frame.evaluation.warned.has(place) || !SHELL_SYNTAX.test(hole.text.slice(0, 10_000)))
      continue;
    if (!standsAlone(script, at)) continue;
    new Site(place.span, frame).warnOnce(
      place,
      `${abridged(quoteString(hole.text), 60)} holds shell syntax, but goes in as plain words; ` +
        "put quotes around the {{ }} to keep it in one piece, or use raw(…) to run it as code",
    );
  }
}

function warnOfHostPaths(request: TaskRequest, holes: readonly HoleCode[], { frame }: Site): void {
  for (const { hostPaths, span } of holes) {
    const found = frame.evaluation.warned.has(hostPaths)
      ? undefined
      : hostPaths?.find(request.script, request.settings);
    if (!found) continue;
    new Site(span, frame).warnOnce(
      hostPaths,
      `this keys the task on the path ${abridged(quoteString(found.path), 200)} and not on what is there; ` +
        `to read it, use ${found.kind}(…) or a param of type ${found.kind}`,
    );
  }
}

function asWritten({ start, end, fragmentRanges }: ScriptText, source: Source): WrittenScript {
  const inside = { start: start + '{"'.length, end: end - '"}'.length };
  return {
    text: source.slice(inside),
    position: source.position(inside.start),
    fragmentStarts: fragmentRanges.map((range) => range.start - inside.start),
  };
}
