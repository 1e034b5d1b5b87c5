import { Program } from "../../src/program.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import { mergeParams, readParamsFiles } from "../../src/run/param-sources.ts";
import { testTargets } from "../../src/run/targets.ts";
import { plural } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { JSON_OPTION } from "../cli/options.ts";
import { invocationSettings, SETTING_OPTIONS } from "../cli/settings.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { many } from "../cli/syntax.ts";
import { paletteFor, print, printJson, warn } from "../output/terminal.ts";
import { type OneOffOptions, perform } from "./run/perform.ts";
import { OVERWRITE, PARAMS } from "./run/syntax.ts";

const SYNTAX = {
  operands: { files: many("FILE", "Programs") },
  options: { params: PARAMS, overwrite: OVERWRITE, ...SETTING_OPTIONS, json: JSON_OPTION },
  examples: [["test align_test.rf", "Exit with 1 unless every test is true"]],
} satisfies Syntax;

async function testCommand(args: Arguments<typeof SYNTAX>): Promise<number> {
  const settings = await invocationSettings(args);
  const suites: [Program, Invocation][] = [];
  for (const file of args.files) {
    const program = new Program(file, process.cwd());
    const paramSources = { files: await readParamsFiles(program.module, args.params), flags: new Map() };
    suites.push([program, { command: "test", params: mergeParams(paramSources), paramSources, ...settings }]);
  }
  return runTests(suites, args);
}

/** Each file is a run of its own. All are checked before the first starts. */
export async function runTests(
  suites: readonly (readonly [Program, Invocation])[],
  oneOff: OneOffOptions,
): Promise<number> {
  const { green, red } = paletteFor(process.stdout);
  const tests: { file: string; name: string; passed: boolean; run: string | undefined; error: string | undefined }[] =
    [];
  let code: number = EXIT.done;
  for (const [program, invocation, targets] of suites.map(
    ([each, call]) => [each, call, testTargets(each, call.params)] as const,
  )) {
    const file = program.module.analysis.source.name;
    if (targets.length === 0) warn(`${file} exports no bool whose name starts with Test`);
    const performed = await perform(program, targets, invocation, oneOff);
    if (typeof performed === "number") return performed;
    for (const [at, result] of performed.results.entries()) {
      const [name = "", passed] = [targets[at]?.name, result.state === "done"];
      tests.push({
        file,
        name,
        passed,
        run: performed.runId,
        error: result.state === "failed" ? result.error : passed ? undefined : result.state,
      });
      if (!oneOff.json) print(`${passed ? green("PASS") : red("FAIL")}  ${file}  ${name}`);
    }
    code = Math.max(code, performed.code);
    if (code > EXIT.failed) break;
  }
  const failed = tests.filter(({ passed }) => !passed).length;
  if (oneOff.json) printJson({ tests, passed: tests.length - failed, failed });
  else print(`${plural(tests.length, "test")}, ${failed} failed`);
  return code;
}

export const TEST: Command = defineCommand(SYNTAX, testCommand);
