import { expect, test } from "vitest";
import { evaluate } from "../../support/evaluate.ts";
import { Project } from "../../support/project.ts";

/** A dir whose files hold their own paths. */
const dirOf = (paths: string) => `dirs.FromList([(p, files.Create(p)) | p <- strings.Fields("${paths}")])`;
const pairs = (paths: string, pattern: string) =>
  evaluate(
    `strings.Join([id + "=" + files.Read(a) + "," + files.Read(b) | (id, a, b) <- dirs.Pairs(${dirOf(paths)}, \`${pattern}\`)], " ")`,
  );

test.each([
  ["*_R{1,2}.fq", "a1_R1.fq a1_R2.fq a_R1.fq a_R2.fq x/b_R1.fq notes", "a=a_R1.fq,a_R2.fq a1=a1_R1.fq,a1_R2.fq"],
  ["in/s*.{rev,fwd}", "in/s😀.fwd in/s😀.rev", "😀=in/s😀.rev,in/s😀.fwd"],
  ["**/*_{1,2}", "a_1 a_2 x/y/a_1 x/y/a_2", "a=a_1,a_2 x/y/a=x/y/a_1,x/y/a_2"],
  ["*_R{1,2}*.f*q", "a_R2_R1_001.fastq a_R2_R2_001.fastq", "a_R2=a_R2_R1_001.fastq,a_R2_R2_001.fastq"],
  ["*_S*_L?_{1,2}", "a_S1_L1_1 a_S1_L1_2", "a_S1=a_S1_L1_1,a_S1_L1_2"],
  ["{tumour,normal}/*.bam", "normal/p.bam tumour/p.bam", "p=tumour/p.bam,normal/p.bam"],
  ["*.bam{,.bai}", "a.bam a.bam.bai", "a=a.bam,a.bam.bai"],
  ["*{,_2}.fq", "a.fq a_2.fq", "a=a.fq,a_2.fq"],
  ["*[{]\\{{1,2}", "a{{1 a{{2", "a=a{{1,a{{2"],
])("dirs.Pairs by %s", async (pattern, paths, found) => {
  expect(await pairs(paths, pattern)).toMatchObject({ value: `"${found}"` });
});

test.each([
  ["*_{1,2}", "a_1 a_2 b_1 c_2", "b_1 has no mate b_2, c_2 has no mate c_1"],
  ["*_{1,2}", "a.fq", 'no path matches "*_{1,2}"; the dir has a.fq'],
  ["*_L?_{1,2}", "a_L1_1 a_L1_2 a_L2_1 a_L2_2", 'the pairs of a_L1_1 and a_L2_1 would both be called "a"'],
  ["*.fq", "a.fq", "must have one pair of braces"],
  ["*{1,2}.{fq,fastq}", "a1.fq", "must have one pair of braces"],
  ["*{1,2,3}", "a1", "must have two different plain texts"],
  ["*{1,1}", "a1", "must have two different plain texts"],
  ["a{1,2}", "a1 a2", "must have a *"],
  ["*{1,2}[", "a1", '"*{1,2}[" is not a valid glob'],
])("dirs.Pairs by %s fails on %s", async (pattern, paths, message) => {
  expect((await pairs(paths, pattern)).failed).toContain(message);
});

test("tasks over pairs are labelled by the matched text", async () => {
  const project = Project.create({
    "main.rf": `func merge(r1, r2 file) = exec() (out file) {" cat {{r1}} {{r2}} > {{out}} "}
val Main = [merge(r1, r2) | (_, r1, r2) <- make("$/dirs").Pairs(dir("in"), "*_R{1,2}.fq")]`,
    "in/liver_R1.fq": "1",
    "in/liver_R2.fq": "2",
    "in/lung_R1.fq": "3",
    "in/lung_R2.fq": "4",
  });
  expect((await project.run()).started).toEqual(["merge[liver]", "merge[lung]"]);
});

const OTHER = 'dirs.Make(["a": files.Create("other")])';
const DROPPED = 'files with different content have the path "a", and only the last is kept';

test.each([
  [`dirs.Groups(${dirOf("a.fq")}, "(.*)[.]bam")`, 'no path matches "(.*)[.]bam"; the dir has a.fq'],
  [`dirs.Sum([${dirOf("a b")}, ${OTHER}])`, DROPPED],
  [`dirs.Sum([${OTHER}, ${dirOf("a b")}])`, DROPPED],
  [`dirs.Sum([${OTHER}, ${dirOf("b c")}, ${dirOf("a")}])`, DROPPED],
  ['dirs.FromList([("a", files.Create(text)) | text <- ["1", "2"]])', DROPPED],
])("%s warns, once", async (expression, message) => {
  const { warnings } = await evaluate(`[len(${expression}) | _ <- [1, 2]]`);
  expect(warnings?.split("\n")).toEqual([expect.stringContaining(message)]);
});

test.each([
  `dirs.Groups(${dirOf("a.fq b")}, "(.*)[.]fq")`,
  `dirs.Sum([${dirOf("a b")}, ${dirOf("a a")}])`,
  `${dirOf("a")} + ${OTHER}`,
])("%s does not warn", async (expression) => {
  expect(await evaluate(expression)).toMatchObject({ warnings: "" });
});
