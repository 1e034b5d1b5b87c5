/** `run` and `digest`. */

import type { Program } from "../../../src/program.ts";
import type { Invocation } from "../../../src/run/invocation.ts";
import { singleTarget } from "../../../src/run/targets.ts";
import { showType } from "../../../types/show.ts";
import { digestOf } from "../../../values/digest.ts";
import { everyPart } from "../../../values/parts.ts";
import { printValue } from "../../../values/print.ts";
import { EXIT, UsageError } from "../../cli/errors.ts";
import { invocationSettings, type SETTING_OPTIONS } from "../../cli/settings.ts";
import type { Syntax } from "../../cli/syntax.ts";
import { print } from "../../output/terminal.ts";
import type { Opened } from "./open-program.ts";
import { type OneOffOptions, perform, printRunJson } from "./perform.ts";
import type { RUN_OPTIONS } from "./syntax.ts";

type EvaluateSyntax = Syntax<
  Record<never, never>,
  Pick<typeof RUN_OPTIONS, "eval" | "json" | keyof typeof SETTING_OPTIONS>
>;

export async function evaluateCommand(
  name: "run" | "digest",
  opened: Opened<EvaluateSyntax> | undefined,
): Promise<number> {
  if (!opened) return EXIT.done;
  const { program, params, paramSources, args } = opened;
  if (program.file === undefined && args.eval === undefined) {
    throw new UsageError(`${name} needs FILE.rf, or an expression with -e; see millrace ${name} --help`);
  }
  const out = "out" in args && typeof args.out === "string" ? args.out : undefined;
  return evaluate(
    program,
    { command: name, expression: args.eval, params, paramSources, ...(await invocationSettings(args)), out },
    args,
  );
}

export async function evaluate(program: Program, invocation: Invocation, oneOff: OneOffOptions): Promise<number> {
  const { command, expression, params, out } = invocation;
  const goal = expression === undefined ? program.named("Main") : program.expression(expression);
  const performed = await perform(program, [singleTarget(program, goal, params, out)], invocation, oneOff);
  if (typeof performed === "number") return performed;
  const { outcome } = performed;
  const parts =
    oneOff.tree && outcome.state === "done"
      ? Array.from(everyPart(outcome), ([path, { value, type }]) => ({
          path: path || ".",
          type: showType(type),
          digest: digestOf(value, type),
        }))
      : undefined;
  if (oneOff.json) printRunJson(performed, { parts });
  else if (parts) print(parts.map(({ digest, path }) => `${digest}  ${path}`).join("\n"));
  else if (outcome.state === "done")
    print(command === "digest" ? outcome.digest : printValue(outcome.value, outcome.type));
  return performed.code;
}
