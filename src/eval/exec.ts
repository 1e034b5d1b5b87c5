/** Turns an exec with its operands into a request for a task. */
import { standsAlone } from "../../exec/script/render.ts";
import { type Hole, type Script, type TaskOutputs, type TaskRequest, taskTitle } from "../../exec/task.ts";
import { type Type, tupleOf } from "../../types/type.ts";
import { type Content, Dir } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { FileValue } from "../../values/file.ts";
import { Float } from "../../values/float.ts";
import { asList, asMap, asString, present } from "../../values/narrow.ts";
import { printValue, quoteString } from "../../values/print.ts";
import type { Value } from "../../values/value.ts";
import { abridged } from "../../values/words.ts";
import { outputsOf, type SettingName } from "../check/effects.ts";
import type { Span } from "../syntax/source.ts";
import { argumentName, type Exec, type Expr, withoutParens } from "../syntax/tree.ts";
import type { Code, Compiler } from "./code.ts";
import { complete } from "./complete.ts";
import { claimLabel, labelOutput, tentativeLabel, tidy } from "./labels.ts";
import { isPending, Pending, settled } from "./pending.ts";
import { type Lazy, Site } from "./site.ts";

interface HoleCode {
  readonly span: Span;
  readonly code: Code;
  readonly type: Type;
  readonly output: number | undefined;
  readonly isRaw: boolean;
}

function compileHole(compiler: Compiler, written: Expr): HoleCode {
  const { analysis } = compiler;
  const hole = withoutParens(written);
  const output = analysis.outputs.get(hole);
  const isRaw =
    hole.kind === "call" &&
    hole.callee.kind === "name" &&
    hole.callee.name === "raw" &&
    analysis.builtins.has(hole.callee);
  const expr = isRaw ? present(hole.args[0]) : hole;
  return {
    span: compiler.span(hole),
    code: output === undefined ? compiler.expr(expr) : () => null,
    type: analysis.typeOf(expr),
    output,
    isRaw,
  };
}

export function compileExec(compiler: Compiler, exec: Exec): Code {
  const { analysis, name } = compiler;
  const span = compiler.span({ start: exec.start, end: exec.outputs.end });
  const settings = exec.settings.map((each) => ({
    name: argumentName(each),
    code: compiler.expr(each.value),
    type: analysis.typeOf(each),
  }));
  const holes = exec.script.holes.map((hole) => compileHole(compiler, hole));
  const operands = [...settings, ...holes];
  const operandsType = tupleOf(...operands.map(({ type }) => type));
  const outputs = outputsOf(analysis.typeOf(exec));
  const kinds = outputs.map(({ kind }) => (kind === "dir" ? "dir" : "file"));
  const position = span.source.position(span.start);
  const holeNames = holes.map((hole) => tidy(span.source.slice(hole.span).replace(/\s+/g, " "), 60));
  const outputNames = outputs.map(({ label }) => label ?? "");

  const start = (values: readonly Value[], site: Site): Lazy => {
    const given = new Settings(new Map(settings.map((setting, at) => [setting.name, present(values[at])])));
    const script = {
      fragments: exec.script.fragments,
      holes: holes.map((hole, at) => fill(hole, present(values[settings.length + at]), site)),
    };
    warnOfShellSyntax(script, holes, site);
    const request: TaskRequest = {
      script,
      outputs: kinds,
      ...given.forRequest(site, exec),
      site: { name, label: claimLabel(name, given.text("tag"), site.frame), position, holeNames, outputNames },
    };
    return site.effect(() => site.world.runTask(request).then((made) => resultOf(made, request, site)), {
      task: request,
    });
  };

  return (scope, frame) => {
    const site = new Site(span, frame);
    const values = complete(
      operands.map(({ code }) => code(scope, frame)),
      operandsType,
      site,
    );
    const hooks = site.ifUndecided<Lazy>("task", () => taskTitle({ name, label: tentativeLabel(frame) }));
    return new Pending<Lazy>(
      site,
      isPending(values) ? [values] : [],
      () => start(asList(settled(values)), site),
      hooks,
    );
  };
}

function resultOf(outputs: TaskOutputs, { site: { label, outputNames } }: TaskRequest, site: Site): Lazy {
  const values = outputs.map((output, at): Lazy => {
    labelOutput(output?.origin, label);
    return (
      output ??
      site.effect<Lazy>(() => {
        throw new ValueError(`the output ${outputNames[at]} is needed, but the script never names it`);
      })
    );
  });
  return values.length === 1 ? present(values[0]) : values;
}

const isContent = (value: Value): value is Content => value instanceof FileValue || value instanceof Dir;

function fill({ output, type, isRaw }: HoleCode, value: Value, site: Site): Hole {
  if (output !== undefined) return { kind: "output", index: output };
  const { rawStrings } = site.frame.evaluation.options;
  if (typeof value === "string")
    return isRaw || rawStrings ? { kind: "code", code: value } : { kind: "text", text: value };
  if (isContent(value)) return { kind: "inputs", inputs: [value] };
  if (type.kind !== "list") return { kind: "code", code: printValue(value, type) };
  if (type.element.kind === "file" || type.element.kind === "dir")
    return { kind: "inputs", inputs: asList(value).filter(isContent) };
  return { kind: "words", words: asList(value).map(String) };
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

/** An exec's settings, whose types the checker has vouched for. */
class Settings {
  constructor(private readonly values: ReadonlyMap<string, Value>) {}

  text(name: SettingName): string | undefined {
    const value = this.values.get(name);
    return value === undefined ? undefined : asString(value);
  }

  forRequest(site: Site, exec: Exec): Omit<TaskRequest, "script" | "outputs" | "site"> {
    const [written, env] = [this.text("image"), this.values.get("env")];
    const image = written?.replace(/(\$aws|\$docker)+$/, "");
    if (image !== written)
      site.warnOnce(exec, `the suffix of the image ${written} is dropped; hand credentials on with --pass-env`);
    return {
      image: image || undefined,
      env: new Map(
        env === undefined
          ? []
          : asMap(env)
              .table.values()
              .map(([key, value]) => [asString(key), asString(value)]),
      ),
      tools: this.#texts("tools"),
      resources: {
        cpu: this.#number("cpu", 0) ?? 1,
        mem: this.#number("mem", 0) ?? 0,
        disk: this.#number("disk", 0) ?? 0,
        cpuFeatures: this.#texts("cpufeatures"),
      },
      retries: this.#number("retries", 0),
      timeoutSeconds: this.#number("timeout", 1),
      nondeterministic: this.values.get("nondeterministic") === true,
      reuse: this.values.get("cache") === false ? "once-per-run" : "cached",
    };
  }

  #texts(name: SettingName): string[] {
    return asList(this.values.get(name) ?? []).map(asString);
  }

  #number(name: SettingName, least: number): number | undefined {
    const value = this.values.get(name);
    if (value === undefined) return undefined;
    const number = value instanceof Float ? value.toNumber() : Number(value);
    if (!(number >= least)) throw new ValueError(`${name} must be ${least} or more, but is ${number}`);
    return Math.min(number, Number.MAX_SAFE_INTEGER);
  }
}
