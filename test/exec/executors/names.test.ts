/** Inputs and outputs with names, on every executor. */
import { expect, test } from "vitest";
import { describeEachExecutor } from "../../support/executors.ts";
import { Project } from "../../support/project.ts";

describeEachExecutor(({ args, inOddFolder }) => {
  test("a name is the same path everywhere", async () => {
    const project = inOddFolder(
      `val (a, d) = (file("a"), dir("in"))
val made = exec(image) (list file, res dir, present, absent #Some(file) | #None) {"
  : {{a named "-it's $a.txt"}} {{d named "ref/in"}} {{absent named "no/thing"}}
  wc -c {{a}} {{d}}/sub/b > {{list named "out/the list"}}
  cp {{a}} {{res named "out/res*"}}/copy
  : {{present named "by-tool"}}; echo made > by-tool
"}
val Main = (files.Read(made.list), keys(made.res), made.present == #Some(files.Create("made\\n")), made.absent == #None)`,
      { a: "A\n", "in/sub/b": "B\n" },
    );
    expect((await project.run(args)).value).toEqual([
      "2 ./-it's $a.txt\n2 ref/in/sub/b\n4 total\n",
      ["copy"],
      true,
      true,
    ]);
  });

  test("links in named outputs are followed", async () => {
    const project = inOddFolder(
      `val made = exec(image) (f file, d dir) {"
  echo T > $tmp/t; ln -s $tmp/t {{f named "sub/f f"}}
  ln -s {{file("a")}} {{d named "d"}}/unnamed; ln -s ../{{file("a") named "a"}} {{d}}/named
"}
val Main = [files.Read(f) | f <- [made.f, map(made.d)["unnamed"], map(made.d)["named"]]]`,
      { a: "A\n" },
    );
    expect((await project.run(args)).value).toEqual(["T\n", "A\n", "A\n"]);
  });
});

test("a file behind a linked folder is copied, and stays where it is", async () => {
  const project = Project.create({
    "main.rf": 'val Main = exec() (out file) {" rmdir sub; ln -s @ROOT@/mine sub; : {{out named "sub/f"}} "}',
    "mine/f": "mine\n",
  });
  await project.run();
  expect([await project.cat(), project.read("mine/f")]).toEqual(["mine\n", "mine\n"]);
});

test("no named file is left for a later task", async () => {
  const project = Project.create({
    "main.rf": `val files = make("$/files")
func input(n int) = exec() (out file) {" : {{files.Create("") named "in/" + show(n)}}; find . -type f > {{out}} "}
func output(n int) = exec() (out file) {" : {{n}}; find . -mindepth 1 > {{out named "out/o"}}; sleep .05 "}
val Main = [(files.Read(input(n)), files.Read(output(n))) | n <- range(0, 6)]`,
  });
  const { value } = await project.run(["-j", "1"]);
  expect(value).toEqual([0, 1, 2, 3, 4, 5].map((n) => [`./in/${n}\n`, "./out\n./out/o\n"]));
});
