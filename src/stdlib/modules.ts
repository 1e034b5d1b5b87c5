/** The types of the system modules. The checker reads them, so nothing here loads an implementation. */
import {
  BOOL,
  BOTTOM,
  DATA,
  DIR,
  FILE,
  type Field,
  FLOAT,
  type FuncType,
  funcOf,
  INT,
  labelled,
  listOf,
  type ModuleType,
  mapOf,
  STRING,
  type Type,
  tupleOf,
  UNIT,
} from "../../types/type.ts";

/** Stands for an argument of any type. The function is told the type at each call, so it can only be called. */
const ANY: Type = labelled("x", BOTTOM);

export const takesAnyType = (func: FuncType): boolean => func.params[0] === ANY;

const func = (params: Readonly<Record<string, Type>>, result: Type): FuncType =>
  funcOf(
    Object.entries(params).map(([name, type]) => (type === ANY ? ANY : labelled(name, type))),
    result,
  );

const STRINGS = listOf(STRING);

const SIGNATURES = {
  "$/strings": {
    Split: func({ s: STRING, sep: STRING }, STRINGS),
    Fields: func({ s: STRING }, STRINGS),
    Words: func({ s: STRING }, STRINGS),
    Chunk: func({ s: STRING, maxBytes: INT }, STRINGS),
    Join: func({ strs: STRINGS, sep: STRING }, STRING),
    Sort: func({ strs: STRINGS }, STRINGS),
    Contains: func({ s: STRING, part: STRING }, BOOL),
    HasPrefix: func({ s: STRING, prefix: STRING }, BOOL),
    HasSuffix: func({ s: STRING, suffix: STRING }, BOOL),
    Replace: func({ s: STRING, old: STRING, with: STRING }, STRING),
    Trim: func({ s: STRING }, STRING),
    TrimPrefix: func({ s: STRING, prefix: STRING }, STRING),
    TrimSuffix: func({ s: STRING, suffix: STRING }, STRING),
    ToLower: func({ s: STRING }, STRING),
    ToUpper: func({ s: STRING }, STRING),
    FromInt: func({ i: INT }, STRING),
    FromFloat: func({ f: FLOAT, digits: INT }, STRING),
    ToInt: func({ s: STRING }, INT),
    ToFloat: func({ s: STRING }, FLOAT),
  },
  "$/regexp": {
    Match: func({ s: STRING, re: STRING }, BOOL),
    Groups: func({ s: STRING, re: STRING }, STRINGS),
    Replace: func({ s: STRING, re: STRING, with: STRING }, STRING),
  },
  "$/path": {
    Base: func({ path: STRING }, STRING),
    Dir: func({ path: STRING }, STRING),
    Ext: func({ path: STRING }, STRING),
    Stem: func({ path: STRING }, STRING),
    Join: func({ parts: STRINGS }, STRING),
    Clean: func({ path: STRING }, STRING),
    IsAbs: func({ path: STRING }, BOOL),
  },
  "$/files": {
    Create: func({ s: STRING }, FILE),
    Read: func({ f: FILE }, STRING),
    Lines: func({ f: FILE }, STRINGS),
    Copy: func({ f: FILE, destination: STRING }, UNIT),
  },
  "$/dirs": {
    Make: func({ files: mapOf(STRING, FILE) }, DIR),
    FromList: func({ files: listOf(tupleOf(STRING, FILE)) }, DIR),
    Sum: func({ dirs: listOf(DIR) }, DIR),
    Files: func({ d: DIR }, listOf(FILE)),
    Pick: func({ d: DIR, glob: STRING }, tupleOf(FILE, STRING)),
    Glob: func({ d: DIR, pattern: STRING }, DIR),
    Groups: func({ d: DIR, re: STRING }, mapOf(STRING, DIR)),
    Pairs: func({ d: DIR, pattern: STRING }, listOf(tupleOf(STRING, FILE, FILE))),
    Under: func({ prefix: STRING, d: DIR }, DIR),
    Sub: func({ d: DIR, prefix: STRING }, DIR),
    Copy: func({ d: DIR, destination: STRING }, UNIT),
  },
  "$/data": {
    JSON: func({ f: FILE }, DATA),
    YAML: func({ f: FILE }, DATA),
    CSV: func({ f: FILE }, DATA),
    ToJSON: func({ x: ANY }, STRING),
  },
  "$/test": {
    All: func({ checks: listOf(BOOL) }, BOOL),
    Assert: func({ checks: listOf(BOOL) }, UNIT),
    AssertMap: func({ checks: mapOf(STRING, BOOL) }, BOOL),
    ExecRepeatAndCheck: func({ x: ANY, n: INT }, BOOL),
  },
};

/** Every new function must be listed here, or the digest of each function that uses its module would change. */
const ADDITIONS: readonly string[] = ["$/strings.Words", "$/dirs.Pairs"];

export type SystemModuleName = keyof typeof SIGNATURES;

/** One `T` for each function of a module, so that the compiler finds one that is missing. */
export type PerFunction<Name extends SystemModuleName, T> = Readonly<Record<keyof (typeof SIGNATURES)[Name], T>>;

export const isSystemModuleName = (name: string): name is SystemModuleName => Object.hasOwn(SIGNATURES, name);

/** As `make` takes them: `$/strings`. */
export const SYSTEM_MODULE_NAMES: readonly SystemModuleName[] = Object.keys(SIGNATURES).filter(isSystemModuleName);

export function systemModuleType(name: string): ModuleType | undefined {
  if (!isSystemModuleName(name)) return undefined;
  const fields = Object.entries(SIGNATURES[name]).map(
    ([field, type]): Field =>
      ADDITIONS.includes(`${name}.${field}`) ? { name: field, type, isAddition: true } : { name: field, type },
  );
  return { kind: "module", fields, aliases: [] };
}
