import { isUtf8 } from "node:buffer";
import { hash } from "node:crypto";
import { displayPath, joinLocation } from "../../exec/files/location.ts";
import { shortId } from "../../util/short-id.ts";
import type { Content } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import { LIMITS } from "../../values/limits.ts";
import { asFile, asString } from "../../values/narrow.ts";
import { decodeText } from "../data/decode.ts";
import { reserve } from "../eval/memory.ts";
import type { Lazy, Site } from "../eval/site.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";
import { split } from "./strings.ts";

export function textFile(text: string): FileValue {
  const bytes = Buffer.from(text);
  return new FileValue(hash("sha256", bytes) as ContentHash, bytes.length, { kind: "text", text });
}

/** What to call a file in a message. */
export function fileName({ origin, pathInOrigin, hash }: FileValue): string {
  if (origin?.kind === "url") return joinLocation(origin.url, pathInOrigin);
  if (origin?.kind === "local") return displayPath(joinLocation(origin.path, pathInOrigin), process.cwd());
  return pathInOrigin ?? `the file ${shortId(hash)}`;
}

/** Reads a file when its value is needed. An error from `interpret` is reported with the file's name. */
export function readAs(file: FileValue, site: Site, interpret: (bytes: Uint8Array) => Lazy | Promise<Lazy>): Lazy {
  return site.effect<Lazy>(async () => {
    if (file.size > LIMITS.dataBytes) {
      throw new ValueError(
        `${fileName(file)}: a program can read ${LIMITS.dataBytes / 2 ** 20} MiB at most; have an exec reduce it`,
      );
    }
    const bytes = await site.world.read(file);
    reserve(file.size >> 2);
    try {
      return await interpret(bytes);
    } catch (error) {
      throw error instanceof ValueError ? new ValueError(`${fileName(file)}: ${error.message}`) : error;
    }
  });
}

export const copyTo = (content: Content, destination: string, site: Site): Lazy =>
  site.effect<Lazy>(() => site.world.copy(content, destination).then(() => null));

/** UTF-8 is taken as it is, but for a byte-order mark. */
const textOf = (bytes: Uint8Array): string =>
  isUtf8(bytes) ? new TextDecoder().decode(bytes) : decodeText(bytes, true).text;

function lines(text: string): string[] {
  const all = split(text, /\r?\n/);
  if (all.at(-1) === "") all.pop();
  return all;
}

export const FILES: PerFunction<"$/files", Implementation> = {
  Create: ([text]) => textFile(asString(text)),
  Read: ([file], { site }) => readAs(asFile(file), site, textOf),
  Lines: ([file], { site }) => readAs(asFile(file), site, (bytes) => lines(textOf(bytes))),
  Copy: ([file, destination], { site }) => copyTo(asFile(file), asString(destination), site),
};
