/** What the REPL does with one entry. */
import type { Notice } from "../../../exec/events.ts";
import { Cancelled } from "../../../exec/failure.ts";
import { showPosition } from "../../../exec/task.ts";
import type { World } from "../../../exec/world.ts";
import { aliasKey, type CheckedModule } from "../../../src/check/context.ts";
import { complete } from "../../../src/eval/complete.ts";
import { PlacedError } from "../../../src/eval/failure.ts";
import { isPending } from "../../../src/eval/pending.ts";
import { Evaluation, Frame, type Lazy, Site } from "../../../src/eval/site.ts";
import type { Goal, Program } from "../../../src/program.ts";
import { showFailures } from "../../../src/run/failures.ts";
import type { GivenOptions } from "../../../src/run/options.ts";
import { type GivenParams, paramValues } from "../../../src/run/params.ts";
import { startsWithDeclaration } from "../../../src/syntax/parse.ts";
import { Source } from "../../../src/syntax/source.ts";
import { boundNames } from "../../../src/syntax/tree.ts";
import { showType } from "../../../types/show.ts";
import { BOTTOM } from "../../../types/type.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { printValue } from "../../../values/print.ts";
import { print, printError } from "../../output/terminal.ts";
import { breakingOnSigint } from "../run/interrupts.ts";
import { printWarnings } from "../run/open-program.ts";
import { perform } from "../run/perform.ts";

/**
 * Each entry evaluates all earlier declarations afresh, so that neither a failure nor an interrupt is remembered, and
 * an edited input is noticed. Their tasks come from the cache.
 */
export class Entries {
  #count = 0;

  constructor(
    private readonly program: Program,
    private readonly params: GivenParams,
    private readonly settings: GivenOptions,
  ) {}

  typeOf(text: string): string {
    return showType(this.program.expression(text, "<entry>").type);
  }

  async enter(text: string): Promise<void> {
    const name = `<entry ${++this.#count}>`;
    try {
      if (startsWithDeclaration(new Source(name, text, ""))) await this.#declare(this.program.add(text, name));
      else await this.#evaluate(text, this.program.expression(text, name));
    } catch (error) {
      if (!(error instanceof PlacedError)) throw error;
      printError(sanitize(showFailures([{ error }])));
    }
  }

  async #declare(added: CheckedModule): Promise<void> {
    try {
      printWarnings(this.program);
      await this.program.prepare();
      this.#plainly((root) => this.#valueOf(root, undefined, added));
    } catch (error) {
      this.program.dropLastAddition();
      throw error;
    }
    const typeOf = (key: string): string => showType(added.scope.lookup(key)?.type ?? BOTTOM);
    for (const each of added.tree.declarations) {
      if (each.kind === "alias") print(`type ${each.name.text} ${typeOf(aliasKey(each.name.text))}`);
      if (each.kind === "value") for (const bound of boundNames(each.pattern)) print(`val ${bound} ${typeOf(bound)}`);
    }
  }

  async #evaluate(expression: string, goal: Goal): Promise<void> {
    const { program, params, settings } = this;
    const { type, span } = goal;
    printWarnings(program);
    await program.prepare();
    // An entry that needs no effect needs no store, and leaves no record.
    const plain = this.#plainly((root) => complete(this.#valueOf(root, goal), type, new Site(span, root)));
    if (!isPending(plain)) return print(`${printValue(plain, type)} : ${showType(type)}`);
    const target = { name: "Main", type, span, evaluate: (root: Frame) => this.#valueOf(root, goal) };
    const performed = await perform(
      program,
      [target],
      { command: "repl", expression, params, settings },
      { json: false },
    );
    if (typeof performed !== "number" && performed.outcome.state === "done")
      print(`${printValue(performed.outcome.value, type)} : ${showType(type)}`);
  }

  /** Computes with no world to act on. If the result is pending, its traces are left for the run that follows. */
  #plainly<T>(compute: (root: Frame) => T): T {
    const notices: Notice[] = [];
    const cancelled = (): Promise<never> => Promise.reject(new Cancelled());
    const world: World = {
      runTask: cancelled,
      checkAhead: cancelled,
      load: cancelled,
      read: cancelled,
      copy: cancelled,
      commit: cancelled,
      notify: (notice) => notices.push(notice),
    };
    try {
      const result = breakingOnSigint(() =>
        compute(
          new Frame(
            new Evaluation(world, { rawStrings: false, dryRun: false, interrupt: new AbortController().signal }),
          ),
        ),
      );
      if (isPending(result)) notices.length = 0;
      return result;
    } finally {
      for (const notice of notices)
        if (notice.kind === "trace") printError(`${showPosition(notice.position)}: trace: ${notice.text}`);
    }
  }

  /** What earlier entries traced is not shown again. */
  #valueOf({ evaluation: { world, options } }: Frame, goal: Goal | undefined, added?: CheckedModule): Lazy {
    let isReplaying = true;
    const root = new Frame(
      new Evaluation({ ...world, notify: (notice) => isReplaying || world.notify(notice) }, options),
    );
    const scope = this.program.instantiate(paramValues(this.program.module, this.params, root), root, (next) => {
      isReplaying = next !== added;
    });
    isReplaying = false;
    return goal ? goal.evaluate(scope, root) : null;
  }
}
