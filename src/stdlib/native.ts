import { sha256 } from "@noble/hashes/sha2.js";
import type { FuncType, Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { asList } from "../../values/narrow.ts";
import type { Value } from "../../values/value.ts";
import { complete } from "../eval/complete.ts";
import { isPending, type MaybePending, withRecipe } from "../eval/pending.ts";
import { Callable, type Lazy, type Site } from "../eval/site.ts";
import { takesAnyType } from "./modules.ts";

export interface NativeCall {
  readonly site: Site;
  /** The types at which the arguments were completed. */
  readonly types: readonly Type[];
  /** The arguments before they were waited for. If this is pending, it records the tasks that made them. */
  readonly awaited: MaybePending<Value>;
}

/** A system function. It is given complete arguments of the types that its signature declares. */
export type Implementation = (args: readonly Value[], call: NativeCall) => Lazy;

export class Native extends Callable {
  constructor(
    private readonly name: string,
    private readonly type: FuncType,
    private readonly implementation: Implementation,
  ) {
    super();
  }

  call(args: readonly Lazy[], site: Site, given: readonly Type[]): Lazy {
    const { params } = this.type;
    const types = takesAnyType(this.type) ? params.with(0, present(given[0])) : params;
    const awaited = complete(args, { kind: "tuple", items: types }, site);
    const result = site.after<Value, Lazy>(awaited, (values) =>
      this.implementation(asList(values), { site, types, awaited }),
    );
    const isDirOfParts = isPending(awaited) && this.type.result.kind === "dir";
    return isDirOfParts ? withRecipe(result, { name: this.name, operands: args }) : result;
  }

  digest(): Uint8Array {
    return sha256(new TextEncoder().encode(this.name));
  }
}
