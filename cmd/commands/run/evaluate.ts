/** Evaluates one value and prints it, for `run` and `digest`. */

import type { Program } from "../../../src/program.ts";
import type { Invocation } from "../../../src/run/invocation.ts";
import type { GivenOptions } from "../../../src/run/options.ts";
import { goalOf, singleTarget } from "../../../src/run/targets.ts";
import { showType } from "../../../types/show.ts";
import { digestOf } from "../../../values/digest.ts";
import { everyPart } from "../../../values/parts.ts";
import { UsageError } from "../../cli/errors.ts";
import { invocationSettings } from "../../cli/settings.ts";
import { print } from "../../output/terminal.ts";
import { showAsTable, showResult } from "../../output/values.ts";
import type { OpenedProgram } from "./open-program.ts";
import { perform, printRunJson } from "./perform.ts";

interface Printing {
  readonly json: boolean;
  /** For `digest`: adds the digest of every part of the value. */
  readonly tree?: boolean;
}

interface EvaluateArguments extends GivenOptions, Printing {
  readonly eval: string | undefined;
  readonly out?: string | undefined;
}

export async function evaluateCommand(
  command: "run" | "digest",
  { program, params, paramSources, args }: OpenedProgram<EvaluateArguments>,
): Promise<number> {
  if (program.file === undefined && args.eval === undefined) {
    throw new UsageError(`${command} needs FILE.rf, or an expression with -e; see millrace ${command} --help`);
  }
  const settings = await invocationSettings(args);
  return evaluate(program, { command, expression: args.eval, params, paramSources, ...settings, out: args.out }, args);
}

export async function evaluate(program: Program, invocation: Invocation, { json, tree }: Printing): Promise<number> {
  const { command, expression, params, out } = invocation;
  const target = singleTarget(program, goalOf(program, expression), params, out);
  const performed = await perform(program, [target], invocation, { json });
  if (typeof performed === "number") return performed;
  const { outcome } = performed;
  const parts =
    tree && outcome.state === "done"
      ? Array.from(everyPart(outcome), ([path, { value, type }]) => ({
          path: path || ".",
          type: showType(type),
          digest: digestOf(value, type),
        }))
      : undefined;
  if (json) printRunJson(performed, { parts });
  else if (parts) print(parts.map(({ digest, path }) => `${digest}  ${path}`).join("\n"));
  else if (outcome.state === "done") print(command === "digest" ? outcome.digest : showResult(outcome, showAsTable));
  return performed.code;
}
