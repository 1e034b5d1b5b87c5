import { Program } from "../../src/program.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import { mergeParams, readParamsFiles } from "../../src/run/param-sources.ts";
import { testTargets } from "../../src/run/targets.ts";
import { present } from "../../util/present.ts";
import { plural } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { JSON_OPTION } from "../cli/options.ts";
import { FLAG_ONLY_OPTIONS, SETTING_FLAGS } from "../cli/run-flags.ts";
import { invocationSettings } from "../cli/settings.ts";
import { type Arguments, many, type Syntax } from "../cli/syntax.ts";
import { paletteFor, print, printJson, warn } from "../output/terminal.ts";
import { perform } from "./run/perform.ts";
import { PARAMS } from "./run/syntax.ts";

const SYNTAX = {
  operands: { files: many("FILE", "Programs") },
  options: { params: PARAMS, overwrite: FLAG_ONLY_OPTIONS.overwrite, ...SETTING_FLAGS, json: JSON_OPTION },
  examples: [["test align_test.rf", "Exit with 1 unless every test is true"]],
} satisfies Syntax;

interface Suite {
  readonly program: Program;
  readonly invocation: Invocation;
}

/** One test, as `--json` prints it. */
interface TestReport {
  readonly file: string;
  readonly name: string;
  readonly passed: boolean;
  readonly run: string | undefined;
  readonly error: string | undefined;
}

async function testCommand(args: Arguments<typeof SYNTAX>): Promise<number> {
  const settings = await invocationSettings(args);
  const suites: Suite[] = [];
  for (const file of args.files) {
    const program = new Program(file, process.cwd());
    const paramSources = { files: await readParamsFiles(program.module, args.params), flags: new Map() };
    suites.push({
      program,
      invocation: { command: "test", params: mergeParams(paramSources), paramSources, ...settings },
    });
  }
  return runTests(suites, args);
}

/** Each file is a run of its own. All are checked before the first starts. */
export async function runTests(suites: readonly Suite[], { json }: { readonly json: boolean }): Promise<number> {
  const { green, red } = paletteFor(process.stdout);
  const checked = suites.map((suite) => ({ ...suite, targets: testTargets(suite.program, suite.invocation.params) }));
  const tests: TestReport[] = [];
  let code: number = EXIT.done;
  for (const { program, invocation, targets } of checked) {
    const file = program.module.analysis.source.name;
    if (targets.length === 0) warn(`${file} exports no bool whose name starts with Test`);
    const performed = await perform(program, targets, invocation, { json });
    if (typeof performed === "number") return performed;
    for (const [at, result] of performed.results.entries()) {
      const { name } = present(targets[at]);
      const passed = result.state === "done";
      const problem = result.state === "failed" ? result.error : result.state;
      tests.push({ file, name, passed, run: performed.runId, error: passed ? undefined : problem });
      if (!json) print(`${passed ? green("PASS") : red("FAIL")}  ${file}  ${name}`);
    }
    code = Math.max(code, performed.code);
    // A higher code comes from a signal, which stops the remaining files too.
    if (code > EXIT.failed) break;
  }
  const failed = tests.filter(({ passed }) => !passed).length;
  if (json) printJson({ tests, passed: tests.length - failed, failed });
  else print(`${plural(tests.length, "test")}, ${failed} failed`);
  return code;
}

export const TEST: Command = defineCommand(SYNTAX, testCommand);
