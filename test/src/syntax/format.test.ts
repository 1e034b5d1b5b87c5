import fc from "fast-check";
import { expect, test } from "vitest";
import { TokenLayout } from "../../../src/syntax/cursor.ts";
import { format } from "../../../src/syntax/format.ts";
import { parseModule } from "../../../src/syntax/parse.ts";
import { Source } from "../../../src/syntax/source.ts";
import { programs } from "../../support/corpus.ts";
import { runs } from "../../support/seeded.ts";

const sourceOf = (text: string) => new Source("main.rf", text, "/");
const formatted = (text: string) => format(sourceOf(text));

/** The tree without its positions, and the comments' text. */
function meaning(text: string) {
  const { tree, errors } = parseModule(sourceOf(text));
  const bare = (key: string, value: unknown) =>
    key === "start" || key === "end" || key === "comments"
      ? undefined
      : typeof value === "bigint"
        ? `${value}n`
        : value;
  return errors.length > 0
    ? undefined
    : [JSON.stringify(tree, bare), tree.comments.map(({ start, end }) => text.slice(start, end).trimEnd())];
}

test("the style", () => {
  const messy = `

// About.
param(
  a,b   int;  // two


  m [ string : [int] ]=[ : ]

)
type T #A|#B (int);val s={x:1,y:- 2}
@requires (cpu:=1)
func F (x int,g func (int)int) (lo,hi int)={
    y:=x+
  g (x) [0] [ 1 : ];
  if y>1&&
  true {(1,2)}
  else {
  switch y{
     // first
     case[a,... r]:
 (a,a)
  case _ : exec (cpu:=1)(out file){"
   keep   {{ x+1 }}
 "}
  }}
}`;
  expect(formatted(messy)).toBe(`// About.
param (
	a, b int // two

	m [string:[int]] = [:]
)
type T #A | #B(int)
val s = {x: 1, y: -2}
@requires(cpu := 1)
func F(x int, g func(int) int) (lo, hi int) = {
	y := x +
		g(x)[0][1:]
	if y > 1 &&
		true { (1, 2) } else {
		switch y {
		// first
		case [a, ...r]:
			(a, a)
		case _: exec(cpu := 1) (out file) {"
   keep   {{ x+1 }}
 "}
		} }
}
`);
});

test("whatever the spacing and comments, the tree and the comments are kept, and a second pass changes nothing", () => {
  const gap = fc.constantFrom(" ", "\t ", "\n", "\n\n\n", " // c \n", "/* c */", "/* c\n d */", ";", " ;\n");
  let parsed = 0;
  fc.assert(
    fc.property(
      fc.constantFrom(...programs(({ fails }) => fails !== "check")),
      fc.array(fc.tuple(fc.nat(), gap), { maxLength: 4 }),
      (original, edits) => {
        const layout = new TokenLayout();
        parseModule(sourceOf(original), layout);
        const places = edits
          .map(([at, text]) => [layout.tokens[at % layout.tokens.length]?.end ?? 0, text] as const)
          .sort((a, b) => b[0] - a[0]);
        const text = places.reduce(
          (edited, [at, inserted]) => edited.slice(0, at) + inserted + edited.slice(at),
          original,
        );
        if (!meaning(text)) return;
        parsed++;
        const once = formatted(text);
        expect(meaning(once), text).toEqual(meaning(text));
        expect(formatted(once), text).toBe(once);
      },
    ),
    runs(5000),
  );
  expect(parsed).toBeGreaterThan(2000);
});

test.each([
  "val a = f(1 +\n\t2)\n",
  "val a = f(\n\t1 +\n\t\t2 +\n\t\t3,\n\t4)\n",
  "val a =\n\tf(x, y +\n\t\tg(1,\n\t\t\t2))\n",
  "val a = [x |\n\tx <- xs,\n\tif y]\n",
  "val a = switch x {\ncase [y]: y +\n\t1\ncase _:\n\t2 +\n\t\t3\n}\n",
])("a continued item is indented once more than the line where it began: %j", (text) => {
  expect(formatted(text.replaceAll("\t", ""))).toBe(text);
});
