import { statSync } from "node:fs";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { describeNeeding, missingPrograms } from "../../support/needs.ts";
import { Project } from "../../support/project.ts";
import { outputOf } from "../../support/services.ts";
import { missingVariantData, VARIANT_PARAMS, VARIANTS } from "../../support/variants.ts";

async function openReport(project: Project) {
  await project.output(["report", "-o", "report.html"]);
  const executablePath = outputOf("bash", "-c", "command -v chromium");
  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true, viewport: { width: 1150, height: 900 } });
  const requests: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(`file://${project.path("report.html")}`);
  expect(requests).toHaveLength(1);
  return page;
}

describeNeeding("the report, in a browser", missingPrograms("chromium"), () => {
  describeNeeding("of variant calling", missingVariantData, () => {
    test("has the result, the graph, the timeline, cache hits, reasons and logs", async () => {
      const project = Project.create();
      await project.output(["run", VARIANTS, ...VARIANT_PARAMS]);
      await project.output(["run", VARIANTS, ...VARIANT_PARAMS, "--chunk", "3000"]);
      const page = await openReport(project);
      expect(await page.textContent("#result")).toContain("file 477227943336");
      // `index` and `split` do not depend on each other, so either may be found first.
      const nodes = await page.locator("#graph .node").all();
      const labels = await Promise.all(
        nodes.map(async (node) => (await node.locator("text").allTextContents()).join(": ")),
      );
      expect(labels.slice(0, 2).sort()).toEqual(["index: cached", "split × 2: 2 ran"]);
      expect(labels.slice(2)).toEqual(["align × 4: 4 ran", "calls: ran", "Main: ran"]);
      const lefts = await page
        .locator("#graph .node rect")
        .evaluateAll((boxes) => boxes.map((box) => box.getBoundingClientRect().left));
      expect(lefts.slice(1)).toEqual([...new Set(lefts.slice(1))].sort((a, b) => a - b));
      expect([await page.locator("#graph .edge").count(), await page.locator("#timeline rect").count()]).toEqual([
        5, 8,
      ]);
      expect(await page.textContent("#why")).toContain("value chunk * 4 changed from 10000 to 12000");
      const index = page.locator(`#tasks-${labels.indexOf("index: cached")}`);
      await index.locator("td summary").last().click();
      expect(await index.locator("pre").last().innerText()).toContain("[bwa_index]");
    });
  });

  test("keeps names and logs as text", async () => {
    const markup = '</pre></title><script>document.title="hit"</script><img src=x>';
    const project = Project.create({
      "main.rf": `val s = \`${markup}\`\nval Main = exec(tag := s) (out file) {" echo "{{s}}" >&2; exit 1; {{out}} "}`,
    });
    await project.millrace(["run", "main.rf"]);
    const page = await openReport(project);
    expect(await page.locator("script, img").count()).toBe(0);
    expect([await page.textContent("#tasks-0 td"), await page.textContent("#tasks-0 td details pre")]).toEqual([
      `Main[${markup}]`,
      `${markup}\n`,
    ]);
  });

  test("has failures first, and the result as names and sizes", async () => {
    const project = Project.create({
      "main.rf": `val good = exec() (out dir) {" printf abc > {{out}}/a.txt "}
val bad = exec() (out file) {" : {{good}}; sh -c 'exit 3' '<b>'; {{out}} "}
val Main = {good, isBad: switch try(bad) { case #Ok(_): false; case _: true }}`,
    });
    await project.run();
    const page = await openReport(project);
    expect(await page.locator("h2").first().textContent()).toBe("Failed tasks");
    expect(await page.textContent("#failed")).toContain("it exited with code 3");
    expect(await page.textContent("#failed pre")).toBe(
      "main.rf:2:44: this command gave code 3:\n  sh -c 'exit 3' '<b>'",
    );
    expect(await page.locator("body > details > summary b").allTextContents()).toEqual(["bad", "good"]);
    expect(await page.locator("#result td").allTextContents()).toEqual([
      ...['.good["a.txt"]', "3 B", "file ba7816bf8f01"],
      ...[".isBad", "", "true"],
    ]);
  });

  test("groups 10,000 siblings", { timeout: 600_000 }, async () => {
    const project = Project.create({
      "main.rf":
        'func part(i int) = exec() (out file) {" : {{i}} > {{out}} "}\nval Main = exec() (out file) {" echo {{len(sort([part(i) | i <- range(0, 10000)]))}} > {{out}} "}',
    });
    await project.run();
    const page = await openReport(project);
    expect(await page.locator("#graph .node text").first().textContent()).toBe("part × 10,000");
    // One bar is Main's.
    expect(await page.locator("#timeline rect").count()).toSatisfy((count) => count > 1 && count < 2000);
    expect(await page.evaluate("document.body.scrollHeight")).toBeLessThan(1500);
    expect(statSync(project.path("report.html")).size).toBeLessThan(3_000_000);
  });
});
