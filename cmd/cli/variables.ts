/** Run options from `MILLRACE_*` variables. */
import { collectOptions, type GivenOptions, RUN_OPTION_LIST } from "../../src/run/options.ts";
import { nearest } from "../../util/spelling.ts";
import { warn } from "../output/terminal.ts";
import { flagName, readForm } from "./options.ts";

const PREFIX = "MILLRACE_";

export const variableFor = (key: string): string => PREFIX + flagName(key).replaceAll("-", "_").toUpperCase();

/** An empty variable counts as unset. */
export const optionsFromVariables = (): GivenOptions =>
  collectOptions(({ name, form, source }) => {
    if (source !== "anywhere" || form.type === "object") return undefined;
    const variable = variableFor(name);
    const text = process.env[variable];
    // A task may itself run Millrace. It is told its own reservation in MILLRACE_MEM, where 0 means that it has none.
    if (!text || (name === "mem" && text === "0")) return undefined;
    return readForm(form, [text], variable);
  });

/** The flags of `run` that say what to evaluate and what to print. They are not in the table of run options. */
const COMMAND_FLAGS = ["out", "params", "eval", "json"];

export function warnOfUnreadVariables(): void {
  for (const variable of Object.keys(process.env)) {
    // Millrace sets MILLRACE_CPUS for its tasks, so it is no misspelling of MILLRACE_CPU.
    if (!variable.startsWith(PREFIX) || variable === "MILLRACE_CPUS" || !process.env[variable]) continue;
    const advice = adviceFor(variable);
    if (advice) warn(`${variable} is not read; ${advice}`);
  }
}

/** Undefined if the variable is read, or is like no option: users' own scripts have `MILLRACE_*` variables too. */
function adviceFor(variable: string): string | undefined {
  const readable = RUN_OPTION_LIST.filter(({ source }) => source === "anywhere").map(({ name }) => flagName(name));
  if (readable.some((name) => variableFor(name) === variable)) return undefined;
  const written = variable.slice(PREFIX.length).toLowerCase().replaceAll("_", "-");
  if (COMMAND_FLAGS.includes(written)) return `use the flag --${written}`;
  for (const { name, form, source } of RUN_OPTION_LIST) {
    if (source === "flag" && written === flagName(name)) return `use the flag --${written}`;
    const fields = form.type === "object" ? Object.keys(form.fields) : [];
    if (fields.some((field) => written === flagName(`${name}-${field}`)))
      return `set it under ${name} in millrace.json`;
  }
  const near = nearest(written, readable);
  return near && `did you mean ${variableFor(near)}?`;
}
