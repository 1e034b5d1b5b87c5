import { randomBytes } from "node:crypto";
import { symlinkSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { describeNeeding } from "../../support/needs.ts";
import { Project, until } from "../../support/project.ts";
import { IMAGE, missingPodman, missingSandbox, outputOf } from "../../support/services.ts";

const PATHS =
  'val f = make("$/files").Create("")\nval Main = exec(image) (a, b file) {" echo {{f}} {{b}} {{[f, f]}} {{a}} $tmp > {{a}}; : > {{b}} "}';
const REFLOW_PATHS = "/arg/0/0 /return/0 /arg/2/0 /arg/2/1 /return/1 /tmp\n";

test("with no engine, an image is an error that points to the host", async () => {
  const project = Project.create({ "main.rf": `val image = "ubuntu"\n${PATHS}`, "bin/.keep": "" });
  symlinkSync(outputOf("bash", "-c", "command -v bash"), project.path("bin/bash"));
  const launch = { env: { PATH: project.path("bin") } };
  expect((await project.millrace(["run", "main.rf"], launch)).stderr).toMatch(
    /neither podman nor docker is on the PATH.*--executor host/,
  );
  expect((await project.run(["--ignore-images"], launch)).tasks.ran).toBe(1);
});

describeNeeding("the sandbox", missingSandbox, () => {
  test("has Reflow's paths", async () => {
    const project = Project.create({ "main.rf": `val image = "ignored"\n${PATHS}` });
    await project.run(["--executor", "sandbox"]);
    expect(await project.cat("[0]")).toBe(REFLOW_PATHS);
  });

  test("an undeclared input fails, where on the host it would make the cache wrong", async () => {
    const project = Project.create({
      "main.rf": 'val Main = exec() (out file) {" cat @ROOT@/secret > {{out}} "}',
      secret: "",
    });
    await project.run();
    expect((await project.millrace(["run", "main.rf", "--executor", "sandbox"])).stderr).toContain("No such file");
  });

  test("has no network, no capabilities and a read-only system, and sees a declared tool", async () => {
    const project = Project.create({
      "main.rf": `val Main = exec(tools := ["mine"]) (out file) {"
  { tail -n +3 /proc/net/dev | cut -d: -f1 | grep -w lo; cat /proc/net/route | wc -l; grep CapEff /proc/self/status; [ -w /usr/bin ] || echo read-only; mine; } > {{out}}
"}`,
      "scripts/mine": "#!/bin/sh\necho tool",
    });
    await project.shell("chmod +x scripts/mine; PATH=$PWD/scripts:$PATH millrace run main.rf --executor sandbox");
    expect((await project.cat()).split(/\s+/).filter(Boolean)).toEqual([
      "lo",
      expect.stringMatching(/^[01]$/),
      "CapEff:",
      "0000000000000000",
      "read-only",
      "tool",
    ]);
  });

  test("sees a declared tool through a chain of links in several folders", async () => {
    const project = Project.create({
      "main.rf": 'val Main = exec(tools := ["mine"]) (out file) {" mine > {{out}} "}',
      "versions/1.0/mine": "#!/bin/sh\necho tool",
    });
    await project.shell(`chmod +x versions/1.0/mine
      mkdir bin alternatives
      ln -s 1.0 versions/current
      ln -s $PWD/versions/current/mine alternatives/mine
      ln -s ../alternatives/mine bin/mine`);
    await project.run(["--executor", "sandbox"], { env: { PATH: `${project.path("bin")}:${process.env.PATH}` } });
    expect(await project.cat()).toBe("tool\n");
  });
});

describeNeeding("containers", missingPodman, () => {
  /** An image of this test's own, made from the test image's files with no registry. */
  function imageBuilder() {
    const name = `localhost/test-${randomBytes(4).toString("hex")}:latest`;
    const ids: string[] = [];
    onTestFinished(() => void outputOf("podman", "rmi", "--force", ...ids));
    const build = (files: string, ...changes: string[]) => {
      const flags = ["ENV PATH=/usr/bin", ...changes].map((change) => `--change '${change}'`).join(" ");
      ids.push(outputOf("bash", "-c", `${files} | podman import -q ${flags} - ${name}`));
    };
    return { name, build };
  }
  const BASE_FILES = `{ c=$(podman create --pull=never ${IMAGE}); podman export $c; podman rm $c >&2; }`;

  test("auto uses a container for an image, with Reflow's paths", async () => {
    const project = Project.create({ "main.rf": `val image = "${IMAGE}$aws"\n${PATHS}` });
    expect((await project.run()).stderr).toContain("is dropped; hand credentials on with --pass-env");
    expect(await project.cat("[0]")).toBe(REFLOW_PATHS);
  });

  test("an image rebuilt under its tag reruns, with its own environment and folder but not its user or entrypoint", async () => {
    const { name, build } = imageBuilder();
    const project = Project.create({
      "main.rf": `val Main = exec(image := "${name}") (out file) {" shopt -q login_shell; echo $V $PWD $(id -u) > {{out}} "}`,
    });
    build(BASE_FILES, "ENV V=1");
    await project.run();
    expect(await project.cat()).toBe("1 /millrace/work 0\n");
    build(BASE_FILES, "ENV V=2", "WORKDIR /etc", "USER 1234", 'ENTRYPOINT ["false"]');
    expect(await project.output(["run", "-n", "main.rf"])).toContain("Main: the image changed from image");
    await project.run();
    expect([await project.cat(), await project.output(["why"])]).toEqual([
      "2 /etc 0\n",
      expect.stringContaining("Main: the image changed"),
    ]);
    const named = `exec(image := "${name}") (out file) {" echo $PWD > {{out named "o"}} "}`;
    await project.run(["-e", named]);
    expect(await project.cat()).toBe("/millrace/work\n");
  });

  test("an image with no bash, and a missing one, each get their own message", async () => {
    const { name, build } = imageBuilder();
    build("tar -c -C /etc passwd");
    const failure = async (image: string) =>
      (await Project.create().millrace(["run", "-e", `exec(image := "${image}") (out file) {" : > {{out}} "}`])).stderr;
    expect(await failure(name)).toContain("its image has no bash");
    expect(await failure("localhost/absent")).toContain("the image localhost/absent is not on this machine");
  });

  test("a memory kill is reported as one, and a retry asks for twice as much", async () => {
    const project = Project.create({
      "main.rf": `val Main = exec(image := "${IMAGE}", mem := 40 * MiB) (out file) {" dd if=/dev/zero of=/dev/null bs=55M count=1; echo $MILLRACE_MEM > {{out}} "}`,
    });
    expect((await project.millrace(["run", "main.rf", "--limit-memory"])).stderr).toContain(
      "task Main ran out of memory at 40 MiB",
    );
    await project.run(["--limit-memory", "--retries", "1"]);
    expect(await project.cat()).toBe(`${80 * 2 ** 20}\n`);
  });

  test.each(["SIGINT", "SIGKILL", "timeout"] as const)("%s leaves no container", async (ending) => {
    const { name, build } = imageBuilder();
    build(BASE_FILES, `ENV MARK=${ending}`);
    const project = Project.create({
      "main.rf": `val Main = exec(image := "${name}", timeout := ${ending === "timeout" ? 5 : 99}) (out file) {" sleep 99 # {{out}} "}`,
    });
    const containers = (...flags: string[]) =>
      outputOf("podman", "ps", "--quiet", `--filter=ancestor=${name}`, ...flags);
    const running = project.start(["run", "main.rf"]);
    await until(() => containers() !== "");
    await (ending === "timeout" ? running.finished : running.signal(ending));
    if (ending === "SIGKILL") await until(() => containers("--all") === "");
    expect(containers("--all")).toBe("");
  });
});
