/** Makes up bash scripts with hostile strings in them, together with what each must print. */
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { nameProblem } from "../../exec/script/names.ts";
import type { Hole, HolePart, Script } from "../../exec/task.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import type { randomSource } from "./seeded.ts";

/** `§` in the template is a hole. Each takes the next value, and the last value fills the rest. */
export function scriptOf(template: string, ...values: (string | string[] | Hole)[]): Script {
  const fragments = template.split("§");
  const holes = fragments.slice(1).map((_, at): Hole => {
    const value = values[at] ?? values.at(-1) ?? "";
    if (typeof value === "string") return { kind: "text", text: value };
    return Array.isArray(value) ? { kind: "words", words: value } : value;
  });
  return { fragments, holes };
}

/** Runs each script in a subshell and an empty folder. `ran` tells whether a string's `>hit` was run. */
export function runScripts(folder: string, scripts: string[], bash = process.env.MILLRACE_TEST_BASH ?? "bash") {
  for (const [at, script] of scripts.entries()) {
    mkdirSync(join(folder, `${at}`, "work"), { recursive: true });
    writeFileSync(join(folder, `${at}`, "script"), script);
    writeFileSync(join(folder, `${at}`, "work", ".decoy"), "");
  }
  const driver = `shopt -s dotglob
    for ((number = 0; number < ${scripts.length}; number++)); do
      (cd $number/work; set -e -o pipefail; . ../script) 2>/dev/null
      status=$?
      [[ -e $number/work/hit ]] && ran=yes || ran=no
      printf '\\0%s %s\\0' $status $ran
    done`;
  const { stdout } = spawnSync(bash, ["--norc", "-c", driver], {
    cwd: folder,
    env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8", HOME: "/home" },
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: 2 ** 28,
  });
  const fields = stdout.split("\0");
  return scripts.map((_, at) => {
    const [status, ran] = String(fields[2 * at + 1]).split(" ");
    return { printed: fields[2 * at], status: Number(status), ran: ran === "yes" };
  });
}

const PLAIN = ["chr1", "12", "a.txt", "x=1", "if", "done", "END", "E", "-n", "a/b", "%", "2", "a,b", "-1"];
const ATTACKS = [
  "$(>hit)",
  "`>hit`",
  "a[$(>hit)]",
  "a[`>hit`]",
  "; >hit",
  "\n>hit\n",
  "<(>hit)",
  "($(>hit))",
  "-v a[$(>hit)] x",
  "-va[$(>hit)]",
  "a[$(>hit)]=1",
  "1]+a[$(>hit)",
  '"$(>hit)"',
  "'$(>hit)'",
];
const BITS = [
  ..." \t\n'\"`\\$(){}[]*?~#!&|;<>=-/%a1é😀\r\x01\x7f",
  "$HOME",
  "${x}",
  "$'",
  "\\\n",
  "\nEND\n",
  "END)",
  "\n\tx",
  "{a,b}",
  "\\&",
  "a b",
  ...ATTACKS,
];

/** Bash source, and the text that it stands for or prints. */
type Piece = readonly [source: string, text: string];

const ANY_FILE = new FileValue("0".repeat(64) as ContentHash, 0);

const tupleOf = (words: readonly string[]) => ({
  kind: "parts" as const,
  parts: words.map((text): HolePart => ({ kind: "word", text })),
});

const FIRST_HOLE = 0xe000;
const HOLES = /[\ue000-\uefff]/g;
const bracketed = (words: readonly string[]) => words.map((word) => `<${word}>`).join("") || "<>";
const PRINT = "printf '<%s>'";

export class ScriptMaker {
  #values: (string | string[] | Hole)[] = [];
  #names = 0;

  constructor(private readonly random: ReturnType<typeof randomSource>) {}

  /** A script in which every string is only text, so none may be refused. */
  printing(depth: number) {
    const [source, expected] = this.#command(depth);
    const setting = this.random.pick(["", "", "", "IFS=a1/; ", "IFS=; ", "set -uf; ", "# it's \"\n"]);
    return { script: this.#finish(`${setting}set=1; ${source}`), expected };
  }

  /** A script with a string in a place where bash evaluates text again. */
  evaluating(depth: number) {
    const { pick } = this.random;
    const text = pick([pick(ATTACKS), pick(ATTACKS), this.#text(), pick(PLAIN)]);
    const hole = this.#hole(
      pick([text, text, text, [text], ["-v", text, "x"], this.#named(text)[0], tupleOf(["-v", text, "x"])]),
    );
    const word = pick([hole, hole, `"${hole}"`, `'${hole}'`, `\${none:-${hole}}`, `"\${none:-"${hole}"}"`]);
    const command = pick(EVALUATING).replaceAll("§", word).replaceAll("¶", hole);
    return this.#finish(`a=(1 2); set=1; ${this.#wrap([command, ""], depth)[0]}`);
  }

  #finish(source: string) {
    const values = Array.from(source.match(HOLES) ?? [], (mark) => this.#values[mark.charCodeAt(0) - FIRST_HOLE] ?? "");
    this.#values = [];
    return scriptOf(source.replace(HOLES, "§"), ...values);
  }

  #choose<T>(...makers: (() => T)[]): T {
    return this.random.pick(makers)();
  }

  #text() {
    const { below, pick } = this.random;
    return below(3) === 0 ? pick(PLAIN) : Array.from({ length: below(5) }, () => pick(BITS)).join("");
  }

  #hole(value: string | string[] | Hole) {
    return String.fromCharCode(FIRST_HOLE + this.#values.push(value) - 1);
  }

  #list() {
    return Array.from({ length: this.random.below(4) }, () => this.#text());
  }

  /** A file or output with a name that is made from this text, and the word that it becomes. */
  #named(text: string): [{ kind: "parts"; parts: HolePart[] }, string] {
    const name = nameProblem(text) ? `${text.replaceAll("/", "_")}x` : text;
    const part = this.random.pick<HolePart>([
      { kind: "input", input: ANY_FILE, name },
      { kind: "output", index: 0, name },
    ]);
    return [{ kind: "parts", parts: [part] }, /^[-+@]|^[^/]*[=:]/.test(name) ? `./${name}` : name];
  }

  /** Something named, or a tuple that may end in something named, and its words. */
  #parts(): [Hole, string[]] {
    const words = this.random.below(2) === 0 ? [] : this.#list();
    const tuple = tupleOf(words);
    if (this.random.below(4) === 0) return [tuple, words];
    const [{ parts }, path] = this.#named(this.#text());
    return [{ kind: "parts", parts: [...tuple.parts, ...parts] }, [...words, path]];
  }

  /** A hole for a place that keeps it in one piece. */
  #piece(allowsList = true): Piece {
    if (allowsList && this.random.below(4) === 0) {
      const [hole, words] = this.#parts();
      return [this.#hole(hole), words.join(" ")];
    }
    const value = allowsList && this.random.below(6) === 0 ? this.#list() : this.#text();
    return [this.#hole(value), [value].flat().join(" ")];
  }

  /** One word, for a place that does not split words. */
  #word(depth: number): Piece {
    const simple = [
      () => this.#piece(),
      () => around("'", this.#piece(), "'"),
      () => around('"', this.#quoted(depth, "double"), '"'),
      () => around("$'\\t", this.#piece(), "\\x21'", "\t", "!"),
      () => around("$set", this.#piece(), "", "1"),
    ];
    if (depth === 0) return this.#choose(...simple);
    return this.#choose(
      ...simple,
      () => joined(this.#word(depth - 1), this.#word(depth - 1)),
      () => around(this.random.pick(["${none:-", "${set:+", "${none-"]), this.#word(depth - 1), "}"),
    );
  }

  /** Text for double quotes or an unquoted here-document. */
  #quoted(depth: number, place: "double" | "document"): Piece {
    const simple = [
      () => this.#piece(),
      () => around("'", this.#piece(), "' #", "'", "' #"),
      () => around("$set", this.#piece(), "", "1"),
      () => around("$", this.#piece(), "", "$"),
      () => around("\\", this.#piece(), "", "\\"),
      () => around("\\\\", this.#piece(), "", "\\"),
    ];
    if (depth === 0) return this.#choose(...simple);
    const inner = depth - 1;
    return this.#choose(
      ...simple,
      () => joined(this.#quoted(inner, place), this.#quoted(inner, place)),
      () => around("$( ", this.#command(inner), "\n)"),
      () => backquoted(this.#command(inner), place === "double" && this.random.below(2) === 0),
      () => around("${none:-", this.#piece(), "}"),
      () => around("${none:-'", this.#piece(), "'}", "'", "'"),
      () => around('${set:+-"', this.#piece(), '" }', "-", " "),
      () => around('${none:-"${none:-', this.#piece(), '}"}'),
      () => around("${none:-$( ", this.#command(inner), "\n)}"),
      () => around("${set/1/", this.#replacement(), "}"),
    );
  }

  #replacement(): Piece {
    return this.#choose(
      () => this.#piece(),
      () => around('"', this.#piece(), '"'),
      () => around("${none:-", this.#piece(), "}"),
    );
  }

  /** Commands whose output does not end in a newline. */
  #command(depth: number): Piece {
    const name = `v${this.#names++}`;
    const word = () => this.#word(Math.max(0, depth - 1));
    const show = (make: (source: string) => string, value = `"$${name}"`): Piece => {
      const [source, text] = word();
      return [`${make(source)}; ${PRINT} ${value}`, `<${text}>`];
    };
    const matches = (make: (source: string) => string): Piece => {
      const [source] = word();
      return [`${name}=${source}; ${make(source)}`, "yes"];
    };
    const simple = this.#choose<Piece>(
      () => around(`${PRINT} "`, this.#quoted(depth, "double"), '"', "<", ">"),
      () => around(`${PRINT} "`, this.#quoted(depth, "double"), '"', "<", ">"),
      () => around(`${PRINT} -x=`, this.#piece(false), ".y", "<-x=", ".y>"),
      () => this.#alone(name),
      () => this.#document(depth),
      () => this.#document(depth),
      () => show((source) => `${this.random.pick(["", "export ", "declare ", "x=1 "])}${name}=${source}`),
      () => show((source) => `${name}[1]=${source}`, `"\${${name}[1]}"`),
      () => show((source) => `${name}=([1]=${source})`, `"\${${name}[1]}"`),
      () => around("cat <<< ", word(), "; printf .", "", "\n."),
      () => matches((source) => `case "$${name}" in (x.x | ${source}) printf yes;; esac`),
      () => matches((source) => `case ${source} in "$${name}") printf yes;; esac`),
      () => matches((source) => `[[ ( ${source} == "$${name}" ) && $${name} == ${source} ]] && printf yes`),
      () => matches((source) => `[[ -$${name} =~ ^(x y|-)${source}$ ]] && printf yes`),
      () => {
        const [hole, text] = this.#piece();
        const operand = this.random.pick([hole, `"${hole}"`, `'${hole}'`]);
        return [
          `${name}=z${hole}:${hole}; ${PRINT} "\${${name}#z${operand}}" "\${${name}%:${operand}}"`,
          `<:${text}><z${text}>`,
        ];
      },
      () => {
        const [hole, text] = this.#piece();
        const key = this.random.pick([`k${hole}`, `"k${hole}"`, `'k${hole}'`]);
        const filling = this.random.pick([`; ${name}[${key}]=found`, `=([${key}]=found)`]);
        return [`declare -A ${name}${filling}; ${PRINT} "\${${name}[${key}]}" "\${!${name}[@]}"`, `<found><k${text}>`];
      },
      () => {
        const [hole] = this.#piece(false);
        const element = this.random.pick([`${name}[k${hole}]`, `"${name}[k${hole}]"`, `${name}['k${hole}']`]);
        const has = this.random.pick([`[[ -v ${element} ]]`, `test -v ${element}`]);
        return [`declare -A ${name}=([k${hole}]=1); ${has} && unset ${element}; printf \${#${name}[@]}`, "0"];
      },
      () => {
        const file = `f${this.#text().replaceAll("/", "")}${name}`;
        const hole = this.#hole(file);
        return [`printf yes ${this.random.pick([">", ">|", "&>", "> \\\n ", "1>>"])}${hole}; cat < ${hole}`, "yes"];
      },
      () => {
        const hole = this.#hole(this.random.pick(["1", "+1", "01"]));
        const sum = this.random.pick([`$((${hole} + 1))`, `$[1 + ${hole}]`, `\${${name}:${hole}}`]);
        return [`${name}=12; let "x = ${hole}"; [[ ${hole} -eq x ]] && printf ${sum}`, "2"];
      },
    );
    return this.#wrap(simple, this.random.below(depth + 1));
  }

  #alone(name: string): Piece {
    const list = this.#list();
    const text = this.#text();
    const [value, words] = this.random.pick<[string | string[] | Hole, string[]]>([
      [list, list],
      [text, text.split(/[ \t\n]+/).filter(Boolean)],
      this.#parts(),
    ]);
    const hole = this.#hole(value);
    return this.random.pick<Piece>([
      [`${PRINT} ${hole}`, bracketed(words)],
      [`${PRINT} case ${hole} \\\n 2>&1`, bracketed(["case", ...words])],
      [`${name}=(- ${hole} # ${hole}\n); ${PRINT} "\${${name}[@]}"`, bracketed(["-", ...words])],
      [`for ${name} in - ${hole}; do ${PRINT} "$${name}"; done`, bracketed(["-", ...words])],
    ]);
  }

  #document(depth: number): Piece {
    const { pick, below } = this.random;
    const delimiter = depth === 0 ? "END" : `END${this.#names++}_`;
    const tab = pick(["", "\t"]);
    const isQuoted = below(2) === 0;
    const word = isQuoted ? pick([`'${delimiter}'`, `"${delimiter}"`, `\\${delimiter}`]) : delimiter;
    const prefix = pick(["", "", "$x `y` \\", "$", "E"]);
    const [source, text] = isQuoted ? around(prefix, this.#piece(), "", prefix) : this.#quoted(depth, "document");
    return [`{ cat <<${tab && "-"}${word}\n${tab}${source}\n${tab}${delimiter}\nprintf .; }`, `${text}\n.`];
  }

  #wrap(command: Piece, times: number): Piece {
    if (times === 0) return command;
    const name = `f${this.#names++}`;
    const wrapped = this.#choose<Piece>(
      () => around("( ", command, "\n)"),
      () => around("if true; then ", command, "\nfi"),
      () => around("case a in a) ", command, "\n;; esac"),
      () => around("for _ in 1; do ", command, "\ndone | cat"),
      () => around("cat <( ", command, "\n)"),
      () => around(`${name}() { `, command, `\n}; ${name}`),
      () => around(`function ${name} { `, command, `\n}; export -f ${name}; set=1 "$BASH" -c ${name}`),
      () => around(`${name}=$( `, command, `\n); printf %s "$${name}"`),
      () => around(`${name}=`, backquoted(command, false), `; printf %s "$${name}"`),
    );
    return this.#wrap(wrapped, times - 1);
  }
}

const around = (before: string, [source, text]: Piece, after: string, printedBefore = "", printedAfter = ""): Piece => [
  before + source + after,
  printedBefore + text + printedAfter,
];

const joined = (a: Piece, b: Piece): Piece => [a[0] + b[0], a[1] + b[1]];

const backquoted = ([source, text]: Piece, escapesQuotes: boolean): Piece => [
  `\`${source.replace(escapesQuotes ? /[\\`"]/g : /[\\`]/g, "\\$&")}\n\``,
  text,
];

/** `§` is a word that holds the string, and `¶` is the bare hole. */
const EVALUATING = [
  ": $((§))",
  ": $[§]",
  "((x = §))",
  "for ((x = §; 0; )); do :; done",
  ': "${set:¶}" "${a[@]:0:¶}"',
  "let x=§",
  "let §",
  'builtin let "x = ¶"',
  "[[ § -gt 3 ]]",
  "[[ 1 && ! ( 3 -le § ) ]]",
  "[[ -v § ]]",
  "[[ -v a[§] ]]",
  "[ -v § ]",
  "test §",
  ': "${a[§]}"',
  ": ${#a[§]}",
  ": $((${a[§]}))",
  "a[§]=1",
  "a[ 1 + § ]+=1",
  "a=([§]=1)",
  "declare -a b=([§]=1)",
  "declare a[§]=1",
  "declare §",
  "declare §=1",
  "declare -i n=§",
  "typeset -i n; n=§",
  "declare -i n; n+=§",
  "declare -ai n; n=(§)",
  "declare -i n; for n in §; do :; done",
  "declare -i n; read n <<< §",
  "declare -i n; printf -v n %s §",
  "declare -i n; : ${n:=¶}",
  "declare -i n; export n=§",
  "g() { n=§; }; declare -i n; g",
  "OPTIND=§",
  "n=§; : $((n + 1))",
  "n=§; m=$n; [[ $m -gt 1 ]]",
  "n=§; : ${!n}",
  "declare -n r=§; : $r",
  "declare -n r; r=§; : $r",
  "declare -a b=§",
  'declare -a b="(¶)"',
  "declare a=§",
  "readonly -a b=§",
  "printf -v § %s 1",
  "printf § 1",
  "read § <<< 1",
  "read -r -a b § <<< 1",
  "unset §",
  'unset "a[¶]"',
  "command unset -v §",
  "echo >&§",
  "echo 1>& §",
  "(declare -A m); m[§]=1",
  "false && declare -A m; m[§]=1",
  "declare -A m; unset m; m[§]=1",
  "m[§]=1; declare -A m",
  "g() { local -A m; }; g; m[§]=1",
  "g() { m[§]=1; }; g; declare -A m",
  "declare -A m; g() { local m; m[§]=1; }; g",
  'declare -A m; g() { m[§]=1; }; export -f g; "$BASH" -c g',
  'declare -A m=([x]=1); unset "m[¶]"; [[ -v m[§] ]]',
];
