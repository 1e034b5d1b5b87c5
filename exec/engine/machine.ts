import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";

export interface Capacity {
  readonly cpu: number;
  readonly mem: number;
}

/** What the machine has, or its cgroup if that is less. */
export function machineCapacity(): Capacity {
  const folders = cgroupFolders();
  const quotas = folders.flatMap((folder) => {
    const [quota, period] = read(`${folder}/cpu.max`)?.split(" ") ?? [
      read(`${folder}/cpu.cfs_quota_us`),
      read(`${folder}/cpu.cfs_period_us`),
    ];
    return Number(quota) / Number(period);
  });
  const limits = folders.map((folder) =>
    Number(read(`${folder}/memory.max`) ?? read(`${folder}/memory.limit_in_bytes`)),
  );
  const least = (whole: number, parts: readonly number[]): number =>
    Math.min(whole, ...parts.filter((part) => part > 0));
  return { cpu: least(availableParallelism(), quotas), mem: least(totalmem(), limits) };
}

/** This process's cgroups and all above them, in either version's layout. */
function cgroupFolders(): string[] {
  return (read("/proc/self/cgroup") ?? "").split("\n").flatMap((line) => {
    const [, controllers = "", path = ""] = line.split(":");
    if (controllers !== "" && !/\b(cpu|memory)\b(?!set)/.test(controllers)) return [];
    const parts = path.split("/").filter(Boolean);
    return Array.from({ length: parts.length + 1 }, (_, depth) =>
      ["/sys/fs/cgroup", controllers, ...parts.slice(0, depth)].join("/"),
    );
  });
}

function read(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return undefined;
  }
}
