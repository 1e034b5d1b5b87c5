/** The rule for selecting by a label, as in `aligned.bam`. */
import { labelsOf, selectorOf } from "../../types/labels.ts";
import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { suggestion } from "../../util/spelling.ts";
import { someOf } from "../../util/words.ts";
import type { Select } from "../syntax/tree.ts";
import { type Context, shown } from "./context.ts";

/** `type` is that of the subject, which is no struct or module. An exec's only output is selected from itself. */
export function checkLabel(context: Context, select: Select, type: Type): Type {
  const { field } = select;
  const items = type.kind === "tuple" ? type.items : [type];
  const labels = [...new Set(items.flatMap(labelsOf))];
  if (labels.length === 0) {
    const hint = type.kind === "list" ? `; to select from each element, write [x.${field.text} | x <- …]` : "";
    return context.error(field, `only a struct or module has fields, and this is ${shown(type)} with no label${hint}`);
  }
  const [item, another] = items.filter((each) => labelsOf(each).includes(field.text));
  if (!item) {
    const hint = suggestion(field.text, labels) || `; it has ${someOf(labels, 12)}`;
    return context.error(field, `this ${type.kind === "tuple" ? "tuple" : "value"} has no label ${field.text}${hint}`);
  }
  if (selectorOf(item) === undefined) {
    const others = labelsOf(item).filter((label) => label !== field.text);
    return context.error(
      field,
      `what is ${field.text} in one branch or element is ${present(others[0])} in another; ` +
        "give them the same labels in the same order",
    );
  }
  if (another)
    return context.error(field, `two items have the label ${field.text}; take the tuple apart with \`val (a, b) = …\``);
  context.analysis.selections.set(select, type.kind === "tuple" ? items.indexOf(item) : "whole");
  return item;
}
