/** The larger examples, with the real tools on simulated reads. */
import { expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { Project, ROOT } from "../support/project.ts";

const RNASEQ = `${ROOT}examples/rnaseq/rnaseq.rf`;
const JOINT_CALLING = `${ROOT}examples/joint-calling/joint-calling.rf`;
const timeout = 600_000;

async function shell(project: Project, script: string) {
  const { code, stdout, stderr } = await project.shell(`set -eo pipefail; ${script}`);
  expect(code, stderr).toBe(0);
  return stdout;
}

async function simulated(kind: "rna" | "dna") {
  const project = Project.create();
  await shell(project, `python3 ${ROOT}examples/simulate.py data; mv data/${kind}/* .; rm -r data`);
  return project;
}

describeNeeding("RNA-seq", missingPrograms("python3", "fastqc", "fastp", "salmon", "multiqc"), () => {
  test("the report names every sample, and a new sample leaves the others cached", { timeout }, async () => {
    const project = await simulated("rna");
    const run = () =>
      project.json(["run", RNASEQ, "--transcriptome", "transcripts.fa", "--reads", "reads", "-o", "out"]);
    const rows = () =>
      shell(project, "tail -n +2 out/multiqc/multiqc_data/multiqc_general_stats.txt | cut -f1 | xargs");
    await shell(project, "mv reads/lung* later; rm reads/liver* later/spleen*");

    expect((await run()).tasks).toMatchObject({ ran: 5, cached: 0 });
    expect(await rows()).toBe("gut gut_R1 gut_R2\n");
    const mapped = await shell(project, "awk 'NR > 1 { reads += $5 } END { print reads }' out/salmon/gut/quant.sf");
    expect(Number(mapped)).toBeGreaterThan(9500);

    await shell(project, "mv later/* reads");
    expect((await run()).tasks).toMatchObject({ ran: 4, cached: 4 });
    expect(await rows()).toBe("gut gut_R1 gut_R2 lung lung_R1 lung_R2\n");
  });
});

describeNeeding("joint calling", missingPrograms("python3", "bwa", "samtools", "bcftools"), () => {
  test("calls every simulated site and no other, with the same bytes in a second store", { timeout }, async () => {
    const project = await simulated("dna");
    const run = (...more: string[]) =>
      project.json(["run", JOINT_CALLING, "--genome", "genome.fa", "--units", "units.tsv", ...more]);

    const { digest } = await run("-o", "out");
    const called = await shell(project, "bcftools query -f '%CHROM\\t%POS\\n' out/vcf/all.vcf.gz | sort");
    expect(called).toBe(await shell(project, "sort truth.tsv"));
    expect(await shell(project, "samtools view -c out/bam/NA003.bam chrX 2>&1")).toMatch(/^[1-9]\d+\n$/);
    expect(await run("--store", "second", "--stage", "link")).toMatchObject({ digest, tasks: { cached: 0 } });
  });
});
