/** Advice for the words that Nextflow, Snakemake, WDL and Slurm have for what an exec's settings say. */
import type { SettingName } from "../../exec/exec-settings.ts";

/** Each setting with an example of its value, which shows the unit too. Words are in lower case and have no `_`. */
const SYNONYMS: readonly (readonly [setting: SettingName, example: string, words: string])[] = [
  ["cpu", "4", "thread threads core cores ncpu ncpus nproc nthreads cpuspertask"],
  ["mem", '"8 GiB"', "memory ram memmb memmib memgb memgib mempercpu"],
  ["disk", '"100 GiB"', "disks diskmb diskmib diskgb storage"],
  ["timeout", '"4h"', "time runtime walltime timelimit"],
  ["image", '"ubuntu:24.04"', "container docker singularity apptainer"],
  ["retries", "2", "retry maxretries restarttimes attempts"],
  ["env", '["NAME": "value"]', "envvars environment"],
  ["tag", '"liver"', "label name message"],
];

/** What is no setting of an exec here. */
const ELSEWHERE: readonly (readonly [advice: string, words: string])[] = [
  ['results are written with -o, or with Copy of make("$/files")', "publishdir storedir outdir"],
  ["use retries := 2 to try again, try(…) to catch a failure, or --keep-going", "errorstrategy"],
  [
    "set it under slurm in millrace.json",
    "queue partition account clusteroptions slurmpartition slurmaccount slurmextra",
  ],
  ["use --jobs to limit how many tasks run at once", "maxforks"],
  ["write a value where the script needs it, as in {{reads}}", "input inputs params"],
  ["outputs come after the settings, as in exec() (out file)", "output outputs"],
  ["what a script prints is kept, and millrace logs shows it", "log"],
];

/** Ends the message about an unknown setting. Empty for a word that no other engine is known to have. */
export function foreignSettingHint(name: string, allowed: readonly string[]): string {
  const word = name.toLowerCase().replaceAll("_", "");
  const isAmong = (words: string): boolean => words.split(" ").includes(word);
  for (const [setting, example, words] of SYNONYMS)
    if (isAmong(words) && allowed.includes(setting))
      return `; did you mean ${setting}, as in ${setting} := ${example}?`;
  const [advice] = ELSEWHERE.find(([, words]) => isAmong(words)) ?? [];
  return advice === undefined ? "" : `; ${advice}`;
}
