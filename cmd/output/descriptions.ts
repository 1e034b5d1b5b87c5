/** The parts of a task's description, and the sources of its inputs, as `why` and `inspect` show them. */
import { TASK_LOCALE } from "../../exec/executors/environment.ts";
import { displayPath } from "../../exec/files/location.ts";
import type { Naming } from "../../exec/history/explain.ts";
import type { LocaleChoice } from "../../exec/history/reason.ts";
import type { ContentSource } from "../../exec/records/model.ts";
import type { Hole, HolePart, Place } from "../../exec/task.ts";
import { shortId } from "../../util/short-id.ts";
import { abridged } from "../../util/words.ts";
import { quoteString } from "../../values/print.ts";

export function showLocale({ locale, env }: LocaleChoice): string {
  if (locale) return locale.installed ? locale.name : `${locale.name} (not installed)`;
  return new Map(env).get("LC_ALL") ?? TASK_LOCALE;
}

export const showPlace = (place: Place): string =>
  place.kind === "image" ? `image ${shortId(place.id)}` : `${place.kind} (${place.system} ${place.architecture})`;

/** The text is cut before it is quoted too, since it may be megabytes long. */
export const showText = (text: string): string => abridged(quoteString(text.slice(0, 200)));

export function showHole(hole: Hole<unknown>): string {
  switch (hole.kind) {
    case "text":
      return showText(hole.text);
    case "words":
      return abridged(`[${hole.words.slice(0, 50).map(quoteString).join(", ")}]`);
    case "code":
      return /^[\w.+-]+$/.test(hole.code) ? abridged(hole.code) : `the code ${showText(hole.code)}`;
    case "output":
      return `output ${hole.index + 1}`;
    case "inputs":
      return "an input";
    case "parts": {
      const parts = hole.parts.slice(0, 50).map(showPart);
      return parts.length > 1 ? abridged(`(${parts.join(", ")})`) : (parts[0] ?? "nothing");
    }
  }
}

function showPart(part: HolePart<unknown>): string {
  if (part.kind === "word") return showText(part.text);
  const what = part.kind === "output" ? `output ${part.index + 1}` : "an input";
  return part.name === undefined ? what : `${what} named ${showText(part.name)}`;
}

export function showSource(source: ContentSource, { cwd, titleOf }: Naming): string {
  switch (source.kind) {
    case "task":
      return `${source.path === undefined ? "" : `${source.path} `}from ${titleOf(source.key)}`;
    case "text":
      return "text in the program";
    case "url":
      return source.location;
    case "local":
      return displayPath(source.location, cwd);
  }
}
