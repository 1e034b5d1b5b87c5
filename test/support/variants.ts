import { existsSync } from "node:fs";
import { missingPrograms } from "./needs.ts";
import { ROOT } from "./project.ts";

const DATA = "/usr/share/doc/bowtie2/examples";

export const VARIANTS = `${ROOT}examples/variants/variants.rf`;
export const VARIANT_PARAMS = ["--reference", `${DATA}/reference/lambda_virus.fa.gz`, "--reads", `${DATA}/reads`];
/** With the versions in Debian 12. */
export const VARIANTS_RESULT = "sha256:477227943336ad0943299f9bb9c7c7238b1054c0aa03e67e47a7a2f9cfb8539b";
export const missingVariantData =
  missingPrograms("bwa", "samtools", "bcftools") ??
  (existsSync(`${DATA}/reads`) ? undefined : "not installed: bowtie2-examples");
