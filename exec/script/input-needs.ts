/**
 * What a script's text says of its need for private copies. This spares a second run where the need is plain, and it
 * covers what would leave no trace: a look at an input's mode, and a write whose error message is thrown away.
 */
import { isNamed, layOut, type PlacedInput } from "../executors/layout.ts";
import type { Script } from "../task.ts";
import type { Command, Part, Syntax } from "./bash/syntax.ts";
import { literalText } from "./bash/syntax.ts";
import { helperRunBy, type ReadHelper } from "./input-helpers.ts";
import { InputWords } from "./input-words.ts";
import { syntaxOf } from "./template.ts";

/** `silenced`: a program gets a shared input and its errors are thrown away, so a failure would not say why. */
export type Need = "copies" | "silenced" | "none";

const names = (list: string): ReadonlySet<string> => new Set(list.split(" "));

const WRAPPERS = names("command builtin env exec nice nohup time timeout xargs");
const WRITERS = names("chmod chown chgrp touch truncate shred tee");
const COMPRESSORS = names("gzip gunzip pigz unpigz bzip2 bunzip2 xz unxz lzma unlzma");
/** These change a name and not the file, which only a mount forbids. */
const RENAMERS = names("mv rm rmdir unlink mkdir rename bgzip zstd unzstd");
const READERS = names(
  ": [ [[ test echo printf cd cat zcat bzcat xzcat head tail wc grep egrep fgrep zgrep cut sort uniq tr awk sed cmp diff " +
    "od md5sum sha1sum sha256sum cksum ls stat du find file cp ln dd paste join comm readlink realpath dirname basename",
);

const REDIRECTS_ERRORS = /2>|&>|\|&/;
/** Into `/dev/null`, a variable or a pipe. A pipe to `tee` keeps them. */
const DISCARDS_ERRORS = /(2|&)>>?\s*(\/dev\/null|&-)|\/dev\/null\s+2>&1|2>&1\s*[)`]|(2>&1\s*\||\|&)(?!\||\s*tee\b)/;
const IGNORES_FAILURE = /\|\||&&|\b(if|elif|while|until)\s|(^|\s)!\s|\bset\s+\+/;
const ARCHIVERS = names("tar zip");
/** A helper may run itself. */
const MAX_HELPER_DEPTH = 3;
const WRITING_OPERATORS = names("> >> >| <> &> &>>");

export const discardsErrors = (code: string): boolean => DISCARDS_ERRORS.test(code);

const CHOOSES_LANGUAGE = /\b(LC_ALL|LC_MESSAGES|LANG|LANGUAGE)=["']?(?!en)[a-z]{2}(?![a-z])/;

/** Whether the task asks for messages in another language than English, in which a complaint would go unseen. */
export const mayBeTranslated = ({ fragments }: Script<unknown>, env: Iterable<readonly [string, string]>): boolean =>
  [...fragments, ...Array.from(env, ([name, value]) => `${name}=${value}`)].some((text) => CHOOSES_LANGUAGE.test(text));

/** A command, without the likes of `env` before it. */
interface Call {
  readonly name: string;
  /** Starting with the program. */
  readonly words: readonly (readonly Part[])[];
  readonly options: readonly string[];
  readonly operands: readonly (readonly Part[])[];
  /** Its operands come from its standard input. */
  readonly isFed: boolean;
  readonly start: number;
}

function callOf({ words }: Command): Call {
  const texts = words.map(({ parts }) => literalText(parts));
  const isWrapper = (text: string, at: number): boolean => WRAPPERS.has(text) || (at > 0 && /^[-\d{]|=/.test(text));
  const runs = texts[0] === "find" ? texts.findIndex((text) => /^-(exec|ok)(dir)?$/.test(text)) + 1 : 0;
  const at = runs > 0 ? runs : texts.findIndex((text, index) => !isWrapper(text, index));
  const rest = words.filter((_, index) => index > at || (runs > 0 && index > 0 && index < at));
  return {
    name: texts[at]?.split("/").at(-1) ?? "",
    words: words.slice(at).map(({ parts }) => parts),
    options: texts.slice(at + 1),
    operands: rest.map(({ parts }) => parts).filter(([first]) => typeof first !== "string" || !first.startsWith("-")),
    isFed: texts[0] === "xargs",
    start: words[0]?.start ?? 0,
  };
}

/** The operands that the call changes in a way that a shared input does not allow. */
function changedBy({ name, options, operands }: Call, isMounted: boolean): Call["operands"] | undefined {
  const has = (pattern: RegExp): boolean => options.some((option) => pattern.test(option));
  if (name === "touch" || name === "truncate" || name === "chmod")
    return has(/^(-r|--reference)$/) ? operands.slice(-1) : operands;
  if (WRITERS.has(name)) return operands;
  if (COMPRESSORS.has(name)) return has(/^-\w*[ctl]|^--(stdout|to-stdout|test|list)$/) ? undefined : operands;
  if (name === "dd") return operands.filter((parts) => literalText(parts).startsWith("of="));
  if (name === "cp") return has(/^-\w*t/) ? undefined : operands.slice(-1);
  if (!isMounted) return undefined;
  if (name === "ln") return has(/^-\w*s|^--symbolic/) ? undefined : operands;
  const editsInPlace = (name === "sed" || name === "perl") && has(/^-[a-zE]*i|^--in-place/);
  const removes = (RENAMERS.has(name) && !has(/^-\w*c|^--stdout/)) || (name === "find" && has(/^-delete$/));
  return editsInPlace || removes ? operands : undefined;
}

/** Whether the call reports or records what differs between a shared file and a copy: its mode, and perhaps its time. */
function looksAtModes({ name, options }: Call, isMounted: boolean): boolean {
  const has = (pattern: RegExp): boolean => options.some((option) => pattern.test(option));
  switch (name) {
    case "[":
    case "[[":
    case "test":
      return has(/^-(w|ef)$/) || (isMounted && has(/^-(x|nt|ot|O|G)$/));
    case "stat":
      return has(/%[#\d-]*[aAf]/) || !has(/%/);
    case "ls":
      return has(/^-[a-zA-Z1]*[lgnoF]/);
    case "find":
      return has(/^-(perm|writable|ls)$|%[#\d-]*[mM]/) || (isMounted && has(/^-(executable|newer)$/));
    case "tar":
      return /^-?\w*[cru]/.test(options[0] ?? "") || has(/^-\w*c|^--create$/);
    default:
      return name === "zip";
  }
}

/** The line around an offset, with the lines that it continues or that continue it. */
function lineAt({ source: { text } }: Syntax, offset: number): string {
  const joined = text.replaceAll("\\\n", "  ");
  const end = joined.indexOf("\n", offset);
  return joined.slice(joined.lastIndexOf("\n", offset) + 1, end < 0 ? undefined : end);
}

export function needOf(
  script: Script<unknown>,
  shared: readonly PlacedInput<unknown>[],
  isMounted: boolean,
  readHelper: ReadHelper,
  depth = 0,
): Need {
  const syntax = syntaxOf(script);
  const { text } = syntax.source;
  const calls = syntax.commands.map(callOf);
  const words = new InputWords(script, syntax, shared, calls);

  // Where no message can be lost, a doubtful case is left for the script's own errors to settle.
  const isInput = REDIRECTS_ERRORS.test(text) ? words.mayBeInput : words.isInput;
  const isChanging = (call: Call): boolean => {
    const changed = changedBy(call, isMounted);
    return changed !== undefined && (changed.some(isInput) || (call.isFed && isInput([{ kind: "expansion" }])));
  };
  const isWritten = syntax.redirections.some(
    ({ operator, target }) => WRITING_OPERATORS.has(operator) && isInput(target),
  );
  const isLookedAt = calls.some((call) => looksAtModes(call, isMounted) && call.operands.some(words.mayBeInput));
  const isArchived = calls.some(
    (call) => ARCHIVERS.has(call.name) && looksAtModes(call, isMounted) && call.words.slice(1).some(words.mayHoldInput),
  );
  if (isWritten || isLookedAt || isArchived || calls.some(isChanging)) return "copies";

  const helpersNeeds = (depth < MAX_HELPER_DEPTH ? calls : []).map((call): Need => {
    const helper = helperRunBy(call.name, call.words, isInput, readHelper);
    if (!helper) return "none";
    // A helper can also reach an input by its name. Its holes are not the task's, so they lead to no further helper.
    const named = shared.filter(({ path }) => isNamed(path)).map((each) => ({ ...each, hole: -1 }));
    const readNamed: ReadHelper = (hole, suffix) => (hole === undefined ? readHelper(hole, suffix) : undefined);
    return needOf(helper, [...layOut(helper).inputs, ...named], isMounted, readNamed, depth + 1);
  });
  if (helpersNeeds.includes("copies")) return "copies";
  const otherwise = helpersNeeds.includes("silenced") ? "silenced" : "none";

  if (!DISCARDS_ERRORS.test(text)) return otherwise;
  const discardsAll = /\bexec\s+(>\s*\/dev\/null\s+2>&1|[2&]>\s*\/dev\/null)/.test(text);
  const isKnown = ({ name }: Call): boolean => READERS.has(name) || COMPRESSORS.has(name) || RENAMERS.has(name);
  const others = calls.filter((call) => !isKnown(call) && call.operands.some(words.mentionsInput));
  const isSwallowed = ({ start }: Call): boolean => {
    const line = lineAt(syntax, start);
    return (discardsAll || DISCARDS_ERRORS.test(line)) && (IGNORES_FAILURE.test(line) || /\bset\s+\+e/.test(text));
  };
  if (others.some(isSwallowed)) return "copies";
  return others.length > 0 ? "silenced" : otherwise;
}
