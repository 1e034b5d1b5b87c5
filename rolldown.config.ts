import { defineConfig } from "rolldown";

const entries = {
  millrace: "cmd/main.ts",
  index: "src/index.ts",
  values: "values/index.ts",
  types: "types/index.ts",
  "hash-worker": "exec/files/hash-worker.ts",
};

export default defineConfig({
  input: entries,
  platform: "node",
  // jsonc-parser's `main` is a UMD file that cannot be bundled.
  resolve: { mainFields: ["module", "main"] },
  external: ["libsql", /^@aws-sdk\//],
  output: { dir: "dist", format: "esm", cleanDir: true, chunkFileNames: "[name]-[hash].js" },
});
