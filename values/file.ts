/** The SHA-256 of some bytes, as 64 lower-case hex digits. */
export type ContentHash = string & { readonly hashOf: "content" };

/** Where content came from. It says how to get the bytes again, and is never part of a value's identity. */
export type Origin =
  /** `path` is absolute. */
  | { readonly kind: "local"; readonly path: string }
  | { readonly kind: "url"; readonly url: string }
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "task"; readonly key: string; readonly output: number };

/** A file is its content: no name, time or mode. */
export class FileValue {
  constructor(
    readonly hash: ContentHash,
    readonly size: number,
    readonly origin?: Origin,
    /** The file's path below its origin, where that is a dir. All files of one dir share one origin object. */
    readonly pathInOrigin?: string,
  ) {}
}
