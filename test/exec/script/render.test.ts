import fc from "fast-check";
import { expect, test } from "vitest";
import { renderScript } from "../../../exec/script/render.ts";
import { Project } from "../../support/project.ts";
import { runScripts, scriptOf } from "../../support/scripts.ts";
import { runs } from "../../support/seeded.ts";

const render = (...args: Parameters<typeof scriptOf>) => renderScript(scriptOf(...args), []);
const raw = (code: string) => ({ kind: "code", code }) as const;

function expectPrinted(scripts: string[], expected: string[]) {
  expect(runScripts(Project.create().root, scripts)).toEqual(
    expected.map((printed) => ({ printed, status: 0, ran: false })),
  );
}

const bits = [
  ..." \t\n'\"`\\$(){}[]*?~#!&|;<>=-a1é😀\r\x01\x7f",
  "$(>hit)",
  "`>hit`",
  "; >hit",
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
  [`f() { ${P} "§"; }; env -i "$BASH" -c "$(declare -f f); f"`, one],
  [`f() { ${P} "$(${P} "§")" "\${v:-§}"; }; env -i "$BASH" -c "$(declare -f f); f"`, (s) => one(one(s)) + one(s)],
  [`f() (cat <<END | cat\n§\nEND\n); env -i "$BASH" -c "$(type f | tail -n +2); f"`, (s) => `${s}\n`],
  [`${P} "$(f() { g() { ${P} "\${v:-§}"; }; }; f; env -i "$BASH" -c "$(declare -f g); g")"`, (s) => one(one(s))],
  [`x=$(cat <<'END'\n§.\nEND); ${P} "$x"`, (s) => one(`${s}.`)],
  [`[[ a# =~ (#|b) ]] && ${P} "§"`, one],
  [`shopt -s extglob\ncase -§ in @(x|-§)) ${P} "§";; esac`, one],
  [`f() { ${P} "$(declare -A m; m[k§]=1; ${P} "\${!m[@]}")"; }; f`, (s) => one(one(`k${s}`))],
  [`cat <(f() { ${P} "$(a=("§"); ${P} "$a")"; }; export -f f; f)`, (s) => one(one(s))],
  [`${P} {a,§}. ~/§`, (s) => one("a.") + one(`${s}.`) + one(`/home/${s}`)],
  [`x=\`: \\\n"§"\`\n${P} "§" $LINENO`, (s) => one(s) + one("3")],
  [`${P} "§"; exit\n"`, one],
])("a string stays text in %j", (template, expected) => {
  const strings = ["", "END", ...fc.sample(text, runs(20))];
  expectPrinted(
    strings.map((s) => render(template, s)),
    strings.map(expected),
  );
});

test("a list is a word for each element, and one piece inside quotes or an assignment", () => {
  const lists = fc.sample(fc.array(text, { minLength: 1, maxLength: 4 }), runs(20));
  expectPrinted(
    lists.map((list) => render(`x=§; ${P} § "§" "$x"`, list)),
    lists.map((list) => [...list, list.join(" "), list.join(" ")].map(one).join("")),
  );
});

const manyWords = Array.from({ length: 40_000 }, (_, at) => `sp|P${at}|HUMAN`);

test.each<[string, Parameters<typeof scriptOf>[1][], string]>([
  ["x=abc; echo $((§)) $[§] ${x:§}", ["-1"], "-1 -1 c\n"],
  ["a=(x y z); let n=§; declare -i m=§; [[ § -eq 2 ]]; echo $n $m ${a[§]}", ["1 + 1"], "2 2 z\n"],
  ["[[ § -eq 0 ]]; a[§]=1; read § <<< a; echo $chr1", ["chr1"], "a\n"],
  ["export §; declare §; echo $A $B", [["A=$(>hit)", "B=`>hit`"]], "$(>hit) `>hit`\n"],
  ["printf § x; echo $v", ["-v v"], "x\n"],
  ['[ "§" = "§" ]; read -r -p § x <<< §; printf %s "$x"', ["a[$(>hit)]"], "a[$(>hit)]"],
  ["f() { echo ${m[§]}; }; declare -A m; m[§]=found; f", ["a[$(>hit)]"], "found\n"],
  ["eval 'declare -A m'; m[§]=found; echo ${m[§]}", ["it's a=b"], "found\n"],
  ["echo a >&§; cat §", ["b.txt"], "a\n"],
  ["§ a", ["echo -n"], "a"],
  ["§ 2>&- || echo no command", ["x=1"], "no command\n"],
  ["§ true 2>&- || echo no command", ["!"], "no command\n"],
  ["echo §>f; cat f", ["2"], "2\n"],
  ["cat <<§\n$x\nEND", ["END"], "$x\n"],
  ["echo § § §", [raw('"'), "a  $b", raw('"')], " a  $b \n"],
  ["f() { cat <<E\n§\nE\n}; export -f f; bash -c f | wc -c", ["a b".repeat(100_000)], "300001\n"],
  ["f() { cat <<E\n§\nE\n}; f | wc -c", ["a b".repeat(1_000_000)], "3000001\n"],
  ['f() if :; then cat <<E\n§\nE\nfi; env -i "$BASH" -c "$(declare -f f); f" || echo failed', ["a b"], "failed\n"],
  ['f() { echo "$? ${v:-§}"; }; declare -f f >/dev/null; (exit 3) || f; f', ["a b"], "3 a b\n0 a b\n"],
  ["printf '%s\\n' § | wc -l", [manyWords], "40000\n"],
  ["f() { n=$(env printf '%s\\n' § | wc -l); echo $n; }; g() { :; }; export -f g; f", [manyWords], "40000\n"],
  ['f=a.fq; g=${f/a/§}; printf "<%s>" "$g" "${f/a/§}" ${v:-"${f/a/§}"}', ["b  *"], "<b  *.fq>".repeat(3)],
  ["declare -A m; k=§; m[$k]=1; echo ${m[$k]}; unset 'm[$k]'; echo ${#m[@]}", ["$(>hit)"], "1\n0\n"],
])("%j works", (template, values, printed) => {
  expectPrinted([render(template, ...values)], [printed]);
});

test.each([
  ["echo $((§))", "1 + 1", /in arithmetic, which takes only a whole number/],
  ["[[ § -gt 1 ]]", "PATH=0", /in arithmetic/],
  ["let §", "n++", /in arithmetic/],
  ["let §", "millrace_text_0", /in arithmetic/],
  ["if x; then declare -A m; fi; m[§]=1", "$(date)", /declare it with -A/],
  ["n=§; echo $((n))", "a[$(date)]", /uses this variable in arithmetic/],
  ['declare -A m; r="m[§]"; echo "${!r}"', "$(date)", /expanded again/],
  ['declare -A m; k=§; j=$k; unset "m[$j]"', "$(date)", /expanded again/],
  ['k=§; let "m[$k]+=1"', "`date`", /expanded again/],
  ['PS4="§ "; set -x', "$(date)", /expanded again/],
  ['v=§; printf -v "$v" x', "a[$(date)]", /as a name/],
  ['v=§; declare "$v=1"', "a[$(date)]", /as a name/],
  ["v=§; declare -n r=$v", "a[$(date)]", /as a name/],
  ["v=§; [[ -v $v ]]", "a[$(date)]", /as a name/],
  ['v=§; read -r "$v"', "a[$(date)]", /as a name/],
  ["mv $f ${f/old/§}", "a b", /split or glob "a b" in the result of this expansion/],
  ['echo ${v:="§"}', "*", /split or glob/],
  ["read §", "a[$(date)]", /in the name of a variable/],
  ["declare -a a=§", "(1 2)", /as the elements of an array/],
  ["echo >&§", "*", /write &> instead/],
  ['echo § "', "a b", /cannot tell how to quote "a b" here, because the script has no closing "/],
  [`echo ${"$(".repeat(5000)}§`, "a b", /too deep a nesting/],
  ["echo §", "a\0", /NUL/],
])("case %# is refused", (template, string, message) => {
  expect(() => render(template, string)).toThrow(message);
});
