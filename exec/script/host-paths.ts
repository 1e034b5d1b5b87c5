/** Finds strings that name the user's files. A task is keyed on such a string, and not on what the file holds. */
import { statSync } from "node:fs";
import { basename, normalize, resolve } from "node:path";
import type { Hole, Script, TaskNeeds } from "../task.ts";
import { syntaxOf } from "./template.ts";

/** Devices, the kernel's files, and the folders that anyone may use for scratch. */
const NOT_DATA = /^\/(dev|proc|sys)(\/|$)|^\/(tmp|var\/tmp)?\/?$/;
/** In an image these are the image's own, which the key covers. */
const SYSTEM = /^\/(bin|etc|lib\w*|opt|sbin|usr|var)(\/|$)/;
/** An absolute path among other words, as in `-r /data/ref.fa` or `--ref=/data/ref.fa`. */
const PATH_IN_TEXT = /(?<=^|[\s=,])\/[^\s,]*/g;
/** A look-up can be slow on a network file system, and a place's strings are mostly alike. */
const MAX_LOOKUPS = 1000;

/** Watches the strings that one `{{ }}` takes in a run. */
export class HostPathFinder {
  #lookups = 0;

  constructor(private readonly at: number) {}

  /** The first existing file or folder that the hole names by an absolute path. */
  find(script: Script<unknown>, needs: TaskNeeds): { path: string; kind: "file" | "dir" } | undefined {
    for (const text of textsIn(script.holes[this.at])) {
      if (this.#lookups >= MAX_LOOKUPS) break;
      if (!text.includes("/")) continue;
      for (const path of new Set([text, ...(text.match(PATH_IN_TEXT) ?? [])])) {
        if (!path.startsWith("/") || isExpected(normalize(path), needs)) continue;
        if (text.startsWith(path) && this.#continuesPath(script)) continue;
        const kind = this.#lookups++ < MAX_LOOKUPS ? kindAt(path) : undefined;
        if (kind && syntaxOf(script).spots.get(this.at)?.quoting !== "comment") return { path, kind };
      }
    }
    return undefined;
  }

  /** As in `{{out}}{{suffix}}` or `$tmp{{suffix}}`, but not `-I{{folder}}`. */
  #continuesPath({ fragments }: Script<unknown>): boolean {
    const before = fragments[this.at]?.slice(-200) ?? "";
    return before === "" ? this.at > 0 : /[\w.})]$/.test(before) && !/\s-\w$/.test(before);
  }
}

function textsIn(hole: Hole<unknown> | undefined): readonly string[] {
  if (hole?.kind === "words") return hole.words;
  if (hole?.kind === "parts") return hole.parts.flatMap((part) => (part.kind === "word" ? part.text : []));
  if (hole?.kind === "text") return [hole.text];
  return hole?.kind === "code" ? [hole.code] : [];
}

function isExpected(path: string, { image, tools }: TaskNeeds): boolean {
  if (NOT_DATA.test(path) || (image !== undefined && SYSTEM.test(path))) return true;
  return tools.some((tool) => (tool.includes("/") ? resolve(tool) === path : tool === basename(path)));
}

function kindAt(path: string): "file" | "dir" | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isDirectory() ? "dir" : stats?.isFile() ? "file" : undefined;
  } catch {
    // The string is too long for a path, or leads through a file or a folder that is closed to us.
    return undefined;
  }
}
