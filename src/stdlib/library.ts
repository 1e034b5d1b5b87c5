/** The values of the prelude and of the system modules. */
import type { FuncType } from "../../types/type.ts";
import { Env } from "../../values/env.ts";
import { asString, mistyped } from "../../values/narrow.ts";
import { PRELUDE_TYPES } from "../check/module.ts";
import type { Scope } from "../eval/code.ts";
import type { Lazy } from "../eval/site.ts";
import { loadContent } from "../eval/value-factory.ts";
import { DATA_FUNCTIONS } from "./data.ts";
import { DIRS } from "./dirs.ts";
import { FILES } from "./files.ts";
import { isSystemModuleName, type SystemModuleName, systemModuleType } from "./modules.ts";
import { type Implementation, Native } from "./native.ts";
import { PATH, REGEXP, STRINGS } from "./strings.ts";
import { TEST } from "./test.ts";

const IMPLEMENTATIONS: Readonly<Record<SystemModuleName, Readonly<Record<string, Implementation>>>> = {
  "$/strings": STRINGS,
  "$/regexp": REGEXP,
  "$/path": PATH,
  "$/files": FILES,
  "$/dirs": DIRS,
  "$/data": DATA_FUNCTIONS,
  "$/test": TEST,
};

const modules = new Map<string, Lazy>();

export function systemModule(path: string): Lazy {
  const known = modules.get(path);
  if (known) return known;
  const functions = isSystemModuleName(path) ? IMPLEMENTATIONS[path] : {};
  const fields = systemModuleType(path)?.fields.map(({ name, type }) => {
    const implementation = functions[name];
    return type.kind === "func" && implementation
      ? ([name, new Native(`${path}.${name}`, type, implementation)] as const)
      : mistyped("a system function");
  });
  const module = new Map(fields);
  modules.set(path, module);
  return module;
}

const loader = (kind: "file" | "dir", type: FuncType): Native =>
  new Native(kind, type, ([location], { site }) => loadContent(kind, asString(location), site));

export function prelude(here: string): Scope {
  const values: Readonly<Record<keyof typeof PRELUDE_TYPES, Lazy>> = {
    file: loader("file", PRELUDE_TYPES.file),
    dir: loader("dir", PRELUDE_TYPES.dir),
    here,
    KiB: 1n << 10n,
    MiB: 1n << 20n,
    GiB: 1n << 30n,
    TiB: 1n << 40n,
  };
  const scope = new Env<Lazy>();
  for (const [name, value] of Object.entries(values)) scope.bind(name, value);
  return scope;
}
