import { defineConfig } from "vitest/config";
import { SkipReporter } from "./test/support/skip-reporter.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    reporters: ["default", new SkipReporter()],
    expect: { requireAssertions: true },
    // Tests start real processes; these bounds only catch hangs.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
