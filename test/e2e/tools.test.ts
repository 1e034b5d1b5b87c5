import { describe, expect, test } from "vitest";
import { describeNeeding, missingMounts, missingRoot } from "../support/needs.ts";
import { BINARY, Project, sha256, until } from "../support/project.ts";
import { missingSandbox, missingSlurm } from "../support/services.ts";
import { gate, install, pass, printing, saying, withPath } from "../support/tools.ts";

const MINE = 'tools := ["mine"]';
const RUN = ["run", "main.rf", "--json"];

/** `mine` is reached through a linked folder and then a link, with an empty and an absent folder before it. */
async function linkedTool(program: string) {
  const project = Project.create({ "main.rf": program, "gates/.keep": "", "early/.keep": "" });
  install(project, { "real/one": saying("one"), "real/two": saying("two"), "v2/mine": saying("two") });
  await project.shell("mkdir v1; ln -s ../real/one v1/mine; ln -s v1 current");
  return { project, launch: withPath(project, "absent/bin", "early", "current") };
}

const CHANGES = [
  ["edited", "cp -p real/one kept; cat real/two > real/one", "cp -p kept real/one"],
  ["replaced", "mv real/one kept; cp real/two real/one", "mv kept real/one"],
  ["removed", "mv real/one kept", "mv kept real/one"],
  ["relinked", "ln -sfn ../real/two v1/mine", "ln -sfn ../real/one v1/mine"],
  ["in a folder that is relinked", "ln -sfn v2 current", "ln -sfn v1 current"],
  ["in a folder that is swapped", "mv v1 kept; mv v2 v1", "mv v1 v2; mv kept v1"],
  ["shadowed", "cp real/two early/mine", "rm early/mine"],
  ["shadowed from a new folder", "mkdir -p absent/bin; cp real/two absent/bin/mine", "rm -r absent"],
];

const BETWEEN_GATES = printing(`${gate("a")}; said=$(mine || true); ${gate("b")}; echo $said`, MINE);
const AFTER_GATE = `val first = exec() (out file) {" ${gate("a")}; : > {{out}} "}\n${printing("cat {{first}}; mine", MINE)}`;

describe("a tool that changes during a run", () => {
  test.each(CHANGES)("%s under a task and put back, it has the task run again", async (_, change, undo) => {
    const { project, launch } = await linkedTool(BETWEEN_GATES);
    const running = project.run([], launch);
    await pass(project, "a", change);
    await pass(project, "b", undo);
    expect(await running).toMatchObject({ value: "one\n", stderr: expect.stringContaining("was modified while") });
  });

  test.each([
    ["under a task", BETWEEN_GATES, /tool mine changed during the task/],
    ["before a task starts", AFTER_GATE, /tool mine changed since this run began/],
  ])("edited %s, it fails the task, and nothing is cached or published", async (_, program, message) => {
    const { project, launch } = await linkedTool(program);
    const remote = ["--remote", project.path("shared")];
    const running = project.millrace([...RUN, ...remote, "--retries", "2"], launch);
    await pass(project, "a", "cp -p real/one kept; cat real/two > real/one; touch gates/go-b");
    expect(await running).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    await project.shell("cp -p kept real/one");
    expect(await project.run(remote, launch)).toMatchObject({ value: "one\n", started: ["Main"] });
  });

  test.each([
    ["touched or installed again before the task", AFTER_GATE, "touch real/one; ln -sfn v1 current"],
    ["given neighbours or a hard link under the task", BETWEEN_GATES, "touch early/x v1/x x; ln real/one real/again"],
  ])("%s, it costs nothing", async (_, program, change) => {
    const { project, launch } = await linkedTool(program);
    const running = project.run([], launch);
    await pass(project, "a", `${change}; touch gates/go-b`);
    expect(await running).toMatchObject({ value: "one\n", stderr: expect.not.stringContaining("modified") });
    expect((await project.run([], launch)).started).toEqual([]);
  });
});

describe("a relative folder on the PATH", () => {
  test.each([
    ["bin", "bin/mine", false],
    ["", "mine", false],
    ["bin", "bin/mine", true],
  ])("%j does not hide the tool that runs (%s, from env: %s)", async (entry, path, isDeclared) => {
    const project = Project.create();
    const PATH = `${entry}:${project.path("system")}:/usr/bin:/bin`;
    project.write({ "main.rf": printing("mine", isDeclared ? `${MINE}, env := ["PATH": "${PATH}"]` : MINE) });
    const launch = isDeclared ? {} : { env: { PATH } };
    install(project, { [path]: saying("project"), "system/mine": saying("one") });
    expect(await project.run([], launch)).toMatchObject({
      value: "one\n",
      stderr: expect.stringContaining("the tool mine is in a relative folder on the PATH"),
    });
    expect((await project.json(["inspect", "Main"])).tools).toEqual({ mine: sha256(saying("one")) });
    install(project, { "system/mine": saying("two") });
    expect((await project.run([], launch)).value).toBe("two\n");
  });

  test("still finds what a script puts in its own folder, and changes no key where it supplies no tool", async () => {
    const project = Project.create({
      "main.rf": printing("echo echo own > made; chmod +x made; made", 'tools := ["sort"]'),
    });
    install(project, { made: saying("project") });
    expect((await project.run([], { env: { PATH: ".:/usr/bin:/bin" } })).value).toBe("own\n");
    expect((await project.run([], withPath(project))).started).toEqual([]);
  });

  test("a script that changes to the project's folder runs the tool there, so that counts too", async () => {
    const project = Project.create({ "main.rf": printing("cd @ROOT@; mine", MINE) });
    const launch = { env: { PATH: `bin:${project.path("system")}:/usr/bin:/bin` } };
    for (const word of ["one", "two"]) {
      install(project, { "bin/mine": saying(word), "system/mine": saying("system") });
      expect((await project.run([], launch)).value).toBe(`${word}\n`);
    }
  });
});

describe("keys", () => {
  /** A host task's key, spelled out as the first release made it. */
  const keyWith = (tool: string, content: string, rest = {}) =>
    sha256(
      JSON.stringify({
        version: 1,
        place: { kind: "host", system: process.platform, architecture: process.arch },
        script: { fragments: [` : ${tool} > `, " "], holes: [{ kind: "output", index: 0 }] },
        outputs: ["file"],
        env: [],
        tools: [[tool, sha256(content)]],
        ...rest,
      }),
    );

  test.each([
    ["mine", "#!/bin/sh", {}],
    ["mine", "#!/usr/bin/env bash", {}],
    ["bin/mine", "#!/bin/sh", {}],
    ["git", "#!/bin/sh", { corrections: ["enclosing-repository"] }],
  ])("the tool %s with %s has its released key, but for %j", async (tool, content, rest) => {
    const project = Project.create({ "main.rf": printing(`: ${tool}`, `tools := ["${tool}"]`) });
    install(project, { "bin/mine": content, "bin/git": content });
    await project.run([], withPath(project, "bin"));
    expect((await project.json(["inspect", "Main"])).key).toBe(keyWith(tool, content, rest));
  });

  test("the interpreter that env finds for a script counts", async () => {
    const project = Project.create({ "main.rf": printing("mine", MINE) });
    install(project, { "bin/mine": "#!/usr/bin/env -S lang -x", "one/lang": saying("one"), "two/lang": saying("two") });
    for (const word of ["one", "two"])
      expect((await project.run([], withPath(project, "bin", word))).value).toBe(`${word}\n`);
    expect(await project.output(["why"])).toContain("the content of program lang changed");
  });
});

describeNeeding("the sandbox", missingSandbox, () => {
  test("runs the tool that was hashed, and not a later one that it can see", async () => {
    const project = Project.create({ "main.rf": printing("mine", MINE) });
    install(project, { "here/mine": saying("here"), "scripts/mine": saying("hashed"), "bin/mine": saying("later") });
    const env = { PATH: `here:${withPath(project, "scripts", "bin").env?.PATH}` };
    expect((await project.run(["--executor", "sandbox"], { env })).value).toBe("hashed\n");
  });
});

describeNeeding("tools on Slurm", missingSlurm, () => {
  test.each([
    [
      "is run again if its own tool was edited",
      "cp -p real/one kept; cat real/two > real/one",
      "cp -p kept real/one",
      2,
    ],
    ["is kept if its tool was not", ":", ":", 1],
  ])("an adopted job %s", async (_, change, undo, starts) => {
    const { project, launch } = await linkedTool(BETWEEN_GATES.replace("touch", "echo >> @ROOT@/starts; touch"));
    const killed = project.start([...RUN, "--executor", "slurm"], launch);
    await until(() => project.exists("gates/at-a"));
    await killed.signal("SIGKILL");
    await pass(project, "a", change);
    await pass(project, "b", undo);
    // The next run has an equal tool elsewhere, whose stamps say nothing about the job's.
    install(project, { "copy/mine": saying("one") });
    expect((await project.run(["--executor", "slurm"], withPath(project, "copy"))).value).toBe("one\n");
    expect(project.read("starts")).toHaveLength(starts);
  });
});

describeNeeding("the locale", missingMounts(), () => {
  const COUNT = "printf é | wc -m";
  /** Runs with other locales installed than this machine has. */
  const runWith = (project: Project, locales: string, options = "") =>
    project.shell(
      `mkdir -p ${locales}; unshare --mount --map-root-user sh -c 'mount --bind ${locales} /usr/lib/locale && "$@"' - "${process.execPath}" "${BINARY}" run main.rf ${options}`,
    );

  test("a machine without C.UTF-8 has keys of its own", async () => {
    const project = Project.create({ "main.rf": printing(COUNT, "") });
    expect((await runWith(project, "none")).stdout).toBe('"2\\n"\n');
    expect((await project.run()).value).toBe("1\n");
    expect(await project.output(["why"])).toContain("the locale changed from C.UTF-8 (not installed) to C.UTF-8");
  });

  test.each([
    ["C", "2\n", []],
    ["xx_XX.UTF-8", "2\n", ["Main"]],
  ])("for an exec that sets LC_ALL=%s, that locale is the one that counts", async (name, value, started) => {
    const project = Project.create({ "main.rf": printing(COUNT, `env := ["LC_ALL": "${name}"]`) });
    await project.shell("mkdir other; cp -rL /usr/lib/locale/C.utf8 other/xx_XX.utf8");
    expect((await runWith(project, "other")).code).toBe(0);
    expect(await project.run()).toMatchObject({ value, started });
  });

  describeNeeding("on Slurm", missingSlurm ?? missingRoot("Slurm refuses a user who only seems to be root"), () => {
    test("a node that lacks it gives no result", async () => {
      const project = Project.create({ "main.rf": printing(COUNT, 'env := ["LC_ALL": "xx_XX.UTF-8"]') });
      await project.shell("mkdir other; cp -rL /usr/lib/locale/C.utf8 other/xx_XX.utf8");
      expect(await runWith(project, "other", "--executor slurm")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("its node lacks the locale xx_XX.UTF-8"),
      });
    });
  });
});

describe("passed variables", () => {
  test("another LC_ALL gives another key", async () => {
    const project = Project.create({ "main.rf": printing("printf é | wc -m", "") });
    expect((await project.run(["--pass-env", "LC_ALL"], { env: { LC_ALL: "C" } })).value).toBe("2\n");
    expect((await project.run()).value).toBe("1\n");
    expect((await project.run(["--pass-env", "LC_ALL"], { env: { LC_ALL: "C.UTF-8" } })).started).toEqual([]);
  });

  test("HOME decides what a tilde on the PATH means", async () => {
    const project = Project.create({ "main.rf": printing("mine", MINE) });
    const env = { HOME: project.root, PATH: `~/bin:${project.path("system")}:/usr/bin:/bin` };
    for (const word of ["one", "two"]) {
      install(project, { "bin/mine": saying(word), "system/mine": saying("system") });
      expect((await project.run(["--pass-env", "HOME", "--pass-env", "PATH"], { env })).value).toBe(`${word}\n`);
    }
  });
});
