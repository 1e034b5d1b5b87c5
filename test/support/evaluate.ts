import { awaitValue } from "../../src/eval/await-value.ts";
import { completeForDigest } from "../../src/eval/complete.ts";
import { Evaluation, Frame, Site } from "../../src/eval/site.ts";
import { Program } from "../../src/program.ts";
import { showFailures } from "../../src/run/failures.ts";
import { SYSTEM_MODULE_NAMES } from "../../src/stdlib/modules.ts";
import { ProgramError, Refusal, showDiagnostic } from "../../src/syntax/diagnostic.ts";
import { digestOf } from "../../values/digest.ts";
import { ValueError } from "../../values/error.ts";
import { printValue } from "../../values/print.ts";

export const IMPORTS = SYSTEM_MODULE_NAMES.map((name) => `val ${name.slice(2)} = make("${name}")`).join("\n");

export interface Evaluated {
  value?: string;
  digest?: string;
  refused?: string;
  failed?: string;
  warnings?: string;
}

/** Evaluates an expression in this process. Its world can read the files that the program creates, and nothing else. */
export async function evaluate(expression: string, declarations = ""): Promise<Evaluated> {
  const none = () => Promise.reject(new ValueError("no effects here"));
  const notices: string[] = [];
  const world = {
    runTask: none,
    checkAhead: none,
    load: none,
    copy: none,
    read: async (file) => Buffer.from(file.origin.text),
    commit: async () => {},
    notify: (notice) => notice.kind === "warning" && notices.push(notice.message),
  };
  try {
    const program = new Program(undefined, "/nowhere");
    program.add(IMPORTS, "imports");
    program.add(declarations, "main.rf");
    const goal = program.expression(expression, "e");
    await program.prepare();
    const root = new Frame(
      new Evaluation(world, { rawStrings: false, dryRun: false, interrupt: new AbortController().signal }),
    );
    const site = new Site(goal.span, root);
    const compute = () => completeForDigest(goal.evaluate(program.instantiate(new Map(), root), root), goal.type, site);
    const settled = await awaitValue(compute, site, () => {});
    if ("errors" in settled) return { failed: showFailures(settled.errors.map((error) => ({ error }))) };
    const warnings = [...program.warnings.map(showDiagnostic), ...notices].join("\n");
    return { value: printValue(settled.value, goal.type), digest: digestOf(settled.value, goal.type), warnings };
  } catch (error) {
    if (error instanceof ProgramError || error instanceof Refusal) return { refused: error.message };
    if (error instanceof ValueError) return { failed: error.message };
    throw error;
  }
}
