/** Which files are the store's, and who may use them. */
import { chmodSync, existsSync, readdirSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Project, sha256, until } from "../support/project.ts";
import { publicCommand } from "../support/public-command.ts";

const MAIN = 'val Main = exec() (out file) {" printf made > {{out}} "}';
const ID = "0123456789ab";
const IS_ROOT = process.getuid?.() === 0;

/** Runs a script that stops at its first failure, and checks its exit code. */
async function exitsWith(code: number, project: Project, script: string) {
  const finished = await project.shell(`set -e; ${script}`);
  expect(finished.code, `${script}\n${finished.stderr}`).toBe(code);
  return finished;
}

describe("making a store", () => {
  test.each(["jobs/a", "work/a", "objects/a", "damaged/a", "owners/a", ".gitignore", "format.txt", `format.${ID}`])(
    "a folder that holds the user's %s is refused, and left as it was",
    async (name) => {
      const project = Project.create({ [`mine/${name}`]: "precious" });
      expect(await project.millrace(["run", "-e", "1", "--store", "mine"])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("is not a store"),
      });
      expect([readdirSync(project.path("mine")).length, project.read(`mine/${name}`)]).toEqual([1, "precious"]);
    },
  );

  test("goes on from whatever a killed process had written", async () => {
    const project = Project.create({ [`s/.gitignore.${ID}`]: "", "s/.gitignore": "*\n", [`s/format.${ID}`]: "millr" });
    expect(await project.output(["run", "-e", "1", "--store", "s"])).toBe("1\n");
  });
});

describe("gc in a store that holds the user's files", () => {
  const HASH = sha256("another");

  test("deletes only what is ours", async () => {
    const project = Project.create({ "main.rf": MAIN });
    await project.run();
    const theirs = [
      "jobs/thesis/results",
      `jobs/${HASH}/results`,
      "work/notes.new/f",
      `work/${ID}/results`,
      "owners/notes.new",
      `owners/${"a".repeat(12)}`,
      "damaged/photo",
      `damaged/${HASH}`,
      `objects/${HASH.slice(0, 2)}/${HASH}`,
      `objects/scans/${HASH}`,
    ];
    const dead = "b".repeat(12);
    const old = "c".repeat(12);
    const ours = [`jobs/${HASH}/millrace-${"0".repeat(16)}/f`, `work/${dead}/f`, `work/${old}/incoming-0`];
    project.write(Object.fromEntries([...theirs, ...ours].map((name) => [`.millrace/${name}`, "precious"])));
    await exitsWith(
      0,
      project,
      `cd .millrace; : > owners/${dead}; find jobs work owners objects -exec touch -d 2010-01-01 {} +`,
    );
    expect((await project.millrace(["verify"])).code).toBe(0);
    // The object has lost its mtime too, but the index names it.
    expect((await project.json(["gc", "--keep-runs", "0"])).freed.objects).toBe(1);
    expect([...theirs, ...ours].filter((name) => project.exists(`.millrace/${name}`))).toEqual(theirs);
  });

  test("follows no link", async () => {
    const files = [`jobs/${HASH}/millrace-${"0".repeat(16)}/f`, `work/${ID}/incoming-0`, `damaged/${HASH}`];
    files.push(`objects/${HASH.slice(0, 2)}/${HASH}`);
    const project = Project.create(Object.fromEntries(files.map((name) => [`other/${name}`, "precious"])));
    await project.output(["run", "-e", "1"]);
    await exitsWith(
      0,
      project,
      `find other -exec touch -d @946684800 {} +
      for name in jobs work damaged objects; do rm -rf .millrace/$name; ln -s ../other/$name .millrace/$name; done`,
    );
    expect((await exitsWith(0, project, "millrace gc")).stderr).toContain("a link, which is not followed");
    expect(files.filter((name) => project.exists(`other/${name}`))).toEqual(files);
  });
});

/** A command line for one of two members of a group. Without root, both are the user who runs the tests. */
const asMember = (member: 1 | 2, command: string) =>
  `umask 002; ${IS_ROOT ? `setpriv --reuid=6100${member} --regid=61000 --clear-groups` : ""} ${command}`;

function groupProject(program: string) {
  const project = Project.create({ "main.rf": program });
  chmodSync(project.root, 0o777);
  const millrace = IS_ROOT ? publicCommand() : "millrace";
  const run = (member: 1 | 2, args: string, code = 0) =>
    exitsWith(code, project, asMember(member, `${millrace} ${args}`));
  return { project, run };
}

describe("a group's store", () => {
  const WAITING = `val Main = exec() (out file) {" echo >> @ROOT@/ran; until [ -e @ROOT@/go ]; do sleep .02; done; printf made > {{out}} "}`;

  test("lets each member run, see the other's live run, and collect", async () => {
    const { project, run } = groupProject(WAITING);
    const first = run(1, "run main.rf --remote team");
    await until(() => project.exists("ran"));
    const modes = await exitsWith(0, project, "cd .millrace; stat -c %a index.db index.db-wal index.db-shm owners/*");
    expect(modes.stdout).toBe("664\n".repeat(4));
    const [lock] = readdirSync(`${project.store}/owners`);
    for (const mode of [0o000, 0o664]) {
      chmodSync(`${project.store}/owners/${lock}`, mode);
      await run(2, "gc --keep-runs 0");
      expect(JSON.parse((await run(2, "runs --json")).stdout)).toMatchObject([{ state: "running" }]);
      expect(readdirSync(`${project.store}/work`)).toEqual([lock]);
    }
    const second = run(2, "run main.rf");
    project.write({ go: "" });
    await Promise.all([first, second]);
    expect(project.read("ran")).toBe("\n");
    expect((await exitsWith(0, project, "find .millrace team -type d ! -perm -775 -o ! -perm -444")).stdout).toBe("");
    expect(JSON.parse((await run(2, "gc --keep-runs 0 --json")).stdout).kept.objects).toBe(0);
  });

  test("lets one member mend another's object that has decayed", async () => {
    const { project, run } = groupProject(MAIN);
    await run(1, "run main.rf");
    await exitsWith(
      0,
      project,
      `f=${project.objectPath(sha256("made"))}; chmod u+w $f; printf mode > $f; touch -d @946684800 $f`,
    );
    await run(2, "run main.rf -o out");
    expect(project.read("out/out")).toBe("made");
  });

  test("has its index made writable if the rest of it is", async () => {
    const { project, run } = groupProject(MAIN);
    await run(1, "run main.rf");
    chmodSync(`${project.store}/index.db`, 0o644);
    await run(1, "run main.rf");
    expect(statSync(`${project.store}/index.db`).mode & 0o777).toBe(0o664);
  });

  test("is private under a private umask", async () => {
    const project = Project.create({ "main.rf": MAIN });
    const { stdout } = await exitsWith(
      0,
      project,
      "umask 077; millrace run main.rf --store s --remote team > /dev/null && find s team -perm /077 && echo checked",
    );
    expect(stdout).toBe("checked\n");
  });
});

describe("an object that cannot be read", () => {
  test("is reported by verify, and stays", async () => {
    const { project, run } = groupProject(MAIN);
    await run(1, "run main.rf");
    const path = project.objectPath(sha256("made"));
    chmodSync(path, 0);
    const { stdout } = await run(1, "verify --json", 1);
    expect(JSON.parse(stdout)).toMatchObject({ damaged: [], unreadable: [{ path, problem: "permission denied" }] });
    await run(1, "gc");
    expect(existsSync(path)).toBe(true);
  });

  test("is put back by gc if an earlier verify set it aside, while a damaged one goes", async () => {
    const project = Project.create({ "main.rf": `${MAIN}\nval Main = (Main, make("$/files").Create("text"))` });
    await project.run();
    const [sound, damaged] = ["made", "text"].map((text) => project.objectPath(sha256(text)));
    await exitsWith(0, project, `chmod u+w ${damaged}; echo >> ${damaged}`);
    await exitsWith(1, project, "millrace verify");
    await exitsWith(0, project, `mv ${sound} .millrace/damaged/`);
    await project.output(["gc"]);
    expect([await project.cat("[0]"), project.exists(".millrace/damaged")]).toEqual(["made", false]);
  });
});
