import type { Command } from "./command.ts";
import { KEEPING } from "./syntax/keeping.ts";
import { LOOKING } from "./syntax/looking.ts";
import { RUNNING } from "./syntax/running.ts";
import { WRITING } from "./syntax/writing.ts";

/** Every command, under its heading in `millrace --help`. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly Command[]>> = {
  "Run programs": RUNNING,
  "Look into runs": LOOKING,
  "Write programs": WRITING,
  "Keep the store": KEEPING,
};

export const COMMANDS: readonly Command[] = Object.values(COMMAND_GROUPS).flat();
