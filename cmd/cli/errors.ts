/** The exit codes. 130 and 143 are 128 plus the numbers of SIGINT and SIGTERM. */
export const EXIT = { done: 0, failed: 1, refused: 2, interrupted: 130, terminated: 143 } as const;

/** The command ran and failed. The message is shown as it is, so it names the cause and what to do. */
export class CommandError extends Error {}

/** The command was refused before it did anything. */
export class UsageError extends Error {}
