/** Markup that is known to be safe. Anything else that goes into `html` is escaped, so names and logs stay text. */
export class Html {
  constructor(readonly markup: string) {}
}

type Content = Html | string | number | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (typeof content === "object") return content.map(render).join("");
  return String(content ?? "").replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

export const html = (markup: TemplateStringsArray, ...contents: readonly Content[]): Html =>
  new Html(markup.map((piece, at) => piece + render(contents[at])).join(""));
