/** `millrace/types`. These exports are public API, and must stay compatible. */
export { join } from "./join.ts";
export { showType } from "./show.ts";
export { isSubtype, typesEqual } from "./subtype.ts";
export type {
  Field,
  FuncType,
  ListType,
  MapType,
  ModuleType,
  StructType,
  SumType,
  Tag,
  TupleType,
  Type,
} from "./type.ts";
export { BOOL, DIR, FILE, FLOAT, funcOf, INT, listOf, mapOf, STRING, structOf, sumOf, tupleOf, UNIT } from "./type.ts";
