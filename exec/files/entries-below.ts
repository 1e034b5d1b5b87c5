import { lstatSync, readdirSync, type Stats } from "node:fs";
import { unlessFileError } from "./errors.ts";
import { shouldYield, yieldToEventLoop } from "./pace.ts";

/**
 * Everything below a folder, by its relative path, with each folder before its content. Links are not followed, and what
 * cannot be read is left out.
 */
export async function* entriesBelow(root: string): AsyncGenerator<[path: string, stat: Stats]> {
  const prefixes = [""];
  for (const prefix of prefixes) {
    for (const name of unlessFileError(() => readdirSync(`${root}/${prefix}`)) ?? []) {
      const path = prefix + name;
      const stat = unlessFileError(() => lstatSync(`${root}/${path}`));
      if (stat?.isDirectory()) prefixes.push(`${path}/`);
      if (stat) yield [path, stat];
      if (shouldYield()) await yieldToEventLoop();
    }
  }
}
