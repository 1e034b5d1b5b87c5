import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";

export interface Capacity {
  readonly cpu: number;
  readonly mem: number;
}

/** What the machine has, or its cgroup if that is less. */
export function machineCapacity(): Capacity {
  const folders = cgroupFolders();
  const quotas = folders.map(cpuQuota);
  const limits = folders.map((folder) =>
    Number(read(`${folder}/memory.max`) ?? read(`${folder}/memory.limit_in_bytes`)),
  );
  // A limit that is absent or "max" is NaN here, and cgroup v1 has -1 for none.
  const least = (whole: number, parts: readonly number[]): number =>
    Math.min(whole, ...parts.filter((part) => part > 0));
  return { cpu: least(availableParallelism(), quotas), mem: least(totalmem(), limits) };
}

/** In cores. Cgroup v2 has the quota and its period in one file, and v1 in two. */
function cpuQuota(folder: string): number {
  const both = read(`${folder}/cpu.max`);
  if (both === undefined)
    return Number(read(`${folder}/cpu.cfs_quota_us`)) / Number(read(`${folder}/cpu.cfs_period_us`));
  const [quota, period] = both.split(" ");
  return Number(quota) / Number(period);
}

/** This process's cgroups and all above them. A line is like `4:memory:/user/1000` in v1, and `0::/user/1000` in v2. */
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
