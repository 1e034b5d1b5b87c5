import type { Amount } from "../../exec/gc/collect.ts";
import { formatSize, plural } from "../../util/words.ts";

export const showAmount = ({ objects, bytes }: Amount): string =>
  `${formatSize(bytes)} in ${plural(objects, "object")}`;
