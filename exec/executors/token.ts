/** How a task's processes are told from all others: by a random token that they inherit in their environment. */
import { randomBytes } from "node:crypto";

/** Holds tokens, separated by spaces. There are several when Millrace itself runs inside a task. */
export const TOKEN_NAME = "MILLRACE_ATTEMPT";

export const newToken = (): string => randomBytes(8).toString("hex");

/** A name for a container or a batch job. */
export const uniqueName = (): string => `millrace-${newToken()}`;

/** The value of `TOKEN_NAME` for a task. The enclosing tasks' tokens stay, so that the task is killed when they are. */
export const tokenList = (token: string): string => `${process.env[TOKEN_NAME] ?? ""} ${token}`.trimStart();

/** `environ` is the content of /proc/PID/environ. */
export function hasToken(environ: string, token: string): boolean {
  const prefix = `${TOKEN_NAME}=`;
  const entries = environ.split("\0").filter((entry) => entry.startsWith(prefix));
  return entries.some((entry) => entry.slice(prefix.length).split(" ").includes(token));
}
