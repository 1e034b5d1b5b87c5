import { readFileSync } from "node:fs";

export interface Case {
  name: string;
  files: Record<string, string>;
  args?: string[];
  value?: string;
  digest?: string;
  fails?: "check" | "run";
}

export const casesOf = (suite: string): Case[] =>
  readFileSync(new URL(`../conformance/cases/${suite}.jsonl`, import.meta.url), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

export const SUITES = ["same-as-reflow", "differs-from-reflow"];

/** The text of every conformance program that has no other file and no params. */
export const programs = (wanted: (each: Case) => boolean = () => true) =>
  SUITES.flatMap(casesOf)
    .filter((each) => Object.keys(each.files).length === 1 && !each.args && wanted(each))
    .map(({ files }) => (files["main.rf"] ?? "").replace(/^\ufeff/, "").replaceAll("\r\n", "\n"))
    .filter((text) => !/^(param|keyspace)/m.test(text));
