import { isUtf8 } from "node:buffer";
import { ValueError } from "../../values/error.ts";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

export interface Decoded {
  /** With no byte-order mark. */
  readonly text: string;
  readonly encoding: Encoding;
}

const SIGNATURES: readonly (readonly [start: string, what: string])[] = [
  ["504b0304", "a zip archive or an Excel workbook; save it as text"],
  ["d0cf11e0", "an Excel workbook; save it as text"],
  ["1f8b", "compressed with gzip; unpack it first"],
  ["fffe0000", "UTF-32; save it as UTF-8"],
  ["0000feff", "UTF-32; save it as UTF-8"],
];

/**
 * Reads text as people save it. What is neither UTF-8 nor UTF-16 is refused, or with `legacy` read as Windows-1252,
 * which is what Excel writes in western locales.
 */
export function decodeText(bytes: Uint8Array, legacy: boolean): Decoded {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const start = buffer.toString("hex", 0, 4);
  const what = SIGNATURES.find(([signature]) => start.startsWith(signature))?.[1];
  if (what) throw new ValueError(`it is ${what}`);
  const wide = /^(fffe|(?!00)..00(?!00)..00)/.test(start)
    ? "utf-16le"
    : /^(feff|00(?!00)..00(?!00)..)/.test(start)
      ? "utf-16be"
      : undefined;
  if (wide) {
    try {
      return { text: new TextDecoder(wide, { fatal: true }).decode(buffer), encoding: wide };
    } catch {
      throw new ValueError("it starts as UTF-16 but is not valid UTF-16");
    }
  }
  if (isUtf8(buffer)) return { text: buffer.toString("utf8").replace(/^\ufeff+/, ""), encoding: "utf-8" };
  const lenient = buffer.toString("utf8");
  const line = lenient.slice(0, lenient.indexOf("\ufffd")).split("\n").length;
  // Where some of it is UTF-8, no one encoding can be right.
  if (!legacy || /[^\0-\x7f\ufffd]/.test(lenient.replace(/\ufffd[^\0-\x7f]*|[^\0-\x7f]*\ufffd/g, ""))) {
    throw new ValueError(`line ${line} is not valid UTF-8; save the file as UTF-8`);
  }
  const foreign = NOT_WESTERN.exec(buffer.toString("latin1"));
  if (foreign) {
    const at = foreign.input.slice(0, foreign.index).split("\n").length;
    throw new ValueError(
      `line ${at} is neither UTF-8 nor Windows-1252, but in some other code page; save the file as UTF-8`,
    );
  }
  return { text: fromWindows1252(buffer), encoding: "windows-1252" };
}

/** Western text has its accents among plain letters, and has no use for these bytes. Other scripts' code pages do. */
const NOT_WESTERN = /[\x80-\xff]{4}|[\x81-\x83\x88\x8d\x8f\x90\x9d]/;

/** Bytes 0x80 to 0x9f, which are all that differs from Latin-1. Some releases of Node decode these wrongly. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const fromWindows1252 = (buffer: Buffer): string =>
  buffer.toString("latin1").replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));

/** CRLF reads as LF. So does a lone CR, in a file that has no LF at all. */
export const withPlainNewlines = (text: string): string =>
  text.includes("\n") ? text.replaceAll("\r\n", "\n") : text.replaceAll("\r", "\n");
