import { isAbsolute, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError } from "../failure.ts";

/** `path` is absolute. */
export type Location =
  { readonly kind: "local"; readonly path: string } | { readonly kind: "url"; readonly url: string };

export function parseLocation(text: string, cwd: string): Location {
  const refuse = (reason: string): never => {
    throw InputError.about(JSON.stringify(text), reason);
  };
  const scheme = /^([a-z][a-z\d+.-]*):\/\//i.exec(text)?.[1]?.toLowerCase();
  if (text === "" || text.includes("\0")) refuse("not a path or URL");
  switch (scheme) {
    case undefined:
      return { kind: "local", path: absolutePath(text, cwd) };
    case "localfile":
      return { kind: "local", path: absolutePath(text.slice("localfile://".length), cwd) };
    case "file":
      try {
        return { kind: "local", path: resolve(fileURLToPath(text)) };
      } catch {
        return refuse("a file URL needs an absolute path, as in file:///data/a.fq");
      }
    case "s3":
    case "http":
    case "https":
      return { kind: "url", url: scheme + text.slice(scheme.length) };
    default:
      return refuse(`${scheme}:// is not supported; there are s3, http, https, file and localfile`);
  }
}

/** Like `resolve`, but keeps a `..` that follows a name: if `a` is a link, `a/..` is not the folder that holds `a`. */
export function absolutePath(path: string, cwd: string): string {
  if (!/(^|\/)(?!\.\.?\/)[^/]+\/+\.\.(\/|$)/.test(path)) return resolve(cwd, path);
  return (isAbsolute(path) ? path : `${cwd}/${path}`).replace(/\/+$/, "");
}

/** A path as the user would write it from `cwd`. */
export function displayPath(path: string, cwd: string): string {
  const inside = relative(cwd, path);
  return inside.startsWith("..") || path.includes("/..") ? path : inside || ".";
}

/** The path or URL of a file in a dir, as in `s3://b/reads` and `a.fq`. With no `path`, the location itself. */
export const joinLocation = (location: string, path: string | undefined): string =>
  path === undefined ? location : `${location.replace(/\/$/, "")}/${path}`;

/** Whether a path or URL is `folder` or lies below it, going by the text alone. */
export const isInside = (location: string, folder: string): boolean =>
  `${location}/`.startsWith(`${folder.replace(/\/$/, "")}/`);
