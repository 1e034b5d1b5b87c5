import { describeNeeding } from "./needs.ts";
import { Project } from "./project.ts";
import { IMAGE, missingPodman, missingSandbox, missingSlurm, outputOf } from "./services.ts";

const EXECUTORS = [
  ["host", "host", "", undefined],
  ["the sandbox", "sandbox", "", missingSandbox],
  ["podman", "podman", IMAGE, missingPodman],
  ["Slurm", "slurm", "", missingSlurm],
  ["podman under Slurm", "slurm", IMAGE, missingSlurm ?? missingPodman],
] as const;

/** A length of sleep that no other test has, by which its process is found. */
export const uniqueSeconds = () => `9${Math.floor(Math.random() * 1e8)}`;
export const isSleeping = (seconds: string) =>
  outputOf("bash", "-c", `grep -lsaE '^sleep.${seconds}' /proc/[0-9]*/cmdline || true`) !== "";

interface ExecutorUnderTest {
  args: string[];
  /** Its tasks see this machine's files. */
  isOnHost: boolean;
  /** A project whose program can use `image`. Its folder has a name that no path in a script may show. */
  inOddFolder(program: string, files?: Record<string, string>): Project;
}

export function describeEachExecutor(suite: (executor: ExecutorUnderTest) => void) {
  for (const [title, executor, image, missing] of EXECUTORS) {
    const prelude = `val (files, dirs, image) = (make("$/files"), make("$/dirs"), "${image}")\n`;
    describeNeeding(title, missing, () =>
      suite({
        args: ["--executor", executor],
        isOnHost: executor === "host" || title === "Slurm",
        inOddFolder: (program, files) =>
          Project.create({ "main.rf": prelude + program, ...files }, "odd: 'name', 100% "),
      }),
    );
  }
}
