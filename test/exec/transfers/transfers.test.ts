import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { request, type ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { describeNeeding } from "../../support/needs.ts";
import { Project, sha256, until } from "../../support/project.ts";
import { serve } from "../../support/server.ts";
import { awsEnvironment, missingS3 } from "../../support/services.ts";

const IMPORTS = 'val (files, dirs) = (make("$/files"), make("$/dirs"))\n';

describe("http", () => {
  test("a changed file is noticed, and an unchanged one is not downloaded again", async () => {
    let body = "one";
    let downloads = 0;
    const url = await serve(({ method, url: path }, response) => {
      if (path === "/old") return void response.writeHead(302, { location: "/new" }).end();
      if (method === "GET") downloads++;
      response.writeHead(200, { etag: `"${body}"` }).end(body);
    });
    const project = Project.create({ "main.rf": `${IMPORTS}val Main = files.Read(file("${url}/old"))` });
    expect([(await project.run()).value, (await project.run()).value, downloads]).toEqual(["one", "one", 1]);
    body = "two";
    expect([(await project.run()).value, downloads]).toEqual(["two", 2]);
  });

  test("a file with nothing to go by is downloaded each time, and its bytes are left as they are", async () => {
    let body = gzipSync("one");
    const url = await serve((_, response) => response.writeHead(200, { "content-encoding": "gzip" }).end(body));
    const project = Project.create({ "main.rf": `val Main = file("${url}/a.gz")` });
    await project.run();
    body = gzipSync("two");
    expect((await project.run()).value.digest).toBe(`sha256:${sha256(body)}`);
  });

  test.each([
    ["breaks off", 2, undefined],
    ["breaks off", 99, /tried 4 times/],
    ["falls silent", 99, /the server was silent for 0.5 s \(tried 4 times\)/],
  ])("a server that %s mid-transfer %i times", async (fault, times, message) => {
    let faults = 0;
    const url = await serve(({ method }, response) => {
      response.writeHead(200, { "content-length": 10 });
      if (method === "HEAD" || faults++ >= times) response.end("0123456789");
      else response.write("01234", () => fault === "breaks off" && response.destroy());
    });
    const project = Project.create();
    const env = fault === "falls silent" ? { MILLRACE_STALL_SECONDS: "0.5" } : {};
    const { code, stdout, stderr } = await project.millrace(["run", "-e", `len(file("${url}/f"))`], { env });
    expect(code, stderr).toBe(message ? 1 : 0);
    expect(message ? stderr : stdout).toMatch(message ?? "10\n");
    expect(readdirSync(project.path(".millrace/objects"))).toHaveLength(message ? 0 : 1);
  });

  test("time in which the run is suspended does not count as the server's silence", async () => {
    const downloads: ServerResponse[] = [];
    const url = await serve(({ method }, response) => {
      response.writeHead(200, { "content-length": 10 });
      if (method === "GET" && downloads.push(response) === 1) response.write("01234");
      else response.end("0123456789");
    });
    const env = { MILLRACE_STALL_SECONDS: "2" };
    const running = Project.create().start(["run", "-e", `len(file("${url}/f"))`], { env });
    await until(() => downloads.length > 0);
    await sleep(300);
    void running.signal("SIGSTOP");
    await sleep(2500);
    downloads[0]?.end("56789");
    const { stdout } = await running.signal("SIGCONT");
    expect([stdout, downloads.length]).toEqual(["10\n", 1]);
  });

  test("a missing file is not asked for again", async () => {
    let gets = 0;
    const url = await serve(({ method }, response) => response.writeHead(404).end(String(method === "GET" && gets++)));
    expect((await Project.create().millrace(["run", "-e", `file("${url}/f")`])).stderr).toContain(
      `${url}/f: the server answered 404`,
    );
    expect(gets).toBe(1);
  });
});

describeNeeding("S3", missingS3, () => {
  async function newBucket() {
    const { S3Client, CreateBucketCommand, PutObjectCommand } = await import("@aws-sdk/client-s3");
    const [client, Bucket] = [new S3Client({ forcePathStyle: true }), `test-${randomBytes(6).toString("hex")}`];
    await client.send(new CreateBucketCommand({ Bucket }));
    return {
      url: `s3://${Bucket}`,
      put: (Key: string, Body: string) => client.send(new PutObjectCommand({ Bucket, Key, Body })),
    };
  }

  /** Stands between the SDK and the server, noting requests, and cutting downloads short while `cuts` lasts. */
  async function relay(cuts = 0) {
    const seen: string[] = [];
    let left = cuts;
    const endpoint = await serve((incoming, response) => {
      const { method, url = "", headers } = incoming;
      const isDownload = method === "GET" && !url.includes("list-type");
      seen.push(isDownload ? "download" : `${method}${url.includes("partNumber") ? " part" : ""}`);
      const outgoing = request(`${process.env.AWS_ENDPOINT_URL}${url}`, { method, headers }, (answer) => {
        response.writeHead(answer.statusCode ?? 500, answer.headers);
        if (isDownload && left-- > 0)
          answer.once("data", (chunk) => response.write(chunk.subarray(0, 2), () => response.destroy()));
        else answer.pipe(response);
      });
      incoming.pipe(outgoing);
    });
    return {
      launch: { env: awsEnvironment(endpoint) },
      take: (...kinds: string[]) => seen.splice(0).filter((each) => kinds.includes(each)).length,
    };
  }

  test("-o writes each row of a batch, and only once", async () => {
    const [{ url }, { launch }] = [await newBucket(), await relay()];
    const project = Project.create({ "main.rf": "param id string\nval Main = {id}", "s.csv": "id\na\n" });
    const batch = async () =>
      (await project.millrace(["batch", "main.rf", "s.csv", "-o", `${url}/res/`], launch)).stderr;
    expect(await batch()).toContain(`wrote 1 file to ${url}/res/a\n`);
    expect(await batch()).toContain(`wrote 0 files to ${url}/res/a; 1 unchanged\n`);
  });

  test("both Copys, in parts where large, and only once", async () => {
    const [{ url }, { launch, take }, big] = [await newBucket(), await relay(), randomBytes(20 * 2 ** 20)];
    const project = Project.create({
      "main.rf": `${IMPORTS}val Main = (files.Copy(file("big"), "${url}/big"), dirs.Copy(dir("d"), "${url}/d/"))`,
      big,
      "d/a b+%é": "odd",
      "d/sub/empty": "",
    });
    await project.run([], launch);
    expect(take("PUT part")).toBe(3);
    await project.run([], launch);
    expect(take("PUT", "PUT part", "POST")).toBe(0);
    const same = await project.output(
      ["run", "--store", "fresh", "-e", `(file("big") == file("${url}/big"), dir("d") == dir("${url}/d"))`],
      launch,
    );
    expect(same).toBe("(true, true)\n");
  });

  test("a listing past 1,000 keys, of which only a changed one is downloaded again", async () => {
    const [{ url, put }, { launch, take }] = [await newBucket(), await relay()];
    for (let from = 0; from < 1050; from += 50)
      await Promise.all(Array.from({ length: 50 }, (_, at) => put(`d/${from + at}`, "x")));
    await Promise.all([put("d/marker/", ""), put("d-sibling", "")]);
    const project = Project.create({
      "main.rf": `${IMPORTS}val d = dir("${url}/d")\nval Main = (len(d), files.Read(map(d)["7"]))`,
    });
    expect([(await project.run([], launch)).value, take("download")]).toEqual([[1050, "x"], 1050]);
    await put("d/7", "y");
    expect([(await project.run([], launch)).value, take("download")]).toEqual([[1050, "y"], 1]);
  });

  test("a download that breaks off is tried again, within bounds", async () => {
    const { url, put } = await newBucket();
    await put("f", "0123456789");
    const args = ["run", "-e", `len(file("${url}/f"))`];
    expect(await Project.create().output(args, (await relay(2)).launch)).toBe("10\n");
    expect(await Project.create().millrace(args, (await relay(99)).launch)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("tried 4 times"),
    });
  });

  test("errors name the URL and the cause", async () => {
    const { url, put } = await newBucket();
    await put("bad/a//b", "");
    const cases = [`file("${url}/nope")`, `dir("${url}/nope")`, `dir("${url}x/a")`, `dir("${url}/bad")`];
    const messages = await Promise.all(
      cases.map(async (each) => (await Project.create().millrace(["run", "-e", each])).stderr.split("\n")[0]),
    );
    expect(messages).toEqual(
      ["no such object", "no object has this prefix", "no such bucket", "cannot be a path in a dir"].map((text) =>
        expect.stringContaining(text),
      ),
    );
  });

  test("a colleague's empty store runs nothing, downloads only what it needs, and survives a damaged object", async () => {
    const [{ url, put }, { launch, take }] = [await newBucket(), await relay()];
    const files = {
      "main.rf":
        'val a = exec() (out file) {" echo a > {{out}} "}\nval Main = exec() (out file) {" cat {{a}} {{a}} > {{out}} "}',
    };
    const remote = ["--remote", `${url}/team`];
    await Project.create(files).run(remote, launch);
    take("download");
    expect([(await Project.create(files).run(remote, launch)).tasks, take("download")]).toEqual([
      { ran: 0, cached: 2, failed: 0 },
      3,
    ]);
    const hash = sha256("a\na\n");
    await put(`team/v1/objects/${hash.slice(0, 2)}/${hash}`, "evil");
    expect(await Project.create(files).run(remote, launch)).toMatchObject({
      started: ["Main"],
      stderr: expect.stringContaining("is damaged"),
    });
    expect((await Project.create(files).run(remote, launch)).started).toEqual([]);
  });
});

test("an unreachable shared cache is one warning, and the run goes on", async () => {
  const endpoint = await serve((_, response) => response.destroy());
  const project = Project.create({
    "main.rf": 'val Main = [exec() (out file) {" echo {{i}} > {{out}} "} | i <- range(0, 40)]',
  });
  const { tasks, stderr } = await project.run(["--remote", "s3://bucket/x"], { env: awsEnvironment(endpoint) });
  expect([tasks.ran, stderr.match(/warning: the shared cache .* cannot be reached/g)?.length]).toEqual([40, 1]);
});
