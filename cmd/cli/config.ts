/** `millrace.json`. Its values are read by the same rules as flags. */
import { z } from "zod";
import { displayPath } from "../../exec/files/location.ts";
import type { RunSettings } from "../../src/run/options.ts";
import { readData } from "../../src/run/params.ts";
import { suggestion } from "../../util/spelling.ts";
import { matchName } from "../../values/convert.ts";
import { type Datum, isArrayDatum, isObjectDatum, Null } from "../../values/datum.ts";
import { UsageError } from "./errors.ts";
import { type Option, readOption } from "./options.ts";

const SLURM_FIELDS = {
  partition: z.string("takes text").min(1, "takes text").optional(),
  account: z.string("takes text").min(1, "takes text").optional(),
  args: z.array(z.string("takes text"), 'takes a list of arguments, such as ["--qos=long"]').optional(),
  maxQueued: z
    .string("takes a number")
    .regex(/^[1-9]\d*$/, "takes a whole number, 1 or more")
    .transform(Number)
    .optional(),
};

/** The members of an object by the known names that they match. Null is as good as absent. */
function membersOf(datum: Datum, known: readonly string[], file: string, prefix: string): [string, Datum][] {
  if (!isObjectDatum(datum)) throw new UsageError(`${file}: ${prefix.slice(0, -1) || "it"} must be an object`);
  const seen = new Set<string>();
  return [...datum].flatMap(([key, value]): [string, Datum][] => {
    const name = known[matchName(key, known)[0] ?? -1];
    if (name === undefined)
      throw new UsageError(
        `${file}: there is no key ${prefix}${key}${suggestion(key, known) || `; there are ${known.join(", ")}`}`,
      );
    if (seen.has(name)) throw new UsageError(`${file}: ${prefix}${name} is given twice`);
    seen.add(name);
    return value instanceof Null ? [] : [[name, value]];
  });
}

export async function readConfig(
  path: string,
  options: Readonly<Record<string, Option<unknown>>>,
): Promise<RunSettings> {
  const file = displayPath(path, process.cwd());
  const members = membersOf(await readData(file, "json"), [...Object.keys(options), "slurm"], file, "");
  return Object.fromEntries(
    members.map(([key, value]) => {
      const option = options[key];
      if (!option) return [key, readSlurm(value, file)];
      const texts = z.array(z.string()).safeParse(key === "passEnv" && isArrayDatum(value) ? value : [value]);
      if (!texts.success)
        throw new UsageError(`${file}: ${key} takes ${key === "passEnv" ? "a list of names" : "one plain value"}`);
      return [key, readOption(option, texts.data, `${file}: ${key}`)];
    }),
  );
}

function readSlurm(datum: Datum, file: string): RunSettings["slurm"] {
  const result = z
    .object(SLURM_FIELDS)
    .safeParse(Object.fromEntries(membersOf(datum, Object.keys(SLURM_FIELDS), file, "slurm.")));
  if (result.success) return result.data;
  throw new UsageError(
    result.error.issues.map(({ path, message }) => `${file}: slurm.${path.join(".")} ${message}`).join("\n"),
  );
}
