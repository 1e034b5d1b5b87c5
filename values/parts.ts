import { holds } from "../types/traits.ts";
import { FILE, STRING, type Type } from "../types/type.ts";
import { type Content, Dir } from "./dir.ts";
import { FileValue } from "./file.ts";
import { asDir, asList, asMap, asVariant, elementOf, fieldOf, itemOf } from "./narrow.ts";
import { entriesByKey } from "./order.ts";
import { printValue } from "./print.ts";
import type { Value } from "./value.ts";

export interface Typed {
  readonly value: Value;
  readonly type: Type;
}

export interface Part extends Typed {
  /** What selects it from its whole, such as `.bams`, `[2]` or `["chr1"]`. */
  readonly selector: string;
  /** The field, index, key or path, bare. */
  readonly name: string;
}

/** What a value is made of, one level down, in the order printed. */
export function partsOfValue({ value, type }: Typed): Part[] {
  const indexed = (element: Value, at: number, elementType: Type): Part => ({
    selector: `[${at}]`,
    name: String(at),
    value: element,
    type: elementType,
  });
  switch (type.kind) {
    case "dir":
      return asDir(value)
        .entries()
        .map(([name, file]) => ({ selector: `[${printValue(name, STRING)}]`, name, value: file, type: FILE }));
    case "list":
      return asList(value).map((element, at) => indexed(element, at, type.element));
    case "tuple":
      return type.items.map((item, at) => indexed(itemOf(value, at), at, item));
    case "map":
      return entriesByKey(asMap(value), type.key).map(([key, held]) => {
        const printed = printValue(key, type.key);
        return {
          selector: `[${printed}]`,
          name: typeof key === "string" ? key : printed,
          value: held,
          type: type.value,
        };
      });
    case "struct":
    case "module":
      return type.fields.map(({ name, type }) => ({ selector: `.${name}`, name, value: fieldOf(value, name), type }));
    case "sum": {
      const { tag } = asVariant(value);
      const element = elementOf(value, type);
      return element ? [{ selector: `.${tag}`, name: tag, value: element[0], type: element[1] }] : [];
    }
    default:
      return [];
  }
}

/** The files and dirs in a value, apart from those in map keys. */
export function contentsOf(typed: Typed, found: Content[] = []): Content[] {
  if (typed.value instanceof FileValue || typed.value instanceof Dir) found.push(typed.value);
  else if (holds(typed.type, "file", "dir")) for (const part of partsOfValue(typed)) contentsOf(part, found);
  return found;
}

export const filesOf = (content: Content): readonly FileValue[] =>
  content instanceof Dir ? content.entries().map(([, file]) => file) : [content];

/** The whole and then every part at any depth, each with the path that selects it. */
export function* everyPart(typed: Typed, path = ""): Generator<readonly [path: string, part: Typed]> {
  yield [path, typed];
  for (const part of partsOfValue(typed)) yield* everyPart(part, path + part.selector);
}
