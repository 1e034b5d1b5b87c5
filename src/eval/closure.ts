import { sha256 } from "@noble/hashes/sha2.js";
import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { withCommas } from "../../util/words.ts";
import { digestBytes } from "../../values/digest.ts";
import { Env } from "../../values/env.ts";
import { ValueError } from "../../values/error.ts";
import { LIMITS } from "../../values/limits.ts";
import type { Value } from "../../values/value.ts";
import type { Code, Scope } from "./code.ts";
import type { Fingerprint } from "./fingerprint.ts";
import { reserve } from "./memory.ts";
import type { DeferredCode } from "./outline.ts";
import { Callable, Frame, type Lazy, type Site } from "./site.ts";

/** What all closures of one function expression share. */
export interface FuncCode {
  readonly name: string;
  readonly params: readonly string[];
  readonly body: Code;
  deferred(scope: Scope): DeferredCode;
  fingerprint(): Fingerprint;
}

/** The stack frame for a call or a `make` at this site. */
export function enter(site: Site, name: string, args: readonly Lazy[]): Frame {
  const { frame, span } = site;
  if (frame.depth === LIMITS.callDepth)
    throw site.placeError(new ValueError(`calls can nest ${withCommas(LIMITS.callDepth)} deep at most`));
  reserve(4);
  return new Frame(frame.evaluation, frame, args, { span, name }, frame.depth + 1);
}

export class Closure extends Callable {
  #digest: Uint8Array | undefined;

  constructor(
    private readonly code: FuncCode,
    private readonly scope: Scope,
  ) {
    super();
  }

  call(args: readonly Lazy[], site: Site): Lazy {
    const { name, params, body } = this.code;
    const scope = this.scope.push();
    for (let at = 0; at < params.length; at++) scope.bind(present(params[at]), present(args[at]));
    return body(scope, enter(site, name, args));
  }

  get body(): DeferredCode {
    return this.code.deferred(this.scope);
  }

  captures(): { readonly value: Lazy; readonly type: Type }[] {
    return this.code
      .fingerprint()
      .captures.map(({ name, type }) => ({ value: present(this.scope.lookup(name)), type }));
  }

  /** The same function over these values, given in the order of `captures`. */
  capturing(values: readonly Lazy[]): Closure {
    const scope = new Env<Lazy>();
    for (const [at, { name }] of this.code.fingerprint().captures.entries()) scope.bind(name, present(values[at]));
    return new Closure(this.code, scope);
  }

  /** Call `completeForDigest` first, so that no captured value is still pending. */
  digest(): Uint8Array {
    if (!this.#digest) {
      const { code, captures } = this.code.fingerprint();
      const hasher = sha256.create().update(code);
      for (const { name, type } of captures)
        hasher.update(present(this.scope.digest(name, (value) => digestBytes(value as Value, type))));
      this.#digest = hasher.digest();
    }
    return this.#digest;
  }
}
