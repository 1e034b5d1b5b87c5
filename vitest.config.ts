import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Tests start real processes; these bounds only catch hangs.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
