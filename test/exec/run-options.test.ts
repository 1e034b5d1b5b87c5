import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { flagName, flagUsage } from "../../cmd/cli/options.ts";
import { variableFor } from "../../cmd/cli/variables.ts";
import type { AnyForm } from "../../exec/option-forms.ts";
import { MillraceError, run } from "../../src/index.ts";
import { RUN_OPTION_LIST, type RunOption } from "../../src/run/options.ts";
import { Project, ROOT } from "../support/project.ts";

function manualRow({ name, form, source, recorded, alias, help, manual }: RunOption): string {
  const flag = form.type === "object" ? "" : `\`${alias ? `-${alias}, ` : ""}${flagUsage(name, form.placeholder)}\``;
  const listed = form.type === "object" ? Object.keys(form.fields) : form.choices;
  const meaning = (manual ?? help) + (listed ? `: ${listed.map((each) => `\`${each}\``).join(", ")}` : "");
  return `| ${flag} | ${meaning} | ${source === "flag" ? "" : `\`${name}\``} | ${recorded ? "Yes" : ""} |\n`;
}

test("the manual's table is that of the run options; --update writes it", async () => {
  const path = join(ROOT, "docs/commands.md");
  const page = readFileSync(path, "utf8");
  const table = /^(\| Run option .*\n.*\n)(?:\|.*\n)*/m;
  expect(page).toMatch(table);
  const rows = RUN_OPTION_LIST.map(manualRow).join("");
  await expect(page.replace(table, (_, header) => header + rows)).toMatchFileSnapshot(path);
});

const project = () => Project.create({ "main.rf": "val Main = 1" });

async function refusal(options: object): Promise<string> {
  const folder = project();
  const error = await run("main.rf", { cwd: folder.root, ...options }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(MillraceError);
  expect(error.kind).toBe("refused");
  expect(folder.exists(".millrace")).toBe(false);
  return error.message;
}

const WRONG_VALUES: Record<AnyForm["type"], unknown[]> = {
  boolean: ["false", 0, 1, []],
  number: ["4", Number.NaN, Infinity, -1, true, 4n, [1]],
  string: [1, true, ["a"], {}],
  array: ["A", [1], [null], {}],
  object: ["a", 1, []],
};

const SETTINGS = RUN_OPTION_LIST.filter(({ source }) => source !== "flag");

describe("the library", () => {
  test.each(SETTINGS)("refuses a wrong value for $name", async ({ name, form }) => {
    for (const value of WRONG_VALUES[form.type]) expect(await refusal({ [name]: value })).toMatch(`${name} takes `);
    for (const [field, { type }] of Object.entries(form.type === "object" && !form.isByName ? form.fields : {})) {
      for (const value of WRONG_VALUES[type])
        expect(await refusal({ [name]: { [field]: value } })).toMatch(`${name}.${field} takes `);
    }
  });

  test.each([
    [{ executor: "sandbx" }, /^executor takes one of auto, .*, not "sandbx"; did you mean sandbox\?$/],
    [{ jobs: 0 }, "jobs takes a whole number, 1 or more, not 0"],
    [{ jobs: 1.5 }, "jobs takes a whole number"],
    [{ cpu: 0 }, "cpu takes a number above 0"],
    [{ mem: 16 }, "mem takes a number of bytes"],
    [{ remote: "https://lab/cache" }, "remote takes s3://"],
    [{ passEnv: ["A=b"] }, "passEnv takes the name of a variable"],
    [{ slurm: { max_queued: 2 } }, "did you mean slurm.maxQueued?"],
    [{ keep_going: true }, "did you mean keepGoing?"],
    [{ "dry-run": true }, "use millrace run --dry-run"],
    [{ out: "" }, "out takes a value"],
    [{ out: "main.rf" }, "out takes a folder, and main.rf is a file"],
    [{ expression: 1 }, "expression takes a string"],
  ])("refuses %j", async (options, message) => {
    expect(await refusal(options)).toMatch(message);
  });

  test.each([undefined, null, ""])("takes %j as not given", async (value) => {
    const options = Object.fromEntries(RUN_OPTION_LIST.map(({ name }) => [name, value]));
    expect((await run("main.rf", { cwd: project().root, ...options })).value).toBe(1n);
  });

  test("allows keys of the caller's own, and warns of those that resemble options", async () => {
    const warnings: string[] = [];
    const own = { sampleSheet: "a.csv", job: "nightly", overwrite: true, dryRun: false, mem: 2 ** 30 * 0.7 };
    await run("main.rf", { cwd: project().root, onWarning: (message) => warnings.push(message), ...own });
    expect(warnings).toEqual([
      "run ignores job; did you mean jobs?",
      "run ignores overwrite, which only the command takes",
    ]);
  });
});

const WRONG_TEXTS: Partial<Record<AnyForm["type"], string>> = { boolean: "maybe", number: "-1" };

test.each(SETTINGS.filter(({ source, form }) => source === "anywhere" && form.type in WRONG_TEXTS))(
  "the flag, the variable and the key of $name refuse alike",
  async ({ name, form }) => {
    const text = WRONG_TEXTS[form.type];
    const folder = project();
    const flag = `--${flagName(name)}`;
    const { stderr } = await folder.shell(
      `millrace run main.rf ${flag}=${text}; ${variableFor(name)}=${text} millrace run main.rf
       echo '{"${name}": "${text}"}' > millrace.json; millrace run main.rf`,
    );
    const complaint = / takes .*\n/.exec(stderr)?.[0];
    const sources = [flag, variableFor(name), `millrace.json: ${name}`];
    expect(stderr).toBe(sources.map((source) => `millrace: ${source}${complaint}`).join(""));
  },
);
