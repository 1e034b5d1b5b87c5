/** Documentation as data: of a user's module, of a system module, or of the builtins. */
import { showType } from "../../types/show.ts";
import type { Type } from "../../types/type.ts";
import { abridged } from "../../util/words.ts";
import type { CheckedModule } from "../check/context.ts";
import { isRequired } from "../check/params.ts";
import { SYSTEM_MODULE_NAMES, systemModuleType } from "../stdlib/modules.ts";
import { documentationIn } from "../syntax/comments.ts";
import { boundNames } from "../syntax/tree.ts";
import { BUILTIN_HELP, type Help } from "./builtins.ts";
import { SYSTEM_HELP } from "./system.ts";

export interface Entry {
  /** As it is asked for: `len`, `dirs.Pick`. */
  readonly name: string;
  readonly signature: string;
  readonly description: string;
  readonly type?: string;
  readonly example?: string;
  readonly result?: string;
}

export interface Page {
  readonly title: string;
  readonly summary: string;
  readonly params: readonly Entry[];
  readonly declarations: readonly Entry[];
}

const typed = (keyword: string, name: string, type: Type): Pick<Entry, "name" | "signature" | "type"> => ({
  name,
  signature: `${keyword} ${name} ${showType(type)}`,
  type: showType(type),
});

/** The builtins, and then each system module. */
export function referencePages(): Page[] {
  const builtins = Object.entries(BUILTIN_HELP).map(([name, [signature, description, example, result]]) => ({
    name,
    signature,
    description,
    example,
    result,
  }));
  const modules = SYSTEM_MODULE_NAMES.map((title): Page => {
    const [summary, help]: readonly [string, Readonly<Record<string, Help>>] = SYSTEM_HELP[title];
    const declarations = (systemModuleType(title)?.fields ?? []).map(({ name, type }): Entry => {
      const [description = "", example, result] = help[name] ?? [];
      return { ...typed("val", name, type), name: `${title.slice(2)}.${name}`, description, example, result };
    });
    return { title, summary, params: [], declarations };
  });
  return [
    {
      title: "builtins",
      summary: "The names that every module starts with. All can be shadowed.",
      params: [],
      declarations: builtins,
    },
    ...modules,
  ];
}

export function modulePage({ analysis: { source }, tree, params, type }: CheckedModule): Page {
  const docAt = documentationIn(source, tree.comments);
  const lastDeclared = new Map<string, number>();
  for (const each of tree.declarations) {
    const names =
      each.kind === "value"
        ? boundNames(each.pattern).map((name) => `val ${name}`)
        : each.kind === "alias"
          ? [`type ${each.name.text}`]
          : [];
    for (const name of names) lastDeclared.set(name, each.start);
  }
  const declarations = [
    ...type.aliases.map((field) => ["type", field] as const),
    ...type.fields.map((field) => ["val", field] as const),
  ]
    .map(([keyword, field]) => ({
      start: lastDeclared.get(`${keyword} ${field.name}`) ?? 0,
      entry: typed(keyword, field.name, field.type),
    }))
    .sort((a, b) => a.start - b.start)
    .map(({ start, entry }) => ({ ...entry, description: docAt(start) }));
  const paramEntries = params.map((param) => {
    const { name, signature, type: shown } = typed("val", param.name, param.type);
    const fallback = param.node.default && abridged(source.slice(param.node.default).replace(/\s+/g, " "));
    return {
      name,
      signature: signature + (fallback ? ` = ${fallback}` : isRequired(param) ? " (required)" : ""),
      type: shown,
      description: docAt(param.node.start),
    };
  });
  // The comment that opens a file is about the module, unless it stands directly above something of its own.
  const opening = /^\s*(?:(?:\/\/.*|\/\*[\s\S]*?\*\/)\n)+/.exec(source.text)?.[0].length;
  const isTaken = [...tree.params, ...tree.declarations].some(({ start }) => start === opening);
  return {
    title: source.name,
    summary: opening === undefined || isTaken ? "" : docAt(opening),
    params: paramEntries,
    declarations,
  };
}
