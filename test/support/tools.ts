import { chmodSync } from "node:fs";
import { type Files, type Launch, type Project, until } from "./project.ts";

export const saying = (word: string) => `#!/bin/sh\necho ${word}\n`;

export function install(project: Project, programs: Files) {
  project.write(programs);
  for (const path of Object.keys(programs)) chmodSync(project.path(path), 0o755);
}

/** The project's folders, and then the system's. */
export const withPath = (project: Project, ...folders: string[]): Launch => ({
  env: { PATH: [...folders.map((folder) => project.path(folder)), "/usr/bin", "/bin"].join(":") },
});

/** A program whose value is what a command prints. */
export const printing = (command: string, settings: string) =>
  `val Main = make("$/files").Read(exec(${settings}) (out file) {" ${command} > {{out}} "})`;

/** Script text that notes that it has come so far, and waits until `pass` lets it go on. */
export const gate = (name: string) =>
  `touch @ROOT@/gates/at-${name}; until [ -e @ROOT@/gates/go-${name} ] || [ ! -e @ROOT@ ]; do sleep .05; done`;

/** Runs a shell command while a task waits at a gate. */
export async function pass(project: Project, name: string, command: string) {
  await until(() => project.exists(`gates/at-${name}`));
  const { code, stderr } = await project.shell(`set -e; ${command}; touch gates/go-${name}`);
  if (code !== 0) throw new Error(stderr);
}
