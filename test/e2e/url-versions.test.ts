import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.ts";
import { serve } from "../support/server.ts";
import { awsEnvironment } from "../support/services.ts";

/** What a web server says of any two files of one size and time. */
const ALIKE = { etag: '"65920080-3"', "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT", "content-length": 3 };
const reading = (url: string) => Project.create({ "main.rf": `val Main = make("$/files").Read(file("${url}"))` });

test.each([
  ["/one", "/two"],
  ["/get?token=one", "/get?token=two"],
  ["/get?X-Amz-Signature=a&versionId=one", "/get?X-Amz-Signature=b&versionId=two"],
  [undefined, "/two"],
])("a redirect that moves from %s to %s is noticed", async (first, second) => {
  let location = first;
  const url = await serve(({ url: path = "" }, response) => {
    if (path === "/one" && location && location !== path) response.writeHead(302, { location }).end();
    else response.writeHead(200, ALIKE).end(path.slice(-3));
  });
  const project = reading(`${url}/one`);
  expect((await project.run()).value).toBe("one");
  location = second;
  expect((await project.run()).value).toBe("two");
});

test.each([200, 403])("a new signature alone needs no download, and is not stored (HEAD gives %i)", async (status) => {
  let signatures = 0;
  let body = "one";
  const url = await serve(({ method, url: path }, response) => {
    const location = `/file?X-Amz-Date=${++signatures}&X-Amz-Signature=hunter2-${signatures}`;
    if (path === "/latest") response.writeHead(302, { location }).end();
    else response.writeHead(method === "HEAD" ? status : 200, ALIKE).end(body);
  });
  const project = reading(`${url}/latest`);
  await project.run();
  body = "not";
  expect((await project.run()).value).toBe("one");
  for (const name of readdirSync(project.store).filter((each) => each.startsWith("index.db")))
    expect(readFileSync(`${project.store}/${name}`).includes("hunter2")).toBe(false);
});

test("a weak tag is not trusted", async () => {
  let body = "one";
  const project = reading(await serve((_, response) => response.writeHead(200, { ...ALIKE, etag: 'W/"x"' }).end(body)));
  await project.run();
  body = "two";
  expect((await project.run()).value).toBe("two");
});

test("a download that contradicts a recorded version withdraws it", async () => {
  let body = "one";
  const url = await serve(({ method }, response) =>
    response.writeHead(200, method === "HEAD" || body === "one" ? ALIKE : {}).end(body),
  );
  const project = reading(url);
  await project.run();
  await project.shell("rm -rf .millrace/objects/*");
  body = "two";
  expect((await project.millrace(["run", "main.rf"])).stderr).toContain("has changed since this run first read it");
  expect((await project.run()).value).toBe("two");
});

test("one s3:// URL on another server is another object", async () => {
  const project = reading("s3://bucket/key");
  for (const body of ["one", "two"]) {
    let downloads = 0;
    const endpoint = await serve(({ method }, response) => {
      if (method === "GET") downloads++;
      response.writeHead(200, ALIKE).end(body);
    });
    const launch = { env: awsEnvironment(endpoint) };
    expect([(await project.run([], launch)).value, (await project.run([], launch)).value, downloads]).toEqual([
      body,
      body,
      1,
    ]);
  }
});
