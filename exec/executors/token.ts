/** How a task's processes are told from all others: by a random token that they inherit in their environment. */
import { randomBytes } from "node:crypto";

/** Holds the token of a task's attempt, after those of any tasks that its Millrace itself runs in. */
export const TOKEN_NAME = "MILLRACE_ATTEMPT";

export const newToken = (): string => randomBytes(8).toString("hex");

/** The value of `TOKEN_NAME` for a task. It keeps the tokens of the tasks around it, so that it ends when they do. */
export const tokenList = (token: string): string => `${process.env[TOKEN_NAME] ?? ""} ${token}`.trimStart();

/** `environ` is the content of /proc/PID/environ. */
export const hasToken = (environ: string, token: string): boolean =>
  environ.split("\0").some(
    (entry) =>
      entry.startsWith(`${TOKEN_NAME}=`) &&
      entry
        .slice(TOKEN_NAME.length + 1)
        .split(" ")
        .includes(token),
  );
