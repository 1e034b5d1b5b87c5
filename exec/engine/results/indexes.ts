/** Tools such as samtools and GATK warn of an index that is older than its data, or refuse it. */

const INDEX = /^(.*[^/])\.(bai|crai|csi|tbi|fai|gzi|idx|pbi|sbi)$/;
/** Picard writes `a.bai` beside `a.bam`. */
const DATA_SUFFIX: Readonly<Record<string, string>> = { bai: "bam", crai: "cram" };

/** The paths at which the data of an index may lie. There are none if the path is not that of an index. */
export function dataPathsOf(path: string): string[] {
  const [, stem, suffix = ""] = INDEX.exec(path) ?? [];
  if (stem === undefined) return [];
  const dataSuffix = DATA_SUFFIX[suffix];
  return dataSuffix === undefined ? [stem] : [stem, `${stem}.${dataSuffix}`];
}
