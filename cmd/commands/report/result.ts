import { showType } from "../../../types/show.ts";
import { holds } from "../../../types/traits.ts";
import { abridged, plural } from "../../../util/words.ts";
import type { Typed } from "../../../values/parts.ts";
import { printValue } from "../../../values/print.ts";
import { type PartAtPath, showBriefly, summarize, tableRows } from "../../output/values.ts";
import { type Html, html } from "./html.ts";

const MAX_ROWS = 1000;
const MAX_PRINTED = 20_000;
const MAX_PRINTED_IN_ROW = 1000;

function row(part: PartAtPath): Html {
  const { what, size } = summarize(part, MAX_PRINTED_IN_ROW);
  return html`<tr><td><code>${part.path}</code><td class="size">${size}<td><code>${what}</code>`;
}

function body(result: Typed): Html {
  const rows = tableRows(result, MAX_ROWS);
  const hasContent = holds(result.type, "file", "dir");
  if (rows.length === 0)
    return html`<pre>${hasContent ? showBriefly(result) : abridged(printValue(result.value, result.type), MAX_PRINTED)}</pre>`;
  const more = rows.length - MAX_ROWS;
  const notes = [
    hasContent && `${summarize(result).size || "No files"} in all`,
    more > 0 && `${plural(more, "more part")} not shown; millrace inspect --json has them all`,
  ].filter(Boolean);
  return html`<div class="scroll"><table><tr><th>Name<th class="size">${hasContent ? "Size" : ""}<th>Value${rows.slice(0, MAX_ROWS).map(row)}</table></div><p class="quiet">${notes.join(". ")}</p>`;
}

/** A run's result, as a table of names and sizes if it has parts. */
export const resultSection = (result: Typed): Html =>
  html`<h2>Result <span class="quiet"><code>${abridged(showType(result.type), 100)}</code></span></h2><div id="result">${body(result)}</div>`;
