import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project } from "../support/project.ts";
import { gate, install, pass, printing, saying, withPath } from "../support/tools.ts";

const PYTHON = "/usr/bin/python3";
const missingPip =
  spawnSync(PYTHON, ["-c", "import pip, venv"]).status === 0 ? undefined : "not installed: python3-pip";
const IMPORT = "python3 -c 'import widget; print(widget.V)'";
const WITH_PYTHON = 'tools := ["python3"]';

async function must(project: Project, script: string) {
  const { code, stderr } = await project.shell(`set -e; ${script}`);
  if (code !== 0) throw new Error(stderr);
}

const siteOf = (prefix: string) => `${prefix}/lib/${basename(realpathSync(PYTHON))}/site-packages`;
const makeVenv = (project: Project, name: string, options = "") =>
  must(project, `${PYTHON} -m venv --without-pip ${options} '${name}'`);

/** Builds a wheel whose module and command give `value`, and has pip install it. */
async function pipInstall(project: Project, where: string, version: string, value: string) {
  const info = `wheel/widget-${version}.dist-info`;
  project.write({
    "wheel/widget/__init__.py": `V = "${value}"\ndef main(): print(V)\n`,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: widget\nVersion: ${version}\n`,
    [`${info}/WHEEL`]: "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    [`${info}/entry_points.txt`]: "[console_scripts]\nwidget = widget:main\n",
    [`${info}/RECORD`]: `widget/__init__.py,sha256=${value},1\n`,
  });
  const wheel = `widget-${version}-py3-none-any.whl`;
  await must(
    project,
    `(cd wheel; ${PYTHON} -m zipfile -c ../${wheel} *); rm -r wheel
    PYTHONUSERBASE=$PWD/home/.local PIP_BREAK_SYSTEM_PACKAGES=1 ${PYTHON} -m pip --disable-pip-version-check ${where} -q --no-index --no-cache-dir --force-reinstall ${wheel}`,
  );
}

const into = (venv: string) => `--python '${venv}/bin/python' install`;

describeNeeding("Python environments", missingPip, () => {
  test("equal ones share keys, and an upgrade or a new build of one version misses", async () => {
    const project = Project.create({ "main.rf": printing(IMPORT, WITH_PYTHON) });
    for (const venv of ["a", "far/b"]) {
      await makeVenv(project, venv);
      await pipInstall(project, into(venv), "1.0", "one");
    }
    const [a, b] = [withPath(project, "a/bin"), withPath(project, "far/b/bin")];
    expect((await project.run([], a)).value).toBe("one\n");
    expect((await project.run([], b)).started).toEqual([]);
    await pipInstall(project, into("a"), "2.0", "two");
    expect((await project.run([], a)).value).toBe("two\n");
    expect(await project.output(["why"])).toContain(
      "the environment of python3 changed (package widget changed from 1.0 to 2.0)",
    );
    expect(await project.output(["inspect", "Main"])).toMatch(/Packages:\n +python3 +python +widget 2\.0\n/);
    await pipInstall(project, into("a"), "2.0", "rebuilt");
    expect((await project.run([], a)).value).toBe("rebuilt\n");
  });

  test.each([
    ["linked from an environment", into("my env"), 'ln -s "../my env/bin/widget" bin/widget'],
    ["copied from an environment", into("my env"), 'cp "my env/bin/widget" bin/widget'],
    ["installed for the user", "install --user", "ln -s ../home/.local/bin/widget bin/widget"],
  ])("a command %s follows its package", async (_, where, expose) => {
    const project = Project.create({ "main.rf": printing("HOME=@ROOT@/home widget", 'tools := ["widget"]') });
    await makeVenv(project, "my env");
    for (const version of ["1", "2"]) {
      await pipInstall(project, where, version, `v${version}`);
      await must(project, `mkdir -p bin; [ -e bin/widget ] || ${expose}`);
      expect((await project.run([], withPath(project, "bin"))).value).toBe(`v${version}\n`);
    }
  });

  const FINDER = `import sys, importlib.util as u
MAPPING = {'widget': '@ROOT@/code/other'}
class F:
    def find_spec(name, *_): return u.spec_from_file_location(name, MAPPING[name] + '/__init__.py') if name in MAPPING else None
sys.meta_path.append(F)`;

  test.each([
    ["a loose module", {}, "SITE/widget.py"],
    ["a loose package", { "SITE/widget/__init__.py": "from .inner import V" }, "SITE/widget/inner.py"],
    ["a folder that a .pth file adds", { "SITE/x.pth": "# x\n@ROOT@\n" }, "widget/__init__.py"],
    [
      "a namespace package",
      { "SITE/x.pth": "@ROOT@/src", "SITE/widget.py": "from lab.deep.inner import V" },
      "src/lab/deep/inner.py",
    ],
    [
      "an editable install's import hook",
      { "SITE/x.pth": "import __editable___widget_finder", "SITE/__editable___widget_finder.py": FINDER },
      "code/other/__init__.py",
    ],
  ])("%s counts, and its bytecode and the files beside it do not", async (_, files, source) => {
    const project = Project.create({ "main.rf": printing(IMPORT, WITH_PYTHON) });
    const write = (path: string, text: string) => project.write({ [path.replace("SITE", siteOf("env"))]: text });
    await makeVenv(project, "env");
    for (const [path, text] of Object.entries(files)) write(path, text);
    const launch = withPath(project, "env/bin");
    for (const value of ["1", "22"]) {
      write(source, `V = ${value}`);
      expect(await project.run([], launch)).toMatchObject({ value: `${value}\n`, started: ["Main"] });
    }
    project.write({ "results/table.tsv": "", "notes.txt": "" });
    expect((await project.run([], launch)).started).toEqual([]);
  });

  test("the modules in a plain folder on PYTHONPATH count, and the files beside them do not", async () => {
    const settings = `${WITH_PYTHON}, env := ["PYTHONPATH": "@ROOT@/code"]`;
    const project = Project.create({ "main.rf": printing(IMPORT, settings) });
    for (const value of ["1", "22"]) {
      project.write({ "code/widget.py": `V = ${value}` });
      expect((await project.run([], withPath(project, "/usr/bin"))).value).toBe(`${value}\n`);
    }
    project.write({ "code/notes.txt": "" });
    expect((await project.run([], withPath(project, "/usr/bin"))).started).toEqual([]);
  });

  test("a package may keep a log beside its source", async () => {
    const project = Project.create({
      "main.rf": printing(IMPORT, WITH_PYTHON),
      "code/widget/__init__.py": "V = 1\nopen(__path__[0] + '/widget.log', 'a').write('imported')",
    });
    await makeVenv(project, "env");
    project.write({ [`${siteOf("env")}/x.pth`]: "@ROOT@/code" });
    expect((await project.run([], withPath(project, "env/bin"))).value).toBe("1\n");
    expect((await project.run([], withPath(project, "env/bin"))).started).toEqual([]);
  });

  test.each([
    ["--system-site-packages", ["Main"]],
    ["", []],
  ])("the user's packages count only if the environment sees them: %j", async (options, started) => {
    const project = Project.create({ "main.rf": printing("echo", `${WITH_PYTHON}, env := ["HOME": "@ROOT@/home"]`) });
    await makeVenv(project, "env", options);
    await project.run([], withPath(project, "env/bin"));
    project.write({ [`${siteOf("home/.local")}/widget.py`]: "" });
    expect((await project.run([], withPath(project, "env/bin"))).started).toEqual(started);
  });

  test("a script follows the environment that env finds, and a change to that under a task fails it", async () => {
    const project = Project.create({
      "main.rf": printing(`${gate("a")}; mine`, 'tools := ["mine"]'),
      "gates/.keep": "",
    });
    install(project, { "bin/mine": "#!/usr/bin/env python3\nimport widget; print(widget.V)" });
    await makeVenv(project, "env");
    project.write({ [`${siteOf("env")}/widget.py`]: "V = 1" });
    const running = project.millrace(["run", "main.rf"], withPath(project, "bin", "env/bin"));
    await pass(project, "a", `echo V = 2 > ${siteOf("env")}/widget.py`);
    expect(await running).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("(the content of module widget.py changed) during the task"),
    });
  });
});

test("a conda environment's packages count, and not where or how they were installed", async () => {
  const project = Project.create({ "main.rf": printing("mine", 'tools := ["mine"]') });
  const record = (prefix: string, name: string, sha256: string) =>
    project.write({ [`${prefix}/conda-meta/${name}.json`]: JSON.stringify({ sha256, link: { source: prefix } }) });
  for (const prefix of ["a", "b"]) {
    install(project, { [`${prefix}/bin/mine`]: saying("one") });
    record(prefix, "lib-z-1.2-h0_1", "aa");
    project.write({
      [`${prefix}/conda-meta/history`]: prefix,
      [`${prefix}/lib/python3.14/site-packages/conda-site.pth`]: `@ROOT@/${prefix}/lib/python`,
    });
  }
  await project.run([], withPath(project, "a/bin"));
  expect((await project.run([], withPath(project, "b/bin"))).started).toEqual([]);
  record("b", "lib-z-1.2-h0_1", "bb");
  record("b", "six-1.16-py_0", "cc");
  await project.run([], withPath(project, "b/bin"));
  expect(await project.output(["why"])).toContain(
    "the content of conda package lib-z changed, conda package six 1.16-py_0 was added",
  );
});

test("a pyenv shim stands for the program that it chooses", async () => {
  const project = Project.create({ "main.rf": printing("mine", 'tools := ["mine"]') });
  install(project, {
    "pyenv/shims/mine": '#!/bin/sh\nexport PYENV_ROOT="@ROOT@/pyenv"\nexec "@ROOT@/pyenv/pyenv" exec mine "$@"\n',
    "pyenv/pyenv": "#!/bin/sh\ncd @ROOT@; exec pyenv/versions/$(cat .python-version || cat pyenv/version)*/bin/mine",
    "pyenv/versions/3.1.0/bin/mine": saying("3.1"),
    "pyenv/versions/3.2.0/bin/mine": saying("3.2"),
    "pyenv/versions/3.3.0/bin/mine": saying("3.3"),
  });
  for (const [file, version] of [
    ["pyenv/version", "3.1"],
    ["pyenv/version", "3.2"],
    [".python-version", "3.3"],
  ] as const) {
    project.write({ [file]: `${version}\n` });
    expect((await project.run([], withPath(project, "pyenv/shims"))).value).toBe(`${version}\n`);
  }
});
