import type { Command } from "./command.ts";

/** Every command, under its heading in `millrace --help`. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly Command[]>> = {};

export const COMMANDS: readonly Command[] = Object.values(COMMAND_GROUPS).flat();
