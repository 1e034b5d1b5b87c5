import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { renderScript } from "../../exec/script/render.ts";
import { Project } from "../support/project.ts";
import { runs } from "../support/seeded.ts";

const render = (template: string, hole: object) => {
  const fragments = template.split("§");
  return renderScript({ fragments, holes: fragments.slice(1).map(() => hole) } as never, []);
};

const bits = [
  ..." \t\n'\"`\\$(){}[]*?~#!&|;<>=-a1é😀\r\x01\x7f",
  "$(touch hit)",
  "`touch hit`",
  "; touch hit",
  "$HOME",
  "END",
  "\nEND\n",
  "\n\tx",
  "${x}",
  "$'",
  "\\\n",
  "esac",
  "{a,b}",
];
const text = fc.array(fc.constantFrom(...bits), { maxLength: 8 }).map((parts) => parts.join(""));

const words = (s: string) =>
  s
    .split(/[ \t\n]+/)
    .filter(Boolean)
    .map((word) => `<${word}>`)
    .join("") || "<>";
const one = (s: string) => `<${s}>`;
const P = "printf '<%s>'";

test.each<[string, (s: string) => string]>([
  [`${P} §`, words],
  [`${P} \\\n\t§;`, words],
  [`a=(§); ${P} "\${a[@]}"`, words],
  [`(${P} §)`, words],
  [`${P} "§"`, one],
  [`${P} '§'`, one],
  [`${P} $'\\t§\\''`, (s) => one(`\t${s}'`)],
  [`${P} -x=§ §.y §§`, (s) => one(`-x=${s}`) + one(`${s}.y`) + one(s + s)],
  [`x=§; ${P} "$x"`, one],
  [`x=1; ${P} "$x§" $x§ "$§" "\\§"`, (s) => one(`1${s}`) + one(`1${s}`) + one(`$${s}`) + one(`\\${s}`)],
  [`${P} "$(${P} "§" '§')"`, (s) => one(one(s) + one(s))],
  [`${P} "$(${P} §)"`, (s) => one(words(s))],
  [`${P} "\`${P} "§" '§'\`"`, (s) => one(one(s) + one(s))],
  [`${P} "$(case a in a) ${P} '§';; esac) '§"`, (s) => one(`${one(s)} '${s}`)],
  [`cat <(${P} "§")`, one],
  [`${P} "\${none:-§}" \${none:-§}. "\${none:-'§'}"`, (s) => one(s) + one(`${s}.`) + one(`'${s}'`)],
  [`x="§:rest"; ${P} "\${x#§}" "\${x/rest/§}"`, (s) => one(":rest") + one(`${s}:${s}`)],
  [`[[ § == "§" ]] && case § in "§") ${P} "§";; esac`, one],
  ["cat <<< §", (s) => `${s}\n`],
  [`# it's § "\n${P} "§" # §`, one],
  [`echo $(( (1 << 2) )) "$# \${#x}" >/dev/null; ${P} '§'`, one],
  ["cat <<END\n§\n'§' \"§\" $§\nEND", (s) => `${s}\n'${s}' "${s}" $${s}\n`],
  ["cat <<'END'\n§\n$x `y` \\§\\\nEND", (s) => `${s}\n$x \`y\` \\${s}\\\n`],
  ['cat <<-"END"\n\t§\n\tEND', (s) => `${s}\n`],
  [`cat <<A; cat <<\\B; ${P} "§"\n$(${P} '§')\nA\n§\nB`, (s) => `${one(s)}\n${s}\n${one(s)}`],
  [`${P} "$(cat <<'END'\n)'§.\nEND\n)"`, (s) => one(`)'${s}.`)],
  [`f() { ${P} "§"; cat <<END\n§\nEND\n}; export -f f; bash -c f`, (s) => `${one(s)}${s}\n`],
])("a string stays text in %j", (template, expected) => {
  const project = Project.create({ decoy: "" });
  for (const s of ["", "END", ...fc.sample(text, runs(40))]) {
    project.write({ script: render(template, { kind: "text", text: s }) });
    const printed = execFileSync("bash", ["-e", "script"], {
      cwd: project.root,
      env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8" },
      encoding: "utf8",
    });
    expect(printed, JSON.stringify(s)).toBe(expected(s));
  }
  expect(readdirSync(project.root).sort()).toEqual(["decoy", "script"]);
});

test("a list is a word for each element, and one piece inside quotes", () => {
  for (const list of fc.sample(fc.array(text, { minLength: 1, maxLength: 4 }), runs(40))) {
    const printed = execFileSync("bash", ["-c", render(`${P} § "§"`, { kind: "words", words: list })], {
      encoding: "utf8",
    });
    expect(printed).toBe([...list, list.join(" ")].map(one).join(""));
  }
});

test.each(["echo $((§))", "((x = §))", "echo $[§]", 'echo "${x:§}"'])(
  "arithmetic takes only a number in %s",
  (template) => {
    expect(render(template, { kind: "text", text: "12" })).toBe(template.replace("§", "12"));
    expect(() => render(template, { kind: "text", text: "a[$(touch hit)]" })).toThrow(/as code in arithmetic/);
  },
);

test("a NUL is refused", () => {
  expect(() => render("echo §", { kind: "text", text: "a\0" })).toThrow(/NUL/);
});
