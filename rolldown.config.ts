import { chmodSync } from "node:fs";
import { defineConfig, type RolldownOptions } from "rolldown";

const shared: RolldownOptions = {
  platform: "node",
  // jsonc-parser's `main` is a UMD file that cannot be bundled.
  resolve: { mainFields: ["module", "main"] },
  // Of yargs only the parser is used, and the rest would spend 20 ms on Unicode tables at every start.
  treeshake: { moduleSideEffects: (id) => !/node_modules\/(yargs|cliui|y18n|escalade)\//.test(id) },
  external: ["libsql", /^@aws-sdk\//],
};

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
  },
  {
    ...shared,
    input: "cmd/launch.ts",
    output: { file: "dist/millrace.cjs", format: "cjs", strict: true },
    plugins: [{ name: "executable", writeBundle: () => chmodSync("dist/millrace.cjs", 0o755) }],
  },
]);
