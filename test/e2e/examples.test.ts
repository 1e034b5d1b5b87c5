import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project, ROOT } from "../support/project.ts";
import { missingSlurm } from "../support/services.ts";
import { missingVariantData, VARIANT_PARAMS, VARIANTS, VARIANTS_RESULT } from "../support/variants.ts";

test.each([
  ["words/words.rf", ["10 the", "3 wheel", "2 and", "2 river", "2 stones"]],
  ["samples/split.rf", [8, 4, 4]],
  ["samples/tolerate.rf", { "liver.fa": ["ACGTGGCA", "GGCC"], "lung.fa": [], "skin.fa": [] }],
])("%s", async (file, value) => {
  expect((await Project.create().json(["run", `${ROOT}examples/${file}`])).value).toEqual(value);
});

test("samples/gather.rf", async () => {
  const project = Project.create();
  await project.output(["run", `${ROOT}examples/samples/gather.rf`]);
  expect(await project.cat()).toBe("007\ttrue\t9\n008\tfalse\t2\n009\tfalse\t10\n");
});

test("the examples are formatted, and have no warnings", async () => {
  expect(
    await Project.create().shell(
      `millrace fmt --check ${ROOT}examples/*/*.rf && millrace check ${ROOT}examples/*/*.rf`,
    ),
  ).toMatchObject({ code: 0, stdout: "", stderr: "" });
});

describeNeeding("variant calling", missingVariantData, () => {
  test.each([
    ["the example", [VARIANTS]],
    ["the Reflow program that it was made from", ["--executor", "host", `${ROOT}test/conformance/cases/variants.rf`]],
  ])("%s runs 9 tasks, then none, and one for a new --minQual", async (_, program) => {
    const project = Project.create();
    const run = (...more: string[]) => project.json(["run", ...program, ...VARIANT_PARAMS, ...more]);
    expect(await run()).toMatchObject({ value: { digest: VARIANTS_RESULT }, tasks: { ran: 9 } });
    expect([(await run()).tasks.ran, (await run("--minQual", "200")).tasks.ran]).toEqual([0, 1]);
  });

  describeNeeding("on Slurm", missingSlurm, () => {
    test("the example gives the same digest as on the host", async () => {
      const result = await Project.create().json(["run", VARIANTS, ...VARIANT_PARAMS, "--executor", "slurm"]);
      expect(result).toMatchObject({ value: { digest: VARIANTS_RESULT }, tasks: { ran: 9 } });
    });
  });
});
