import { constants, cpSync } from "node:fs";
import { join } from "node:path";
import { Project, ROOT } from "./project.ts";
import { outputOf } from "./services.ts";

/** All that the command loads, unless it talks to S3. */
const PARTS = [
  "package.json",
  "dist/millrace.cjs",
  "dist/command",
  "node_modules/libsql",
  "node_modules/@libsql",
  "node_modules/@neon-rs",
  "node_modules/detect-libc",
];

/**
 * Copies Node and the built command to where every user can run them, until the current test ends, and gives their
 * command line. The originals may lie under /root.
 */
export function publicCommand() {
  const { root } = Project.create();
  for (const part of PARTS) cpSync(join(ROOT, part), join(root, part), { recursive: true });
  cpSync(process.execPath, join(root, "node"), { mode: constants.COPYFILE_FICLONE });
  outputOf("chmod", "-R", "a+rX", root);
  return `"${root}/node" "${root}/dist/millrace.cjs"`;
}
