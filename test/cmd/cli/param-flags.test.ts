import { expect, test } from "vitest";
import { CommandLine } from "../../../cmd/cli/arguments.ts";
import { namedOptions } from "../../../cmd/cli/flags.ts";
import { flag, type Options, text } from "../../../cmd/cli/options.ts";
import { isReserved, ParamFlags } from "../../../cmd/cli/param-flags.ts";
import { optional } from "../../../cmd/cli/syntax.ts";
import { RUN_COMMAND_OPTIONS } from "../../../cmd/commands/run/syntax.ts";
import { Program } from "../../../src/program.ts";
import { Project } from "../../support/project.ts";

/** Options as a later release might add them. */
const NEWER: Options = { trialMode: text("MODE", "", "w"), trialSwitch: flag("", "p") };

function parse(declarations: string, words: string) {
  const { root } = Project.create({ "m.rf": `${declarations}\nval Main = 1` });
  const options = { ...RUN_COMMAND_OPTIONS, ...NEWER };
  const syntax = { operands: { file: optional("FILE", "") }, options, examples: [["", ""]] as const };
  const line = new CommandLine("run", syntax, words.split(" "));
  const flags = new ParamFlags(new Program(line.readFirstOperand(), root).module, options);
  const args = line.parse(flags);
  return { args, params: Object.fromEntries(Array.from(flags.given(), ([name, { datum }]) => [name, datum])) };
}

test.each(["-kj 4", "-kj4", "-kj=4", "-k true --jobs 4", "-nk -j4"])("%s works on either side of the file", (flags) => {
  for (const words of [`${flags} m.rf`, `m.rf ${flags}`])
    expect(parse("", words).args).toMatchObject({ file: "m.rf", keepGoing: true, jobs: 4 });
});

test.each([
  ["param trialMode string", "--trial-mode x", { trialMode: "x" }],
  ["param trial_switch string", "--trial-switch x", { trial_switch: "x" }],
  ["param TrialSwitch bool", "--no-trial-switch", { TrialSwitch: "false" }],
  ["param noTrialSwitch bool", "--no-trial-switch", { noTrialSwitch: "true" }],
  ["param W string", "-w x", { W: "x" }],
  ["param KP string", "-kp x", { KP: "x" }],
  ["param KJ int", "-kj 4", { KJ: "4" }],
  ["param args string", "--args --trial-switch", { args: "--trial-switch" }],
])("with %s, a newer option leaves %s to the param", (declaration, flags, expected) => {
  const { args, params } = parse(declaration, `m.rf ${flags}`);
  expect(params).toEqual(expected);
  expect(args).toMatchObject({ trialMode: undefined, trialSwitch: false, keepGoing: undefined });
});

test.each(["-e-value", "-k-mer", "-o_dir", "--o", "-n0", "-o./x"])(
  "%s is an unknown param, and no option with a value",
  (word) => {
    expect(() => parse("", `m.rf ${word}`)).toThrow(`has no param ${word.replace(/^-+/, "")}`);
  },
);

test("Reflow's -help asks for help", () => {
  for (const words of ["-help", "-help m.rf", "m.rf -help"]) expect(parse("", words).args).toBe("help");
});

test("before the file, a newer option is the option", () => {
  expect(parse("param trialMode string", "--trial-mode a m.rf --trial-mode b")).toMatchObject({
    args: { trialMode: "a" },
    params: { trialMode: "b" },
  });
});

test("only the options of release 0.1.0 win over a param of a like name", () => {
  const options = namedOptions(RUN_COMMAND_OPTIONS);
  const winners = options.filter(({ name }) => isReserved(options, { dashes: "--", name, value: undefined }));
  expect(winners.map(({ name }) => name).join(" ")).toBe(
    "eval params out dry-run force jobs cpu mem keep-going retries executor ignore-images limit-memory store remote remote-read-only pass-env raw-strings json help",
  );
  expect(parse("param dryRun bool", "m.rf --dry-run")).toMatchObject({ args: { dryRun: true } });
  expect(parse("param dryRun bool", "m.rf --dryRun").params).toEqual({ dryRun: "true" });
});

test("a batch from config.json gives a param the flag of a newer switch, and its value", async () => {
  const project = Project.create({
    "m.rf": "param overwrite string\nparam n int\nval Main = overwrite",
    "runs.csv": "id,n\na,1\n",
    "config.json": '{"program": "m.rf", "runs_file": "runs.csv"}',
  });
  expect(await project.output(["batch", "--overwrite", "all"])).toContain('"all"');
});
