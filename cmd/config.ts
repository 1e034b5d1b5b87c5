import { readFileSync } from "node:fs";
import { z } from "zod";
import { UsageError } from "./errors.ts";
import type { GivenSettings } from "./settings.ts";

export function readConfig(file: string): GivenSettings {
  const result = z.object({ store: z.string().optional() }).safeParse(JSON.parse(readFileSync(file, "utf8")));
  if (!result.success) throw new UsageError(`${file}: ${z.prettifyError(result.error)}`);
  return result.data;
}
