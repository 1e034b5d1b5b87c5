/** The language's types, as plain data. They are structural: a label never affects a comparison. */
export type Type = BasicType | ListType | MapType | TupleType | StructType | ModuleType | SumType | FuncType;

interface Labelled {
  /** The name in `(out file)` or `(lo, hi int)`. */
  readonly label?: string;
  /** On a join whose `label` does not tell it: the labels that the joined types had. See `labels.ts`. */
  readonly joinedLabels?: readonly string[];
}

/**
 * `bottom` has no values and fits everything: it is the type of `panic` and of the elements of `[]`.
 * `data` is parsed JSON, YAML or CSV, good only for `as`.
 */
export interface BasicType extends Labelled {
  readonly kind: "int" | "float" | "string" | "bool" | "unit" | "file" | "dir" | "data" | "bottom";
}

export interface ListType extends Labelled {
  readonly kind: "list";
  readonly element: Type;
}

export interface MapType extends Labelled {
  readonly kind: "map";
  readonly key: Type;
  readonly value: Type;
}

export interface TupleType extends Labelled {
  readonly kind: "tuple";
  readonly items: readonly Type[];
}

export interface Field {
  readonly name: string;
  readonly type: Type;
  /** Marks a function that was added to a system module. Digests leave it out, so that adding it changed none. */
  readonly isAddition?: true;
}

export interface StructType extends Labelled {
  readonly kind: "struct";
  /** In the order written, which is the order printed. */
  readonly fields: readonly Field[];
}

export interface ModuleType extends Labelled {
  readonly kind: "module";
  readonly fields: readonly Field[];
  /** The exported `type` declarations. */
  readonly aliases: readonly Field[];
}

export interface Tag {
  readonly name: string;
  readonly element?: Type;
}

export interface SumType extends Labelled {
  readonly kind: "sum";
  readonly tags: readonly Tag[];
  /** Marks an exec's optional output, which is written out under its label and not under its tag. */
  readonly isOutput?: true;
}

export interface FuncType extends Labelled {
  readonly kind: "func";
  /** Labelled with their names, where they have any. */
  readonly params: readonly Type[];
  readonly result: Type;
}

export const INT: Type = { kind: "int" };
export const FLOAT: Type = { kind: "float" };
export const STRING: Type = { kind: "string" };
export const BOOL: Type = { kind: "bool" };
export const UNIT: Type = { kind: "unit" };
export const FILE: Type = { kind: "file" };
export const DIR: Type = { kind: "dir" };
export const DATA: Type = { kind: "data" };
export const BOTTOM: Type = { kind: "bottom" };

export const listOf = (element: Type): ListType => ({ kind: "list", element });
export const mapOf = (key: Type, value: Type): MapType => ({ kind: "map", key, value });
export const tupleOf = (...items: readonly Type[]): TupleType => ({ kind: "tuple", items });
export const structOf = (fields: readonly Field[]): StructType => ({ kind: "struct", fields });
export const sumOf = (tags: readonly Tag[]): SumType => ({ kind: "sum", tags });
export const funcOf = (params: readonly Type[], result: Type): FuncType => ({ kind: "func", params, result });
export const labelled = (label: string, type: Type): Type => ({ ...type, label });
