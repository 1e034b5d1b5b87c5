import { optionalElement } from "../../values/convert.ts";
import type { CheckedParam } from "./context.ts";

/** Whether the user must give a param of the main module. One of type `#Some(T) | #None` defaults to `#None`. */
export const isRequired = ({ node, type }: CheckedParam): boolean => !node.default && !optionalElement(type);
