import { lstatSync, readdirSync, type Stats } from "node:fs";
import { errorCode } from "./errors.ts";
import { shouldYield, yieldToEventLoop } from "./pace.ts";

/**
 * Everything below a folder, by its relative path, with each folder before its content. Links are not followed, and what
 * cannot be read is left out.
 */
export async function* entriesBelow(root: string): AsyncGenerator<[path: string, stat: Stats]> {
  const prefixes = [""];
  for (const prefix of prefixes) {
    for (const name of ifAllowed(() => readdirSync(`${root}/${prefix}`)) ?? []) {
      const path = prefix + name;
      const stat = ifAllowed(() => lstatSync(`${root}/${path}`));
      if (stat?.isDirectory()) prefixes.push(`${path}/`);
      if (stat) yield [path, stat];
      if (shouldYield()) await yieldToEventLoop();
    }
  }
}

function ifAllowed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return undefined;
  }
}
