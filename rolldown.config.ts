import { existsSync } from "node:fs";
import { defineConfig } from "rolldown";

const entries = {
  millrace: "cmd/main.ts",
  index: "src/index.ts",
  values: "values/index.ts",
  types: "types/index.ts",
  "hash-worker": "exec/files/hash-worker.ts",
};

export default defineConfig({
  input: Object.fromEntries(Object.entries(entries).filter(([, path]) => existsSync(path))),
  platform: "node",
  external: ["libsql", /^@aws-sdk\//],
  output: { dir: "dist", format: "esm", cleanDir: true, chunkFileNames: "[name]-[hash].js" },
});
