/** One shell word that stands for exactly this text: `a.fq` stays as it is, and `my file` becomes `'my file'`. */
export const shellQuote = (text: string): string =>
  /^[\w./:@%+,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

export const commandLine = (words: readonly string[]): string => words.map(shellQuote).join(" ");
