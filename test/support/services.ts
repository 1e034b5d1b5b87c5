import { spawnSync } from "node:child_process";
import { missingPrograms, missingRoot } from "./needs.ts";

/** The scripts in test/services set these variables. Without them no test touches an engine, a cluster or a server. */
const absent = (isThere: unknown, script: string) =>
  isThere ? undefined : `not started: test/services/${script}; see .ci/run`;

export const IMAGE = process.env.TEST_IMAGE ?? "";
export const missingPodman = IMAGE
  ? undefined
  : (missingRoot("test/services/image.sh sets podman up for root") ?? absent(IMAGE, "image.sh"));
export const missingSlurm = absent(process.env.TEST_SLURM, "slurm.sh");
export const missingS3 = absent(
  process.env.AWS_ENDPOINT_URL?.startsWith("http://127.0.0.1:") && process.env.AWS_EC2_METADATA_DISABLED === "true",
  "s3.sh",
);
export const missingSandbox =
  missingPrograms("bwrap") ??
  (spawnSync("bwrap", ["--unshare-all", "--bind", "/", "/", "true"]).status === 0
    ? undefined
    : "bubblewrap cannot make namespaces here");

/** Dummy keys for a server on loopback, so that the SDK looks for nothing elsewhere. */
export const awsEnvironment = (endpoint: string) => ({
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_ACCESS_KEY_ID: "test",
  AWS_SECRET_ACCESS_KEY: "testsecret",
  AWS_REGION: "us-east-1",
  AWS_ENDPOINT_URL: endpoint,
  AWS_ENDPOINT_URL_S3: undefined,
  AWS_PROFILE: undefined,
  AWS_CONFIG_FILE: "/dev/null",
  AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
});

export function outputOf(program: string, ...args: string[]) {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: "utf8" });
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed: ${stderr}`);
  return stdout.trim();
}
