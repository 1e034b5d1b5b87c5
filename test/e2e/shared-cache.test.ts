import { randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { request } from "node:http";
import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project, sha256 } from "../support/project.ts";
import { serve } from "../support/server.ts";
import { awsEnvironment, missingS3 } from "../support/services.ts";

const FILES = {
  "main.rf":
    'val a = exec() (out file) {" echo a > {{out}} "}\nval Main = exec() (out dir) {" cat {{a}} {{a}} > {{out}}/f "}',
};

const objectName = (text: string) => `v1/objects/${sha256(text).slice(0, 2)}/${sha256(text)}`;

async function published() {
  const team = Project.create();
  const remote = ["--remote", team.root];
  const first = Project.create(FILES);
  await first.run();
  // What was cached before the shared cache was named is published too.
  await first.run(remote);
  const { key } = await first.json(["inspect", "Main"]);
  return { team, first, remote, entry: `v1/results/${key.slice(0, 2)}/${key}` };
}

test("a colleague runs nothing and fetches only the result, and a dry run knows it", async () => {
  const { remote } = await published();
  const colleague = Project.create(FILES);
  expect((await colleague.json(["run", "-n", "main.rf", ...remote])).tasks).toMatchObject({ cached: 2, toRun: 0 });
  expect((await colleague.run(remote)).tasks).toEqual({ ran: 0, cached: 2, failed: 0 });
  expect([await colleague.cat("f"), readdirSync(colleague.path(".millrace/objects")).length]).toEqual(["a\na\n", 1]);
});

test("--remote-read-only adds nothing", async () => {
  const team = Project.create();
  await Project.create(FILES).run(["--remote", team.root, "--remote-read-only"]);
  expect(team.exists("v1")).toBe(false);
});

test.each([
  ["wrong", "b\nb\n"],
  ["too long", "b".repeat(99)],
  ["missing", undefined],
])("an object that is %s is made again, and mended", async (_, content) => {
  const { team, remote } = await published();
  rmSync(team.path(objectName("a\na\n")));
  if (content) team.write({ [objectName("a\na\n")]: content });
  const colleague = Project.create(FILES);
  expect((await colleague.run(remote)).started).toEqual(["Main"]);
  expect([await colleague.cat("f"), team.read(objectName("a\na\n"))]).toEqual(["a\na\n", "a\na\n"]);
});

test.each<[string, (text: string) => string]>([
  ["a path that climbs out", (text) => text.replace('"f"', '"../../../../../escaped"')],
  ["an absolute path", (text) => text.replace('"f"', '"/escaped"')],
  ["a path for a hash", (text) => text.replace(sha256("a\na\n"), "../../format")],
  ["another task's key", (text) => text.replace(/"key":"./, '"key":"x')],
  ["another kind of output", (text) => text.replace(/\{"dir":\[\["f",(.*?)\]\]\}/, '{"file":[$1]}')],
  ["no JSON", (text) => text.slice(0, 20)],
])("an entry with %s is ignored", async (_, tamper) => {
  const { team, remote, entry } = await published();
  const text = team.read(entry);
  rmSync(team.path(entry));
  team.write({ [entry]: tamper(text) });
  expect(await Project.create(FILES).run([...remote, "-o", "out"])).toMatchObject({
    started: ["Main"],
    stderr: expect.stringContaining("is damaged, and is ignored"),
  });
});

test("no entry is published where its objects could not be", async () => {
  const team = Project.create({ "v1/objects": "a file where a folder belongs" });
  expect((await Project.create(FILES).run(["--remote", team.root])).stderr).toContain("cannot be written to");
  expect(team.exists("v1/results")).toBe(false);
});

test("an object that the cache has lost is sent again by a run that has it, though all its tasks are cached", async () => {
  const { team, first, remote } = await published();
  rmSync(team.path(objectName("a\na\n")));
  expect((await first.run(remote)).tasks.ran).toBe(0);
  expect((await Project.create(FILES).run(remote)).tasks.ran).toBe(0);
});

test("a colleague's entry with other bytes is left as it is, and ours are not sent", async () => {
  const files = { "main.rf": 'val Main = exec() (out file) {" echo $PWD > {{out}} "}' };
  const [team, mine, theirs] = [Project.create(), Project.create(files), Project.create(files)];
  await mine.run();
  const { digest } = await theirs.run(["--remote", team.root]);
  await mine.run(["--remote", team.root]);
  expect(team.exists(objectName(await mine.cat()))).toBe(false);
  expect((await Project.create(files).run(["--remote", team.root])).digest).toBe(digest);
});

describeNeeding("in S3", missingS3, () => {
  // All of these objects lie in one folder of the cache, as many do in a large run.
  const texts = Array.from({ length: 6000 }, (_, at) => String(at)).filter((text) => sha256(text).startsWith("00"));
  const files = {
    "main.rf": `val Main = exec() (out dir) {" for i in ${texts.join(" ")}; do printf $i > {{out}}/$i; done "}`,
  };

  test.each([true, false])("a lost object is sent again; where listing is allowed: %s", async (mayList) => {
    const { S3Client, CreateBucketCommand, DeleteObjectCommand } = await import("@aws-sdk/client-s3");
    const client = new S3Client({ forcePathStyle: true });
    const Bucket = `test-${randomBytes(6).toString("hex")}`;
    await client.send(new CreateBucketCommand({ Bucket }));
    const methods: string[] = [];
    const relay = await serve((incoming, response) => {
      const { method = "", url = "", headers } = incoming;
      methods.push(method);
      if (!mayList && url.includes("list-type")) return response.writeHead(403).end();
      incoming.pipe(
        request(`${process.env.AWS_ENDPOINT_URL}${url}`, { method, headers }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode ?? 500, answer.headers)),
        ),
      );
    });
    const run = (project: Project) => project.run(["--remote", `s3://${Bucket}/c`], { env: awsEnvironment(relay) });
    const first = Project.create(files);
    await run(first);
    methods.length = 0;
    expect((await run(first)).stderr).not.toContain("warning");
    if (mayList) expect(methods.sort()).toEqual(["GET", "HEAD"]);

    await client.send(new DeleteObjectCommand({ Bucket, Key: `c/${objectName(texts[3] ?? "")}` }));
    methods.length = 0;
    await run(first);
    expect(methods.filter((method) => method === "PUT")).toHaveLength(1);
    expect((await run(Project.create(files))).tasks.ran).toBe(0);
  });
});
