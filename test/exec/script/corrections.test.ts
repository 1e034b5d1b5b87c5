import { describe, expect, test } from "vitest";
import { scriptCorrections } from "../../../exec/script/corrections.ts";
import type { Hole, Place } from "../../../exec/task.ts";
import { scriptOf } from "../../support/scripts.ts";

const HOST: Place = { kind: "host", system: "linux", architecture: "x64" };
const IMAGE: Place = { kind: "image", id: "0" };
const OUT: Hole = { kind: "output", index: 0 };
const raw = (code: string): Hole => ({ kind: "code", code });

type Case = [template: string, value?: string | string[] | Hole];

function check(correction: string, affected: Case[], unaffected: Case[]) {
  describe(correction, () => {
    test.each(affected)("changes the key of %j with %j", (template, value = "") => {
      expect(scriptCorrections(scriptOf(template, value), HOST)).toEqual([correction]);
    });
    test.each(unaffected)("keeps the key of %j with %j", (template, value = "") => {
      expect(scriptCorrections(scriptOf(template, value), HOST)).toEqual([]);
    });
  });
}

check(
  "string-quoting",
  [
    ['echo "${x:-"§"}"', "$HOME"],
    ['echo "`echo \\"§\\"`"', "chr1"],
    ['cat <<E\n${x:-"§"}\nE', "chr1"],
    ["y=`cat <<'E'\n$x §\nE\n`", "a b"],
    ["y=$(cat <<'E'\n§\nE); echo", "a b"],
    ["case x in §) ;; esac", "a b"],
    ["echo >| §", "a b"],
    ["echo case §", "a b"],
    ["x=§", ["a", "b"]],
    ['[[ a =~ (#|b) ]] && echo "§"', "chr1"],
    ['echo "${x:§}"', "-1"],
    ["echo $(($x§))", "1"],
    ["a[§]=x", "1"],
    ['case ${x-"§"} in a) ;; esac', "a"],
    ["[[ § -gt 1 ]]", "a[$(date)]"],
    ['f() { echo "${v:-§}"; }; env -i bash -c "$(declare -f f); f"', "a b"],
    ["echo ${f/a/§}", "a  b"],
    ['declare -A m; unset "m[§]"', "it's"],
    ["f() { cat <<E\n§\nE\n}; export -f f", "a b".repeat(6000)],
  ],
  [
    ["echo § \"§\" '§' $'§' -x=§ # §", "a $(b) 'c'"],
    ['echo § -x=§ "§"', ["a b", "$c"]],
    ['x=§; echo "$(echo "§")" `echo §` > §', "a $b"],
    ['echo "${x:-§}" "${x#§}" "${x/a/§}" ${x:-"§"}', "a & $b"],
    ['echo "${x:-"§"}"', "a b/c"],
    ["cat <<E; cat <<'F'\n§\nE\n$x §\nF", "a $b"],
    ["case x in §) ;; esac; echo >| §", "chr1"],
    ["x=§", ["a b"]],
    ['[[ § -gt 1 ]]; let n=§; echo "${a[§]}" $((§)) "${x:§}"', "12"],
    ["declare -A m; m[§]=1; echo ${m[§]}", "a $(b)"],
    ["cat <<E\n§\nE", "a b".repeat(6000)],
  ],
);

check(
  "background-writers",
  [
    ["a | tee >(sort > §); wait", OUT],
    ["cat <(a | tee log)"],
    ["head -1 <(a 2> log)"],
    ["head -1 <(a §)", OUT],
    ["o=§; head -1 <(a $o)", OUT],
    ["head -1 <(sort §)", "-o f"],
    ["coproc a"],
    ["a &"],
    ["wait; a &"],
    ["a & b & wait $!"],
    ["for f in 1 2; do a & p=$!; done; wait $p"],
    ["a & p=$!; b & p=$!; wait $p"],
    ["a & p=$!; b & wait $p"],
    ["a & p=$!; b & q=$!; wait -n $p $q"],
    ["a & wait -n"],
    ["a & ((1)) & wait $!"],
    ["a & p=$!; wait ${p%?}"],
    ["a & b || wait"],
    ["a & wait | cat"],
    ["a & if b; then wait; fi"],
    ["a & b && exit 0; wait"],
    ["a & exec b; wait"],
    ["(a &); wait"],
    ["{ a & } & wait"],
    ["x=$(a &); wait"],
    ["ls | while read f; do a & done; wait"],
    ["for f in 1; do a & b || continue; wait; done"],
    ["f() { a & b || return 0; wait; }"],
    ["a & disown; wait"],
    ["env X=1 setsid a"],
    ["nohup a & wait"],
    ["bash -c 'a &'"],
    ["bash <<E\na &\nE"],
    ["cat > s <<E\na &\nE\nchmod +x s; ./s"],
    ['eval "§"', "a &"],
    ["§", "setsid a"],
    ["§", raw("a &")],
  ],
  [
    ["a && b 2>&1 &> c |& d >&2 <&0"],
    ["echo 'a &' \"b &\" \\& $((1 & 2)) # c & >(d)"],
    ["cat <<E\na &\nE"],
    ["case a in a) b ;& c) d ;;& esac"],
    ["diff <(a) <(b 2>/dev/null | grep -o c) > §", OUT],
    ["a & b & wait"],
    ["a & wait $!"],
    ['a & p=$!; b & q=$!; c; wait "$p" $q'],
    ["for f in 1 2; do a & p=$!; b; wait $p; done"],
    ["while read f; do a; done < <(find . -name '*.bam')"],
    ["find . -delete; echo §", "R & D"],
    ["a &\nb || exit 1\nwait && c"],
    ["for f in 1 2; do b || continue; a & done; wait"],
    ["f() { a & wait; }; (a & wait)"],
    ["bash -c 'a & wait'"],
    ["echo nohup § | awk '{ gsub(/a/, \"&\") }'", "a & b"],
    ["§", raw("a & wait")],
  ],
);

check(
  "enclosing-repository",
  [
    ["git status"],
    ["x=$(/usr/bin/git describe)"],
    ["echo `git describe`"],
    ["ls | xargs git add"],
    ["g=git; $g status"],
    ["sh -c 'cd a && git status'"],
    ["python3 <<E\nos.system('git status')\nE"],
    ["cat <<E\n$(git describe)\nE"],
    ["cat <<'E' | perl\nprint `git describe`\nE"],
    ["§ status", "git"],
    ["§", ["git", "status"]],
    ["§", raw("git status")],
  ],
  [
    ["a # git status"],
    ["curl https://github.com/a/b.git git://a git@a:b"],
    ["tar --exclude .git --no-git -c digit a/git/b"],
    ["echo git §", "git"],
  ],
);

test("an image is out of the repository's reach, but may have bash 4.2", () => {
  expect(scriptCorrections(scriptOf("git status"), IMAGE)).toEqual([]);
  expect(scriptCorrections(scriptOf('echo "${x/a/§}"', "b"), IMAGE)).toEqual(["string-quoting"]);
});

test("tasks of one exec are judged each by its own strings and raw code", () => {
  const { fragments } = scriptOf("§ >| §");
  const judge = (first: Hole, text: string) =>
    scriptCorrections({ fragments, holes: [first, { kind: "text", text }] }, HOST);
  expect(judge(raw("a"), "b")).toEqual([]);
  expect(judge(raw("a"), "b c")).toEqual(["string-quoting"]);
  expect(judge(raw("git"), "b")).toEqual(["enclosing-repository"]);
  expect(judge({ kind: "text", text: "a" }, "b")).toEqual([]);
  expect(judge({ kind: "text", text: "git" }, "b")).toEqual(["enclosing-repository"]);
});
