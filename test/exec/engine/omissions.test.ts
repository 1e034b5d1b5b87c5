import { expect, test } from "vitest";
import { describeEachExecutor } from "../../support/executors.ts";
import { Project } from "../../support/project.ts";

const warningsIn = (stderr: string) => Array.from(stderr.matchAll(/warning: (.*)/g), ([, text]) => text);

test.each([
  ["ln -s nowhere d/bad", "d/bad (a dangling link)"],
  ["ln -s a/b d/bad", "d/bad (a dangling link)"],
  ["ln -s bad d/bad", "d/bad (a link that loops)"],
  ["ln -s . d/bad", "d/bad (a link that loops back to a folder above it)"],
  ["ln -s ../.. d/bad", "d/bad (a link that loops back to a folder above it)"],
  ["mkfifo d/bad", "d/bad (a pipe, not a file)"],
  ["touch d/$'\\xff'", "d/\ufffd (a name that is not UTF-8)"],
])("%s is skipped with a warning, in an input and in an output", async (command, named) => {
  const script = `mkdir d; touch d/a; ${command}`;
  const project = Project.create({
    "main.rf": `val made = exec() (out dir) {" cd {{out}}; ${script} "}\nval Main = [keys(made), keys(dir("in"))]`,
  });
  await project.shell(`mkdir in; cd in; ${script}`);
  const { value, stderr } = await project.run();
  expect(value).toEqual([["d/a"], ["d/a"]]);
  expect(warningsIn(stderr).sort()).toEqual([
    `the folder in is read without in/${named}`,
    `the output out of made is kept without ${named}`,
  ]);
});

test("a cached result repeats the warning of odd entries, from a shared cache too", async () => {
  const project = Project.create({
    "main.rf": 'val Main = exec() (out dir) {" cd {{out}}; mkdir spool; for n in {1..7}; do ln -s gone $n; done "}',
  });
  const remote = ["--remote", `file://${project.path("shared")}`];
  await project.run(remote);
  for (const args of [[], [...remote, "--store", "other"]]) {
    const { started, stderr } = await project.run(args);
    expect(started).toEqual([]);
    expect(warningsIn(stderr)).toEqual([expect.stringMatching(/\(a dangling link\) and 2 more$/)]);
  }
  expect(await project.output(["inspect", "Main"])).toContain("out is kept without the empty folder spool");
});

test("empty folders and the modes of programs get one warning for each exec that runs", async () => {
  const project = Project.create({
    "main.rf": `val Main = [exec() (out dir) {"
  : {{dir("in")}}; cd {{out}}; mkdir -p a/spool; echo '#!/bin/sh {{n}}' > tool; chmod +x tool
"} | n <- [1, 2, 3]]`,
  });
  await project.shell("mkdir -p in/refs");
  expect(warningsIn((await project.run()).stderr)).toEqual([
    expect.stringContaining("does not get the empty folder in/refs;"),
    expect.stringContaining("is kept without the empty folder a/spool;"),
    expect.stringContaining("is kept without the executable mode of tool;"),
  ]);
  expect(warningsIn((await project.run()).stderr)).toEqual([]);
});

test("ordinary work gets no warning", async () => {
  const project = Project.create({
    "main.rf": `val Main = exec() (out, unused dir) {"
  cp {{make("$/dirs").Glob(dir("in"), "*")}}/* {{out}}; cd {{out}}; echo more >> data; echo '#!/bin/sh -e' > plain; : {{unused}}
"}`,
    "in/script": "#!/bin/sh\n",
    "in/data": "ACGT\n",
  });
  await project.shell("mkdir in/empty; chmod +x in/script");
  expect(warningsIn((await project.run()).stderr)).toEqual([]);
});

describeEachExecutor(({ args, inOddFolder, isOnHost }) => {
  test.each(["out", 'out named "a/out"'])("in {{%s}}, links with content are kept beside odd ones", async (hole) => {
    const project = inOddFolder(
      `val Main = exec(image) (out dir) {"
  mkdir -p $tmp/tree/sub; echo t > $tmp/tree/sub/t; ln -s gone $tmp/tree/lost; ln -s .. $tmp/tree/sub/up
  ln -s "$(readlink -f {{file("a")}})" {{${hole}}}/input
  cd {{out}}; echo r > result; ln -s result relative; ln -s $tmp/tree tree; ln -s /dev/null null
  ln -s "$PWD" top; mkfifo pipe
"}`,
      { a: "A\n" },
    );
    const { value, stderr } = await project.run([...args, "-o", "res"]);
    expect(Object.keys(value)).toEqual(["input", "null", "relative", "result", "tree/sub/t"]);
    expect((await project.shell("cd res; cat input null relative tree/sub/t")).stdout).toBe("A\nr\nt\n");
    const named = warningsIn(stderr)
      .join()
      .match(/\S+(?= \(a )/g);
    expect(named?.sort()).toEqual(["pipe", "top", "tree/lost", "tree/sub/up"]);
  });

  // The job removes its link to $TMPDIR when it ends, so a file beside that link is one that only its node has.
  if (isOnHost && args.includes("slurm")) {
    test("a link to a file that only the node has is a failure", async () => {
      const project = inOddFolder(
        'val Main = exec() (out dir) {" f=${tmp%/*/*}/local; echo x > $f; ln -s $f {{out}}/x "}',
      );
      expect((await project.millrace(["run", "main.rf", ...args])).stderr).toContain("only the task's node has");
    });
  }

  if (!isOnHost) {
    test("a link whose content cannot be copied is a failure", async () => {
      const project = inOddFolder('val Main = exec(image) (out dir) {" ln -s /proc/self/mem {{out}}/x "}');
      expect(await project.millrace(["run", "main.rf", ...args])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("a link in it cannot be copied"),
      });
    });
  }
});
