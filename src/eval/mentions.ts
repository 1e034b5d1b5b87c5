/** `named`, and the other expressions in a `{{ }}` that say more about a file than its content. */
import { nameProblem } from "../../exec/script-checks.ts";
import { present } from "../../util/present.ts";
import { type Content, Dir } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { asFile, asString } from "../../values/narrow.ts";
import { Variant } from "../../values/value.ts";
import type { Span } from "../syntax/source.ts";
import { type Expr, type Named, variableIn } from "../syntax/tree.ts";
import type { Code, Compiler } from "./code.ts";
import { type Lazy, Site } from "./site.ts";

/** A variable, or a part of one such as `sample.bam`. Each turn of a comprehension has its own bindings. */
export interface Variable {
  readonly binding: object;
  readonly path: string;
}

/** What one use of `named` gave. */
export interface GivenName {
  readonly text: string;
  readonly span: Span;
}

/**
 * A file, dir or output on its way into a script. The checker lets it pass only through expressions that do not look at
 * it, such as tuples and comprehensions. It extends `Variant` just so that those can hold it as they hold any value.
 */
export class Mention extends Variant<never> {
  constructor(
    /** An input, or the index of an output. */
    readonly target: Content | number,
    readonly variable?: Variable,
    readonly name?: GivenName,
  ) {
    super("Mention");
  }
}

export const asMention = (value: Lazy): Mention =>
  value instanceof Mention ? value : new Mention(value instanceof Dir ? value : asFile(value));

/** Changes the mention of a file or dir, which may be inside a `#Some`. `#None` stays as it is. */
function changeMention(value: Lazy, site: Site, change: (mention: Mention) => Lazy): Lazy {
  return site.after<Lazy, Lazy>(value, (known) => {
    if (known instanceof Mention || !(known instanceof Variant)) return change(asMention(known));
    return known.element === undefined ? known : new Variant(known.tag, changeMention(known.element, site, change));
  });
}

export function compileOutput(index: number): Code {
  const mention = new Mention(index);
  return () => mention;
}

/** Makes a variable's value remember the variable, so that it can take a name that is given elsewhere in the script. */
export function compileNameable(compiler: Compiler, expr: Expr, code: Code): Code {
  const { name, path } = present(variableIn(expr));
  const span = compiler.span(expr);
  return (scope, frame) => {
    const variable = { binding: present(scope.identity(name)), path };
    return changeMention(code(scope, frame), new Site(span, frame), ({ target }) => new Mention(target, variable));
  };
}

export function compileNamed(compiler: Compiler, expr: Named): Code {
  const subjectCode = compiler.expr(expr.subject);
  const nameCode = compiler.expr(expr.name);
  const span = compiler.span(expr);
  const nameSpan = compiler.span(expr.name);
  return (scope, frame) => {
    const site = new Site(span, frame);
    const subject = subjectCode(scope, frame);
    // The name is checked on its own, so that a bad one is reported before the task that makes the file has run.
    const name = new Site(nameSpan, frame).after<Lazy, Lazy>(nameCode(scope, frame), checkedName);
    return site.afterAll<Lazy, Lazy>([subject, name], ([known, text]) => {
      const given = { text: asString(text), span };
      return changeMention(present(known), site, ({ target, variable }) => new Mention(target, variable, given));
    });
  };
}

function checkedName(name: Lazy): Lazy {
  const problem = nameProblem(asString(name));
  if (problem) throw new ValueError(problem);
  return name;
}
