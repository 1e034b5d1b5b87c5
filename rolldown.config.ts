import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { defineConfig, type RolldownOptions } from "rolldown";

const shared: RolldownOptions = {
  platform: "node",
  // jsonc-parser's `main` is a UMD file that cannot be bundled.
  resolve: { mainFields: ["module", "main"] },
  // Of yargs only the parser is used, and the rest would spend 20 ms on Unicode tables at every start.
  treeshake: { moduleSideEffects: (id) => !/node_modules\/(yargs|cliui|y18n|escalade)\//.test(id) },
  external: ["libsql", /^@aws-sdk\//],
};

/** The bundle holds other people's code, whose licences go with it. */
function writeLicences(moduleIds: Iterable<string>): void {
  const packages = new Set(
    Array.from(moduleIds, (id) => /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+/.exec(id)?.[0] ?? []).flat(),
  );
  const notices = [...packages].sort().flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => /^licen[cs]e/i.test(name))
      .map((name) => `${folder.split("/node_modules/").at(-1)}\n\n${readFileSync(`${folder}/${name}`, "utf8")}`),
  );
  writeFileSync("dist/THIRD-PARTY-LICENSES", notices.join("\n\n"));
}

export default defineConfig([
  {
    ...shared,
    input: { index: "src/index.ts", values: "values/index.ts", types: "types/index.ts" },
    output: { dir: "dist", format: "esm", cleanDir: true, chunkFileNames: "library/[name]-[hash].js" },
  },
  // The command is CommonJS, which `cmd/launch.ts` can load from a code cache.
  {
    ...shared,
    input: { main: "cmd/main.ts", "hash-worker": "exec/files/hash-worker.ts" },
    output: {
      dir: "dist/command",
      format: "cjs",
      strict: true,
      dynamicImportInCjs: false,
      comments: false,
      entryFileNames: "[name].cjs",
      chunkFileNames: "[name]-[hash].cjs",
    },
    plugins: [
      {
        name: "licences",
        writeBundle: (_, bundle) =>
          writeLicences(Object.values(bundle).flatMap((file) => (file.type === "chunk" ? file.moduleIds : []))),
      },
    ],
  },
  {
    ...shared,
    input: "cmd/launch.ts",
    output: { file: "dist/millrace.cjs", format: "cjs", strict: true },
    plugins: [{ name: "executable", writeBundle: () => chmodSync("dist/millrace.cjs", 0o755) }],
  },
]);
